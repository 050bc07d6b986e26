"""A run's neurons against the monkeys', on runs whose answers are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from protocols.analysis.threshold import convergence
from protocols.comparison.electrode import model_lip
from protocols.papers.whole_loop.neurons import compare_neurons_with_monkeys, score_neurons
from protocols.recordings import roitman
from protocols.recordings.summaries import Summary


@pytest.fixture
def built_in(monkeypatch, tmp_path):
    monkeypatch.setenv("BELIEFLOOP_DATA", str(tmp_path))


@pytest.fixture(scope="module")
def replayed(data, lif_run, timed_trials):
    """The monkeys' own trials and spikes as a run, with one neuron that prefers choice 0."""
    table, spikes = roitman.read_roitman_lip()
    trials = timed_trials(
        table.assign(choice=(~table["toward"]).astype(int)).drop(columns=["unit", "toward"])
    )
    train = np.concatenate(
        [each + zero for each, zero in zip(spikes.times, trials["stimulus_time"], strict=True)]
    )
    return lif_run(trials, lip=([0], [train]))


def test_the_monkeys_own_spikes_come_back_from_a_run_as_their_reader_gives_them(replayed):
    (table, spikes), (found, cut) = roitman.read_roitman_lip(), model_lip(replayed.trials, replayed.traces)
    columns = ["coherence", "toward", "correct", "rt"]
    pd.testing.assert_frame_equal(found[columns], table[columns])
    for real, again, rt in zip(spikes.times, cut.times, table["rt"], strict=True):
        np.testing.assert_allclose(again, real[(real > -0.1005) & (real < rt + 0.2995)], atol=1e-8)


def test_the_monkeys_match_themselves_and_twice_their_spikes_halve_the_gain(replayed, lif_run):
    same = score_neurons(replayed.trials, replayed.traces)
    assert same["fitted_lip_neurons_gain"] == pytest.approx(1, abs=0.03)
    # All trials hold the scored half, and so half of its noise.
    assert same["lip_neurons_r2"] == pytest.approx((1 + same["lip_neurons_r2_ceiling"]) / 2, abs=0.015)
    assert same["lip_spread_away"] == pytest.approx(
        np.std([38.3, 36.5, 38.1, 30.9, 26.5, 26.3], ddof=1), abs=0.05
    )
    assert same["rt_rmse"] < 0.001 < same["rt_rmse_held_out"]
    assert same["error_slowing"] == pytest.approx(0.155, abs=0.001)
    doubled = lif_run(replayed.trials, lip=([0], [replayed.traces["spikes/lip/time"].repeat(2)]))
    twice = score_neurons(doubled.trials, doubled.traces)
    assert twice["fitted_lip_neurons_gain"] == pytest.approx(same["fitted_lip_neurons_gain"] / 2)
    assert twice["lip_spread_away"] == pytest.approx(2 * same["lip_spread_away"])
    assert twice["lip_spread_away_scaled"] == pytest.approx(same["lip_spread_away_recorded"], rel=0.03)
    assert twice["lip_neurons_r2"] == pytest.approx(same["lip_neurons_r2"])
    assert twice["lip_neurons_r2_unscaled"] < 0 < 0.9 < same["lip_neurons_r2_unscaled"]


def test_neither_a_latency_nor_a_step_is_fitted(replayed, lif_run):
    late = lif_run(replayed.trials, lip=([0], [replayed.traces["spikes/lip/time"] + 0.15]))
    assert score_neurons(late.trials, late.traces)["lip_neurons_r2"] < 0.85
    slow = replayed.trials.assign(rt=replayed.trials["rt"] + 0.05)
    assert score_neurons(slow, {})["rt_rmse"] == pytest.approx(0.05, abs=0.001)


def test_tuning_sees_nothing_of_the_held_out_half(ramping_run, built_in, monkeypatch):
    everything = score_neurons(ramping_run.trials, ramping_run.traces)
    stored = Summary.built_in

    def spoiled(summary):
        """Every table that holds a held-out trial."""
        return {
            name: table
            if "fitted" in name
            else table.assign(
                **{
                    column: table[column] ** 1.5
                    for column in ("rate", "accuracy", "rt_correct", "fano", "cv2")
                    if column in table
                }
            )
            for name, table in stored(summary).items()
        }

    monkeypatch.setattr(Summary, "built_in", spoiled)
    tuning = score_neurons(ramping_run.trials, ramping_run.traces, held_out=False)
    assert "lip_neurons_r2_fitted" in tuning
    assert tuning == {name: everything[name] for name in tuning}
    assert score_neurons(ramping_run.trials, ramping_run.traces)["lip_neurons_r2"] < 0


