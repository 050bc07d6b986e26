"""Dopamine time courses against Eshel's neurons."""

import numpy as np
import pandas as pd
import pytest

from protocols.comparison.electrode import model_dopamine
from protocols.comparison.reward_courses import compare_courses, score_courses
from protocols.recordings import eshel


@pytest.fixture(scope="module")
def conditioned(lif_run, poisson):
    """Makes a run whose neurons rest at 6 spikes/s, and add ``response(size, cued)`` for 600 ms after a reward."""

    def make(response, sizes=eshel.SIZES, count=1400):
        trials = pd.DataFrame({"trial": range(count), "phase": "test", "size": np.resize(sizes, count)})
        trials["cued"] = trials["trial"] // len(sizes) % 2
        start, reward = 6.0 * trials["trial"], 6.0 * trials["trial"] + 4
        trials = trials.assign(
            start_time=start,
            stimulus_time=(reward - 1.5).where(trials["cued"] == 1),
            feedback_time=reward,
            stop_time=start + 5.5,
        )
        times = np.column_stack([start, reward, reward + 1e-6, reward + 0.6, reward + 0.600001]).ravel()
        rates = 6 + np.outer(response(trials["size"], trials["cued"]), [0, 0, 1, 1, 0]).ravel()
        trains = [poisson([*times, 6 * count], [*rates, 6], seed) for seed in range(12)]
        return lif_run(trials, "conditioning", dopamine=([0] * 12, trains))

    return make


def test_the_tuning_neurons_score_one_on_themselves_and_the_ceiling_on_the_others(data):
    events, spikes = eshel.read_eshel()
    even, odd = (score_courses(events[events["unit"] % 2 == parity], spikes) for parity in (0, 1))
    for name in ("eshel_course_r2", "eshel_response_r2"):
        assert (even[f"{name}_fitted"], odd[name]) == pytest.approx((1, 1), abs=1e-5)
        assert even[name] == pytest.approx(even[f"{name}_ceiling"], abs=1e-3)
        assert even[name] < 0.9
    # From the rates that an independent reading gave, at 0.1, 2.5, 10 and 20 µl.
    expected = (18.0 + 16.5 - 15.8 - 13.5) / 10 / ((11.3 + 8.2 - 8.5 - 5.0) / 2.4)
    assert score_courses(events, spikes)["size_saturation"] == pytest.approx(expected, abs=0.01)


def test_no_gain_is_fitted(data):
    events, spikes = eshel.read_eshel()
    assert (
        score_courses(events, type(spikes)([each.repeat(2) for each in spikes.times]))["eshel_course_r2"] < 0
    )


@pytest.mark.parametrize(
    ("power", "saturation"), [(1, 1), (0.5, (20**0.5 - 10**0.5) / 10 / ((2.5**0.5 - 0.1**0.5) / 2.4))]
)
def test_saturation_and_the_cues_effect_are_those_put_in(conditioned, power, saturation):
    run = conditioned(lambda size, cued: 40 * (size / 20) ** power - 3 * cued)
    scores = score_courses(*model_dopamine(run.trials, run.traces), held_out=False)
    assert scores["size_saturation"] == pytest.approx(saturation, rel=0.1)
    assert scores["cue_effect"] == pytest.approx(3, abs=0.2)
    assert not any(name.endswith(("_r2", "_ceiling", "_held_out")) for name in scores)


def test_a_reward_counts_only_if_all_the_time_around_it_was_recorded(conditioned):
    run = conditioned(lambda size, cued: size, count=14)
    run.traces["raster_window"] = np.array([2.0, 6 * 13 + 5.1])
    assert sorted(set(model_dopamine(run.trials, run.traces)[0]["trial"])) == list(range(1, 13))


def test_with_nothing_recorded_the_scores_are_nan(conditioned):
    run = conditioned(lambda size, cued: size, count=14)
    run.traces.clear()
    found = compare_courses(run)
    scores = found.metrics
    assert "nothing was scored" in found.sections[0].text
    assert np.isnan([scores["eshel_course_r2"], scores["size_saturation"], scores["cue_effect"]]).all()


def test_a_run_with_other_sizes_is_scored_on_those_that_the_mice_had(conditioned, monkeypatch, tmp_path):
    monkeypatch.setenv("BELIEFLOOP_DATA", str(tmp_path))
    run = conditioned(lambda size, cued: size, sizes=np.float32([0.3, 7, 20]), count=60)
    found = compare_courses(run)
    assert "in 4 of the mice's 14 conditions" in found.sections[0].text
    assert np.isnan(found.metrics["size_saturation"])
    assert (
        found.metrics["eshel_course_r2"]
        == score_courses(*model_dopamine(run.trials, run.traces))["eshel_course_r2"]
    )
