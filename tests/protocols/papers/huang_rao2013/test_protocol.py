import json

import numpy as np
import pytest

from circuits.ideal.beta_bound import ShortHorizonWarning, solve_bound
from populations.errors import InputError
from protocols import compare, run
from protocols.papers.huang_rao2013 import exact
from protocols.papers.huang_rao2013.learned import measure_bound
from protocols.papers.huang_rao2013.settings import BoundSettings
from protocols.papers.huang_rao2013.urgency import exact_urgency
from protocols.runs.record import report_sections


def circuit(changes=None, **options):
    return run(
        "optimal-bound", {"train_trials": 0, "test_trials": 3000, **(changes or {})}, seed=1, **options
    )


@pytest.fixture(scope="module", autouse=True)
def built_in_tables():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BELIEFLOOP_DATA", "")
        yield


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return run("optimal-bound", quick=True, seed=1, out=tmp_path_factory.mktemp("bound") / "run")


def test_the_run_folder_has_the_exact_values_and_every_figure(stored):
    metrics = json.loads((stored.folder / "metrics.json").read_text())
    assert metrics["value_at_start"] == pytest.approx(45.665729, abs=1e-6)
    assert metrics["accuracy"][2] == pytest.approx(0.78936, abs=1e-5)
    assert metrics["mean_steps_correct"][5] == pytest.approx(9.7165, abs=1e-4)
    assert (metrics["fitted_step"], metrics["fitted_non_decision"]) == pytest.approx(
        (0.00929, 0.347), rel=2e-3
    )
    drawn = {path.stem for path in (stored.folder / "figures").glob("*.png")}
    assert drawn == {"policy", "circuit", "behaviour", "urgency", "lip", "trade_off", "learned_bound"}


def test_the_circuit_agrees_with_its_own_solution_and_not_with_a_near_one(stored):
    settings = BoundSettings()
    other = exact.outcomes(exact.solve(settings, 400), settings, settings.coherences)
    assert stored.metrics["circuit"]["agreement_p"] > 0.001
    assert exact.agreement(stored.trials, other, settings.coherences) < 1e-4


def test_the_table_pays_for_spikes_which_arrive_at_the_pools_rate(stored):
    trials = stored.trials
    assert trials["reward"].to_numpy() == pytest.approx(50 * trials["correct"] - 0.1 * trials["steps"])
    totals = trials.groupby("coherence")[["steps", "decision_time"]].sum()
    assert (totals["steps"] / totals["decision_time"]).to_numpy() == pytest.approx(
        120 + 60 * totals.index, rel=0.06
    )


def test_lip_follows_equation_23_and_every_choice_is_its_first_crossing(stored):
    probe, needed = stored.traces.under("probe"), solve_bound().needed[0]
    step = probe["steps"].astype(int)
    bound = np.where(needed[step] <= step, (needed[step] + 0.5) / (step + 2), 1)
    right = (probe["lip"][:, 0] + bound - 0.5) * (step + 2) - 1
    assert right == pytest.approx(right.round(), abs=1e-8)
    assert probe["lip"].sum(axis=1) == pytest.approx(2 - 2 * bound)
    for trial in stored.trials.head(50).itertuples():
        rows = probe["trial"] == trial.trial
        crossed = probe["lip"][rows][:-1] > 0.5
        assert np.argwhere(crossed).tolist() == [[len(crossed) - 1, trial.choice]]
        assert 0 < right[rows][-1].round() + 1 <= probe["mt"][rows][1:, 0].sum() + 1


def test_the_learned_bound_falls(stored):
    learned = stored.traces.under("learned")
    assert learned["bound"][0] > learned["bound"][-1] + 0.05
    assert stored.metrics["learned"]["bound_rmse"] < 0.12


def test_a_known_bound_is_measured():
    random = np.random.default_rng(1)
    step, belief = random.integers(40, size=100_000), random.uniform(0.5, 1, 100_000)
    table = measure_bound(step, belief, belief > 0.9 - 0.005 * step)
    assert table["bound"].to_numpy() == pytest.approx(0.9 - 0.005 * table["step"], abs=0.003)