def test_poisson_ramps_to_one_rate_converge_and_are_as_irregular_as_poisson(ramping_run, built_in):
    scores = score_neurons(ramping_run.trials, ramping_run.traces)
    assert np.isfinite(list(scores.values())).all()
    slow = ramping_run.trials.query("(correct == 1 or coherence == 0) and rt >= 0.45")
    reached = (1 - 0.075 / (slow["rt"] - 0.2)).groupby(slow["coherence"]).mean()
    found = convergence(*model_lip(ramping_run.trials, ramping_run.traces))
    expected = np.column_stack([30 - 20 * reached, 30 + 40 * reached]).ravel()
    assert (abs(found["rate"] - expected) < 3 * found["sem"]).all()
    assert scores["lip_cv2"] == pytest.approx(1, abs=0.02)
    assert 1 < scores["lip_fano"] < 1.4  # the two choices' ramps part
    assert scores["fitted_lip_neurons_gain"] > 0.5


def test_a_model_with_no_slow_trial_is_scored_on_every_recorded_point(ramping_run, built_in):
    fast = ramping_run.trials.query("rt < 0.66")
    assert np.isfinite(score_neurons(fast, ramping_run.traces)["lip_neurons_r2"])


def test_unanswered_and_unwatched_trials_give_no_train(ramping_run):
    trials, traces = ramping_run.trials.copy(), dict(ramping_run.traces)
    trials.loc[1, ["choice", "rt"]] = pd.NA, np.nan
    traces["raster_window"] = np.array([0, trials["response_time"][4] - 0.01])
    assert model_lip(trials, traces)[0]["trial"].tolist() == [0, 2, 3] * 12


def test_many_channels_prefer_the_choices_direction_by_direction(ramping_run):
    traces = ramping_run.traces | {"spikes/lip/channel_of_neuron": np.arange(12)}
    trains, _ = model_lip(ramping_run.trials[:1], traces)
    first = ramping_run.trials["choice"][0] == 0
    assert trains["toward"].tolist() == [first] * 6 + [not first] * 6


def test_the_report_has_the_same_scores_and_says_how_it_sampled(ramping_run, built_in):
    found = compare_neurons_with_monkeys(ramping_run)
    assert found.metrics == score_neurons(ramping_run.trials, ramping_run.traces)
    names = [each.name for each in found.sections if each.figure is not None]
    assert names == ["behaviour", "lip_neurons", "lip_threshold", "lip_variability"]
    assert "54 sessions of one neuron and 114 trials" in found.sections[1].text
    assert "built-in" in found.sections[1].text


def test_too_few_recorded_trials_give_nan_and_say_so_and_steps_keep_their_own_behaviour(
    ramping_run, built_in
):
    run = replace(ramping_run, trials=ramping_run.trials[:40].assign(steps=20))
    found = compare_neurons_with_monkeys(run)
    assert np.isnan(
        [found.metrics[f"lip_{name}"] for name in ("neurons_r2", "fano", "cv2", "spread_away")]
    ).all()
    assert "rt_rmse" not in found.metrics
    (section,) = found.sections
    assert "Too few trials" in section.text


def test_a_silent_lip_is_reported_and_not_fitted(ramping_run, lif_run, built_in):
    found = compare_neurons_with_monkeys(lif_run(ramping_run.trials, lip=([0, 1], [[], []])))
    assert np.isnan(found.metrics["lip_neurons_r2"])
    assert "could not be fitted" in found.sections[1].text


def test_a_circuit_that_never_answers_gets_a_report(ramping_run, built_in):
    trials = ramping_run.trials.assign(
        choice=pd.array([None] * 1500, "Int64"), rt=np.nan, response_time=np.nan
    )
    found = compare_neurons_with_monkeys(replace(ramping_run, trials=trials))
    assert np.isnan([found.metrics[name] for name in ("lip_neurons_r2", "rt_rmse", "error_slowing")]).all()
    assert "1,500 in all" in found.sections[0].text
