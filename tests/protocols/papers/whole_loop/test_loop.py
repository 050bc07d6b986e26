import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from circuits.ideal.filter import filter_beliefs
from populations.errors import InputError, SimulationError
from protocols import run
from protocols.papers.whole_loop.loop import DotsLoop, DotsSettings
from protocols.runs.record import report_sections
from protocols.runs.rig import Rig
from protocols.runs.settings import resolve

SHORT = {
    "train_trials": 8000,
    "test_trials": 3000,
    "critic.rate": 0.03,
    "actor.rate": 0.02,
    "record.probe_trials": 0,
}


def trials_of(changes, level="rate", seed=1):
    """The loop's trials and traces, without the protocol's scoring."""
    rig = Rig(level, seed)
    with rig.building(0.01):
        loop = DotsLoop(resolve(DotsSettings, SHORT, changes), level)
        experiment = rig.compile(*loop.parts, probes=loop.probes())
    trials = loop.task.trial_table(rig.run(experiment))
    return trials, trials[trials["phase"] == "test"], rig


def test_the_default_loop_learns_nearly_the_optimum_and_resembles_the_monkeys():
    # One seed, so each limit leaves room for its spread. Five seeds are in results/.
    metrics = run("random-dots", seed=0).metrics
    assert 0.93 < metrics["optimality"] < 1.04
    assert metrics["accuracy_rmse"] < 0.03
    assert metrics["rt_rmse"] < 0.025
    assert 0.72 < metrics["lip_r2"] < metrics["lip_r2_ceiling"]


def test_the_trial_table_adds_up(dots_run):
    trials = dots_run.trials
    assert trials["phase"].tolist() == ["train"] * 20_000 + ["test"] * 4000
    assert trials["correct"].tolist() == (trials["choice"] == trials["direction"]).fillna(False).tolist()
    np.testing.assert_array_equal(trials["reward"], np.where(trials["correct"], 20, -400) - trials["steps"])
    np.testing.assert_allclose(trials["decision_time"], 0.01 * trials["steps"])
    np.testing.assert_allclose(trials["start_time"][1:], trials["stop_time"][:-1] + 0.5)
    np.testing.assert_allclose(trials["rt"], 0.38 + 0.01 * trials["steps"])
    # Only the 1,000 watched trials run their 216 other ticks.
    assert dots_run.timing["steps"] == (trials["steps"] + 2).sum() + 1000 * 216
    shares = trials.groupby(["coherence", "direction"]).size() / len(trials)
    np.testing.assert_allclose(shares, np.full(12, 1 / 12), atol=0.007)


def test_in_the_loop_belief_is_exact_and_dopamine_is_the_td_error_of_the_same_tick(dots_run):
    probe = dots_run.traces.under("probe")
    coherence = np.array(dots_run.parameters["coherences"])
    pools = 0.03 * np.column_stack([20 + 40 * coherence, 20 - 20 * coherence])
    means = np.concatenate([pools, pools[:, ::-1]])
    for trial in dots_run.test_trials.head(40).itertuples():
        rows = np.flatnonzero(probe["trial"] == trial.trial)
        assert rows.size == trial.steps + 2
        evidence = poisson.logpmf(probe["mt"][rows[1:-1], None], means).sum(axis=2)
        expected = [0.5, *filter_beliefs(np.full(12, 1 / 12), evidence)[:, :6].sum(axis=1)]
        np.testing.assert_allclose(probe["belief"][rows[:-1], 0], expected, rtol=0, atol=1e-9)
        rewards = [-1] * trial.steps + [20 if trial.correct else -400]
        errors = rewards + np.diff([*probe["value"][rows[:-1]], 0])
        np.testing.assert_allclose(probe["dopamine"][rows[1:]], errors, atol=1e-9)
        assert probe["action"][rows[:-1]].tolist() == [0] * trial.steps + [trial.choice + 1]


def test_real_time_leaves_the_learning_of_the_rate_level_as_it_is():
    tables = []
    for timed in (True, False):
        rig = Rig("rate", 3)
        with rig.building(0.01):
            loop = DotsLoop(resolve(DotsSettings, SHORT, {"test_trials": 1}), "rate", timed=timed)
            experiment = rig.compile(*loop.parts)
        tables.append(loop.task.trial_table(rig.run(experiment))[["choice", "steps", "reward"]][:-1])
    pd.testing.assert_frame_equal(*tables)


