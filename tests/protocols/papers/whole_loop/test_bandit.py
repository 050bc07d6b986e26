import numpy as np
import pandas as pd
import pytest

from populations.errors import InputError
from protocols import run
from protocols.papers.whole_loop.bandit_scores import bandit_metrics
from protocols.runs.record import report_sections

UNWATCHED = {"record.course_trials": 0, "record.raster_trials": 0}
NAIVE = {"train_trials": 0, "critic.rate": 0, "actor.rate": 0}


@pytest.mark.parametrize("level", ["rate", "spiking"])
def test_the_circuit_follows_the_reversals_by_its_dopamine(level):
    finished = run("bandit", level=level)
    assert finished.metrics["share_better"] > 0.85
    trials = finished.trials
    assert trials["better"].tolist() == [trial // 80 % 2 for trial in range(4400)]
    paid = trials.groupby(trials["choice"] == trials["better"])["reward"].mean()
    assert paid.tolist() == pytest.approx([0.2, 0.8], abs=0.05)
    assert {"reversal", "dopamine_course"} < {section.name for section in report_sections(finished)}
    lesioned = run("bandit", {"lesion.dopamine": 1}, level=level)
    assert lesioned.metrics["share_better"] == pytest.approx(0.5, abs=0.05)
    assert not lesioned.traces["weights/actor/action"].any()


@pytest.mark.parametrize("watched", [0, 60])
def test_a_time_course_teaches_what_one_td_error_would(watched):
    settings = {"train_trials": 0, "test_trials": 60, "block_trials": 10, "probabilities": "0.3,0.9"}
    finished = run("bandit", UNWATCHED | settings | {"record.course_trials": watched})
    assert finished.trials["better"].tolist() == ([1] * 10 + [0] * 10) * 3
    value, preference = 0.0, np.zeros(2)
    for trial in finished.trials.itertuples():
        error = trial.reward - value
        value += 0.05 * error
        preference[trial.choice] += 2 * error
        preference *= 0.95
    # The striatal unit for waiting keeps exp(-10) of the activity.
    assert finished.traces["weights/critic/value"][0] == pytest.approx(value, abs=1e-3)
    np.testing.assert_allclose(finished.traces["weights/actor/action"][0], preference, atol=5e-3)


@pytest.mark.parametrize(
    ("value", "paid", "silent"), [(0.25, 1, 0), (0.1, 0, 0), (0.5, 0, 0.2), (0.9, 0, 0.36)]
)
def test_dopamine_is_a_burst_or_a_pause_whose_area_is_the_error(value, paid, silent):
    finished = run(
        "bandit", NAIVE | {"test_trials": 3, "critic.initial": value, "probabilities": [paid, paid]}
    )
    curve = finished.psth("dopamine", "feedback", window=(-0.1, 0.9)).set_index("time")["rate"]
    # An error of 1 adds as many spikes as 400 ms of the baseline hold: two.
    assert 0.01 * (curve - 5).sum() == pytest.approx(2 * (paid - value))
    moved = curve.index[abs(curve - 5) > 1e-6]
    assert moved[0] == 0.075
    assert moved[-1] == pytest.approx(max(0.265, 0.065 + silent), abs=0.021)
    assert curve.min() > -1e-9
    assert 0.01 * (curve < 1e-9).sum() == pytest.approx(silent, abs=0.04)


def test_the_recorded_spikes_are_those_that_change_the_weights():
    dopamine = {"neurons": 30, "explicit": 30}
    settings = NAIVE | {"test_trials": 30, "critic.rate": 0.01, "dopamine": dopamine}
    finished = run("bandit", settings, level="spiking")
    read = finished.spike_times("dopamine", "feedback", window=(0.07, 0.47))
    # 30 neurons fire 60 spikes in a window at their baseline, and 60 more for an error of 1.
    errors = (np.bincount(read["row"], minlength=30) - 60) / 60
    np.testing.assert_allclose(finished.traces["probe/dopamine"][1::2], errors, atol=1e-9)
    assert finished.traces["weights/critic/value"].sum() == pytest.approx(0.01 * errors.sum())


def test_one_tick_for_a_whole_response_has_the_same_spike_noise():
    settings = NAIVE | UNWATCHED | {"test_trials": 1500, "dopamine.neurons": 50, "probabilities": [1, 1]}
    for watched in (0, 1500):
        errors = run("bandit", settings | {"record.course_trials": watched}, level="spiking").traces[
            "probe/dopamine"
        ][1::2]
        # A Poisson count with a mean of 200, of which 100 are the baseline.
        assert (errors.mean(), errors.std()) == pytest.approx((1, 200**0.5 / 100), abs=0.012)


def test_scores_by_hand():
    # Blocks of 22: one of training, one of test, and three trials of another.
    choice = [0] * 22 + [0, 0, 0, None] + [1] * 18 + [1, 0, 0]
    trials = pd.DataFrame(
        {
            "phase": ["train"] * 22 + ["test"] * 25,
            "block": np.arange(47) // 22,
            "better": np.arange(47) // 22 % 2,
            "choice": pd.array(choice, dtype="Int64"),
        }
    )
    trials["reward"] = (trials["choice"] == trials["better"]).fillna(False).astype(float)
    metrics = bandit_metrics(trials, 22)
    assert metrics["share_better"] == pytest.approx((18 + 1) / (19 + 1))
    assert metrics["share_better_overall"] == pytest.approx(20 / 24)
    assert (metrics["win_stay"], metrics["lose_switch"]) == pytest.approx((1, 1 / 3))


@pytest.mark.parametrize(
    "changes", [{"test_trials": 1}, UNWATCHED, {"block_trials": 1, "probabilities": [0.5, 0.5]}]
)
def test_odd_settings_still_give_a_report(changes, tmp_path):
    run("bandit", {"train_trials": 0, "test_trials": 30} | changes, out=tmp_path)
    assert (tmp_path / "figures/reversal.png").exists()


@pytest.mark.parametrize("probabilities", ["0.8", "0.8,0.1,0.1", "80,20"])
def test_two_probabilities_are_needed(probabilities):
    with pytest.raises(InputError, match="probabilities"):
        run("bandit", {"probabilities": probabilities})
