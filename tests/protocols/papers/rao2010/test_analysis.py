"""Analyses on cases small enough to work by hand, and the readers against published values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols.analysis.activity import SpikeTrains, SteppedRate
from protocols.analysis.difficulty import directions, effects
from protocols.analysis.reward_size import cue_effect, reward_tables
from protocols.papers.rao2010.scores import recent_reward
from protocols.papers.rao2010.variable_reward import eshel_metrics
from protocols.recordings import eshel, lak


@given(st.lists(st.tuples(st.integers(0, 300), st.sampled_from([20, -400])), min_size=1, max_size=12))
def test_recent_reward_is_a_moving_sum_over_time_steps(trials):
    each_step = np.concatenate([[-1] * steps + [outcome] for steps, outcome in trials])
    table = pd.DataFrame([(steps, outcome - steps) for steps, outcome in trials], columns=["steps", "reward"])
    found = recent_reward(table, -1)
    assert found.index[-1] == each_step.size
    np.testing.assert_allclose(found, pd.Series(each_step).rolling(500, min_periods=1).sum()[found.index - 1])


def test_reward_responses_are_taken_from_each_units_own_baseline():
    events = pd.DataFrame({"cued": [False, True], "size": 5.0, "onset": [10, 20], "time": [10, 21.5]})
    quiet = [9.5, 10.1, 10.2, 10.3, 19.5, 20.1]  # baseline 1; 5 and 0 spikes/s at the rewards
    busy = [9.2, 9.4, 9.6, 9.8, *np.linspace(10.05, 10.55, 6), 21.6, 21.7, 21.8]  # baseline 2; 10 and 5
    both = events.merge(pd.DataFrame({"unit": [0, 1]}), how="cross")
    responses = reward_tables(both, SpikeTrains([quiet, busy]))["responses"]
    np.testing.assert_allclose(responses[["rate", "evoked", "sem"]], [[7.5, 6, 2], [2.5, 1, 2]])
    assert cue_effect(responses)[5.0] == pytest.approx(5)


def test_a_stepped_rate_is_averaged_over_the_bin():
    rate = SteppedRate(np.array([2.0, 8.0, 0.0]), start=1.0, step=0.25)
    np.testing.assert_allclose(rate.rate(np.zeros(1), np.array([[1.25, 1.5]]), 0.5), [[5, 4]])


def test_cued_responses_are_scored_without_being_fitted():
    model = pd.DataFrame(
        {"cued": [False] * 3 + [True] * 3, "size": [1, 2, 3] * 2, "evoked": [1.0, 2, 3, -1, 0, 1]}
    )
    recorded = model.assign(evoked=[3.0, 5, 7, 0, 2, 4])  # 2x + 1, but the cued ones lie 1 higher
    scores = eshel_metrics(model, recorded)
    assert (scores["fitted_eshel_gain"], scores["fitted_eshel_offset"]) == pytest.approx((2, 1))
    assert scores["eshel_cued_r2"] == pytest.approx(1 - 1 / (8 / 3))


def test_effects_are_slopes_and_gaps_with_directions():
    trials = pd.DataFrame(
        [(strength, won, noise) for strength in (0, 0.5) for won in (True, False) for noise in (-0.1, 0.1)],
        columns=["strength", "rewarded", "noise"],
    )
    trials["stimulus"] = 4 * trials["strength"] + trials["noise"]
    trials["outcome"] = trials["rewarded"] * (3 - 2 * trials["strength"]) + trials["noise"]
    table = effects(trials)
    np.testing.assert_allclose(table["size"], [4, 4, 0, -2, 0, 2.5], atol=1e-12)
    assert list(directions(table)) == [1, 1, 0, -1, 0, 1]


def test_eshel_responses_match_an_independent_reading(data):
    events, _ = eshel.read_eshel()
    assert events["unit"].nunique() == 40
    reference = [8.5, 8.9, 9.8, 11.3, 13.1, 15.8, 18.0, 5.0, 5.8, 6.8, 8.2, 9.9, 13.5, 16.5]
    np.testing.assert_allclose(eshel.SUMMARY.built_in()["responses"]["rate"], reference, atol=0.06)


def test_lak_responses_match_an_independent_reading(data):
    assert len(lak.read_lak_trials()) == 15_275
    rewarded = lak.SUMMARY.built_in()["responses"].query("rewarded")
    np.testing.assert_allclose(rewarded["stimulus"], [-0.64, -0.36, 0.03, 0.46, 0.39], atol=0.006)
    np.testing.assert_allclose(rewarded["outcome"], [1.06, 0.50, 0.25, 0.02, -0.03], atol=0.006)


@pytest.mark.parametrize("reader", [eshel, lak])
def test_built_in_summaries_are_those_of_the_files(reader, data):
    stored = reader.SUMMARY.built_in()
    for name, table in reader.SUMMARY.compute().items():
        pd.testing.assert_frame_equal(stored[name], table, atol=1e-5, check_dtype=False)