def test_seeds_repeat_weights_freeze_and_numbers_compile_nothing():
    few = {"train_trials": 300, "test_trials": 10}
    first, _, rig = trials_of(few)
    longer, _, again = trials_of({**few, "test_trials": 200})
    pd.testing.assert_frame_equal(first, longer[:310])
    for name, weights in rig.traces.under("weights").items():
        assert weights.any()
        np.testing.assert_array_equal(weights, again.traces[f"weights/{name}"])
    assert not trials_of(few, seed=2)[0].equals(first)
    changes = {
        "reward.error": -7,
        "actor.rate": 0.3,
        "lesion.lip": 0.5,
        "step": 0.02,
        "mt.neurons": 9,
        "max_steps": 9,
    }
    changes |= {"coherences": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]}
    assert trials_of(few | changes)[2].timing["compile_seconds"] == 0


def test_a_trial_that_never_ends_is_cut_and_kept(tmp_path):
    finished = run(
        "random-dots", {"train_trials": 0, "test_trials": 3, "patience": 50, "max_steps": 20}, out=tmp_path
    )
    assert finished.trials["steps"].tolist() == [20] * 3
    assert finished.trials["reward"].tolist() == [-420] * 3
    assert (finished.metrics["cut_trials"], finished.metrics["accuracy"]) == (3, None)
    assert pd.read_csv(tmp_path / "trials.csv", keep_default_na=False)["choice"].tolist() == [""] * 3


@pytest.mark.parametrize("changes", [{"test_trials": 1}, {"record.probe_trials": 0}, {"coherences": 0.3}])
def test_odd_settings_still_give_a_report(changes):
    finished = run("random-dots", {"train_trials": 30, "test_trials": 30, **changes})
    assert {"learning", "behaviour", "lip"} < {section.name for section in report_sections(finished)}
    assert finished.metrics["lip_r2"] is None


def test_a_run_can_start_from_stored_weights(dots_run):
    resumed = run("random-dots", {"train_trials": 0, "test_trials": 4000}, start_from=dots_run.folder, seed=5)
    np.testing.assert_array_equal(
        resumed.traces["weights/actor/action"], dots_run.traces["weights/actor/action"]
    )
    assert resumed.metrics["reward_per_trial"] == pytest.approx(dots_run.metrics["reward_per_trial"], abs=12)
    with pytest.raises(InputError, match="same protocol and sizes"):
        run("random-dots", {"basis.points": 4}, start_from=dots_run)


@pytest.mark.parametrize("level", ["rate", "spiking"])
def test_diverging_weights_are_named(level):
    with pytest.raises(SimulationError, match=r"critic\.rate"):
        trials_of({"critic.rate": 1e4, "actor.rate": 0}, level)


@pytest.fixture(scope="module")
def spiking():
    return trials_of({}, "spiking")


def test_the_spiking_loop_learns_and_every_population_fires(spiking):
    _, test, rig = spiking
    assert test["reward"].mean() > -125
    regions = {name.split("/")[0] for name, times in rig.traces.under("spikes").items() if times.size > 50}
    assert regions == {"mt", "lip", "time_cells", "striatum", "dopamine", "stn", "gpi"}


@pytest.mark.parametrize("region", ["mt", "lip", "striatum", "dopamine"])
def test_silencing_a_spiking_population_gives_chance_accuracy(region):
    _, test, rig = trials_of({f"lesion.{region}": 1, "train_trials": 2000, "max_steps": 100}, "spiking")
    assert rig.traces[f"spikes/{region}/time"].size == 0
    assert test.dropna(subset="choice")["correct"].mean() == pytest.approx(0.5, abs=0.035)
    if region == "dopamine":
        assert not rig.traces["weights/critic/value"].any()
        assert not rig.traces["weights/actor/action"].any()


def test_smaller_pools_lower_performance(spiking):
    small = {"lip.neurons": 4, "striatum.neurons": 4, "dopamine.neurons": 100}
    assert trials_of(small, "spiking")[1]["reward"].mean() < spiking[1]["reward"].mean() - 20