def test_a_biased_prior_a_soft_bound_and_a_growing_cost_need_no_build():
    circuit({"test_trials": 1})
    found = circuit({"prior": [4, 1.5], "soft_bound": True, "cost_growth": 0.001, "reward.error": -20})
    assert found.timing["compile_seconds"] == 0
    assert found.metrics["circuit"]["agreement_p"] > 0.001
    assert found.trials.query("coherence == 0")["choice"].mean() < 0.4
    trial = found.trials.iloc[0]
    spent = 0.1 * sum(1 + 0.001 * each**2 for each in range(trial["steps"]))
    assert trial["reward"] == pytest.approx((50 if trial["correct"] else -20) - spent)


@pytest.mark.long
def test_at_the_spiking_level_the_threshold_reads_spikes():
    large, small = (
        circuit({"lip.code": "eq23", "lip.neurons": size}, level="spiking") for size in (None, 10**4)
    )
    assert large.metrics["circuit"]["agreement_p"] > 0.001
    assert small.trials["steps"].mean() < 0.7 * large.trials["steps"].mean()
    assert large.traces["spikes/lip/time"].size and large.traces["spikes/mt/time"].size


@pytest.mark.long
def test_the_distance_code_needs_only_ten_thousand_neurons_and_still_reads_their_spikes():
    found, tiny = circuit(level="spiking"), circuit({"lip.neurons": 300}, level="spiking")
    assert found.metrics["circuit"]["agreement_p"] > 0.001
    assert tiny.trials["steps"].mean() < 0.7 * found.trials["steps"].mean()
    assert "5,000 neurons a side" in " ".join(section.text for section in report_sections(found))
    # The threshold reads whole spikes of 5,000 neurons in 2 ms, and they come at plausible rates.
    rates = 35 + 49.6 * found.traces["probe/lip"]
    assert 10 * rates == pytest.approx((10 * rates).round(), abs=1e-6)
    assert rates[found.traces["probe/tick"] == 0].mean() == pytest.approx(35, abs=0.5)
    assert np.quantile(rates, 0.999) < 100


@pytest.mark.parametrize("changes", [{}, {"prior": [4, 1.5], "soft_bound": True}, {"horizon": 0}], ids=str)
@pytest.mark.filterwarnings("ignore::circuits.ideal.beta_bound.ShortHorizonWarning")
@pytest.mark.long
def test_without_noise_both_codes_make_the_same_decisions(changes):
    first, second = (circuit(changes | {"lip.code": code}).trials for code in ("eq23", "distance"))
    assert first[["steps", "choice"]].equals(second[["steps", "choice"]])


def test_the_build_up_slope_of_each_reading_is_the_hand_worked_one():
    # Coherence enters Eq. 23 only as 49.6 mu m / (m + 2), and 120 ms hold 13 steps of 9.2 ms.
    m = np.arange(14)
    time, shape = 0.0092 * m, 49.6 * m / (m + 2)
    settings = BoundSettings(coherences=(0, 0.5))
    free, held = (
        exact_urgency(solve_bound(), settings.but(variant=each), 0.0092).slope
        for each in ("default", "paper")
    )
    assert free == pytest.approx((40 / 50 - 0.5) / 0.5 * np.cov(time, shape)[0, 1] / time.var(ddof=1))
    assert held == pytest.approx(0.5 * (time @ shape) / (time @ time))


@pytest.mark.parametrize("part", ["mt", "lip"])
def test_a_full_lesion_cuts_every_trial_and_the_report_says_so(part):
    found = circuit({f"lesion.{part}": 1, "test_trials": 3, "coherences": [0.1]})
    assert found.trials["choice"].isna().all()
    assert "3 were cut" in " ".join(section.text for section in report_sections(found))


def test_a_short_horizon_is_reported():
    with pytest.warns(ShortHorizonWarning):
        found = circuit({"horizon": 0, "test_trials": 200, "record.probe_trials": 0})
    assert found.metrics["horizon_too_short"] and found.metrics["accuracy"] == [0.5] * 6
    assert 0.35 < found.trials["choice"].mean() < 0.65
    assert "too short" in " ".join(section.text for section in report_sections(found))


def test_people_need_a_higher_ratio_than_monkeys(stored):
    people = compare(stored, "palmer2005").metrics
    assert people["best_reward_ratio"] > stored.metrics["best_reward_ratio"] == 560


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mt.neurons": 100}, "step must be at most"),
        ({"reward.sample": 0}, "reward.sample"),
        ({"reward.error": 50}, "pay more"),
        ({"prior": [1]}, "prior"),
        ({"lip.code": "odds"}, "lip.code"),
        ({"max_time": 1000, "step": 1e-4}, "limit"),
    ],
)
def test_bad_settings_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        circuit(changes)
