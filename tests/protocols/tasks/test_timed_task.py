import numpy as np
import pandas as pd
import pytest

from populations.errors import InputError
from protocols import run

EVENTS = ["start_time", "targets_time", "stimulus_time", "response_time", "feedback_time", "stop_time"]
TIMING = {
    "fixation": 0.3,
    "targets": 0.25,
    "latency": 0.1,
    "motor_delay": 0.05,
    "feedback_delay": 0.15,
    "feedback": 0.6,
    "pause": 0.4,
}
FEW = {"train_trials": 2, "test_trials": 4, "record.course_trials": 2, "record.raster_trials": 2}
GUESSING = FEW | {"timing": TIMING, "patience": -50}
WAITING = FEW | {"timing": TIMING, "patience": 50, "max_steps": 7}


def test_the_times_are_the_same_whether_the_periods_run_or_the_clock_jumps():
    finished = run("random-dots", GUESSING)
    starts = 1.85 * np.arange(6)[:, None]
    np.testing.assert_allclose(finished.trials[EVENTS], starts + np.array([0, 0.3, 0.55, 0.7, 0.85, 1.45]))
    assert finished.trials["rt"].tolist() == [0.15] * 6
    # Two trials of 185 ticks are watched. Each of the others has tick 0 and its outcome.
    assert finished.timing["steps"] == 2 * 185 + 4 * 2
    np.testing.assert_allclose(finished.traces["course/time"], 3.7 + 0.01 * np.arange(370))


def test_a_cut_trial_has_no_response_and_its_probes_keep_one_row_a_step():
    finished = run("random-dots", WAITING)
    trials, probe = finished.trials, finished.traces.under("probe")
    assert trials[["response_time", "rt", "choice"]].isna().all(axis=None)
    np.testing.assert_allclose(trials["feedback_time"], 0.92 + 1.92 * np.arange(6))
    assert trials["reward"].tolist() == [-407] * 6
    assert probe["tick"].tolist() == list(range(9)) * 4
    within = [0.64, 0.65, 0.66, 0.67, 0.68, 0.69, 0.70, 0.71, 0.92]
    np.testing.assert_allclose(probe["time"].reshape(4, 9), 1.92 * np.arange(2, 6)[:, None] + within)
    outcome = finished.psth("probe/dopamine", "feedback", window=(0, 0.01))["rate"].item()
    assert outcome == pytest.approx(-400 - probe["value"][7::9].mean())


def test_periods_of_no_length_leave_the_blank_tick():
    timing = dict.fromkeys(TIMING, 0) | {"feedback": 0.47}
    trials = run("random-dots", GUESSING | {"timing": timing}).trials
    np.testing.assert_allclose(trials[EVENTS].iloc[3], 3 * 0.48 + np.array([0, 0.01, 0.01, 0.01, 0.01, 0.48]))


def test_motion_reaches_mt_after_the_latency_and_spikes_go_on_through_the_pause():
    mt = {"neurons": 50, "explicit": 50, "baseline": 20, "preferred_slope": 400, "null_slope": -20}
    finished = run("random-dots", WAITING | {"mt": mt, "coherences": [1.0]}, level="spiking")
    np.testing.assert_allclose(finished.traces["raster_window"], [3.84, 7.68])
    rate = finished.psth("mt", window=(-0.9, 1.3), bin=0.01, until=None).set_index("time")["rate"]
    # The dots are on for 100 + 70 + 50 ms. Of the two pools, one then fires 420 spikes/s and the other none.
    assert rate.index[rate > 100].tolist() == pytest.approx(0.105 + 0.01 * np.arange(22))
    for pause in (rate[-0.9:-0.55], rate[0.97:1.3]):
        assert len(pause) > 30
        assert pause.mean() == pytest.approx(20, abs=3)


@pytest.mark.parametrize(
    ("plan", "silent"),
    [
        ({"during": "trial"}, (0, 152)),
        ({"during": "stimulus"}, (64, 72)),
        ({"during": "outcome"}, (99, 139)),
        ({"start": 0.03, "stop": 0.06}, (67, 70)),
    ],
)
def test_a_perturbation_keeps_to_the_circuits_own_ticks(plan, silent):
    plans = [{"population": "dopamine", "silence": 1, **plan}]
    rate = run("random-dots", WAITING | {"perturbations": plans, "train_trials": 0}).traces["course/dopamine"]
    unperturbed = run("random-dots", WAITING | {"train_trials": 0}).traces["course/dopamine"]
    ticks = np.arange(*silent)
    np.testing.assert_allclose(rate[ticks], 0, atol=1e-9)
    np.testing.assert_allclose(np.delete(rate[:192], ticks), np.delete(unperturbed[:192], ticks))


def test_the_feedback_period_must_hold_the_dopamine_response():
    with pytest.raises(InputError, match=r"timing\.feedback is 0\.3 s.*0\.47 s"):
        run("random-dots", {"timing.feedback": 0.3})
    with pytest.raises(InputError, match="does not fit"):
        run("bandit", {"dopamine.burst": 0.5})


def test_the_papers_tasks_tell_their_events_on_their_own_clocks():
    dots = run("known-coherence", {"train_trials": 50, "test_trials": 50})
    trials, step = dots.trials.dropna(subset="choice"), dots.parameters["step"]
    np.testing.assert_allclose(trials["stimulus_time"] - trials["start_time"], step)
    np.testing.assert_allclose(
        trials["response_time"] - trials["stimulus_time"], step * trials["steps"], atol=1e-8
    )
    pd.testing.assert_series_equal(trials["rt"], trials["decision_time"], check_names=False)

    trials = run("reward-timing", {"task": 2, "train_trials": 100, "test_trials": 100}).trials
    assert trials["feedback_time"].isna().tolist() == (trials["reward"] == 0).tolist()
    assert 0 < trials["feedback_time"].isna().sum() < 50
    paid = trials.dropna(subset="feedback_time")
    np.testing.assert_allclose(paid["feedback_time"], paid["stop_time"] - 0.2)
    assert trials["stimulus_time"].equals(trials["odour_time"])


def test_a_samples_error_is_fired_in_its_own_tick():
    finished = run("random-dots", WAITING | {"train_trials": 0, "reward.sample": -9})
    # Nothing has a value yet. An outcome of -450 takes 2 spikes away, so a sample of -9 takes 0.01 in its 10 ms.
    curve = finished.psth("dopamine", window=(0.09, 0.18))["rate"]
    assert curve.tolist() == pytest.approx([5, *[4] * 7, 5])
