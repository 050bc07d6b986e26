"""The paper's results, from default training on a seed that the reproduction table does not use."""

from functools import cache

import numpy as np
import pytest

from protocols import load_run, run
from protocols.analysis.reward_size import cue_effect
from protocols.papers.rao2010.maps import BELIEFS, maps_of
from protocols.papers.rao2010.mice import compare_with_mice
from protocols.papers.rao2010.scores import restore_table
from protocols.papers.rao2010.variable_reward import compare_with_eshel
from protocols.runs.record import report_sections

SMALLER = {
    "known-coherence": {"test_coherences": (0.08, 0.37), "test_trials": 3000},
    "conditioning": {"test_trials": 300},
    "unknown-coherence": {"test_trials": 3000},
    "deadline": {"test_trials": 3000},
    "multiple-choice": {"test_trials": 2000},
}
FIGURES = {
    "known-coherence": {"learning", "value_policy", "behaviour", "lip", "belief_points"},
    "conditioning": {"transfer", "learning", "reward_sizes", "raster"},
    "unknown-coherence": {"learning", "value", "policy", "beliefs", "dopamine", "difficulty"},
    "deadline": {"learning", "value", "policy", "raster"},
    "multiple-choice": {"directions", "learning"},
}


@cache
def trained(protocol):
    """Those whose reports should have a raster run at the spiking level."""
    return run(
        protocol, SMALLER[protocol], seed=21, level="spiking" if "raster" in FIGURES[protocol] else "rate"
    )


@pytest.mark.parametrize("protocol", SMALLER)
def test_trials_and_report_have_what_users_rely_on(protocol):
    finished = trained(protocol)
    wanted = {
        "trial",
        "phase",
        "coherence",
        "direction",
        "choice",
        "correct",
        "steps",
        "decision_time",
        "reward",
    }
    assert wanted <= set(finished.trials)
    assert finished.traces["probe/belief"].shape[1] == finished.trials["direction"].nunique()
    sections = list(report_sections(finished))
    assert {each.name for each in sections if each.figure is not None} == FIGURES[protocol]
    assert not any(" nan" in each.text or " –" in each.text for each in sections)


def test_known_coherence_learns_a_u_shaped_value_and_a_bound():
    finished = trained("known-coherence")
    maps, metrics = maps_of(finished), finished.metrics
    assert maps.value([0, 1]).min() > maps.value(BELIEFS[30:71]).max() + 5
    assert list(maps.policy([0, 0.5, 1]).argmax(axis=1)) == [2, 0, 1]
    assert metrics["accuracy_by_coherence"][0] >= 0.87
    assert metrics["mean_steps_correct"][1] < 12


def test_a_sample_is_true_with_the_papers_probability():
    finished = trained("known-coherence")
    probe = finished.traces.under("probe")
    seen = probe["mt"].any(axis=1)
    trials = finished.trials.iloc[probe["trial"][seen]]
    true = (trials["direction"] == probe["mt"][seen].argmax(axis=1)).groupby(trials["coherence"]).mean()
    np.testing.assert_allclose(true, [0.54, 0.685], atol=0.015)


def test_belief_points_spread_out_at_their_own_coherence():
    finished = trained("known-coherence")
    assert finished.metrics["point_span_learned"][0] > finished.metrics["point_span_start"][0] + 0.1
    # At 95%, one sample takes the belief from one half to .975, so nothing lies between.
    at_30, at_95 = finished.traces["belief_points/counts"]
    assert at_30[3:18].sum() > 0
    assert at_95[3:18].sum() == 0


def test_the_error_moves_from_the_reward_to_the_cue():
    metrics = trained("conditioning").metrics
    assert metrics["rpe_at_cue_before"] < 3 < 15 < metrics["rpe_at_cue_after"]
    assert metrics["rpe_at_reward_after"] < 3 < 15 < metrics["rpe_at_reward_before"]


def test_dopamine_spikes_carry_the_exact_td_error_of_each_reward_size():
    responses = restore_table(trained("conditioning").traces, "variable_reward/responses")
    assert set(responses["units"]) == {40}
    # An error of 1 adds 1 spike/s for 250 ms of the 600 ms window.
    uncued = responses[~responses["cued"]]
    np.testing.assert_allclose(uncued["evoked"], uncued["size"] * 250 / 600, atol=0.5)
    # Waiting has a value too: cues and free rewards each come on 1 in 60 waiting steps.
    mean_size, discount = 4.8425, 0.92
    waiting = (1 + discount**6) * mean_size / 60 / (1 - discount + (discount - discount**7) / 60)
    expected = (mean_size - (1 - discount) * waiting) * 250 / 600
    assert cue_effect(responses).mean() == pytest.approx(expected, abs=0.25)


def test_a_stored_run_gives_the_same_comparison(tmp_path):
    from protocols.runs.folder import save_run

    finished = trained("conditioning")
    save_run(finished, [], tmp_path / "run")
    scores = compare_with_eshel(load_run(tmp_path / "run")).metrics
    assert scores["eshel_correlation"] == pytest.approx(finished.metrics["eshel_correlation"])
    assert scores["eshel_correlation"] > 0.9


def test_dopamine_follows_difficulty_as_in_the_paper_and_the_mice():
    finished = trained("unknown-coherence")
    metrics, mice = finished.metrics, compare_with_mice(finished).metrics
    assert metrics["value_certain_easy"] > metrics["value_uncertain_easy"] > metrics["value_uncertain_hard"]
    assert metrics["rpe_stimulus_easy_rewarded"] > 0 > metrics["rpe_stimulus_hard_rewarded"]
    assert metrics["rpe_outcome_hard_rewarded"] > metrics["rpe_outcome_easy_rewarded"] > 0
    assert metrics["rpe_outcome_easy_error"] < metrics["rpe_outcome_hard_error"] < 0
    assert mice["stimulus_slope_rewarded"] > 0 > mice["outcome_slope_rewarded"]


def test_the_bound_collapses_and_few_deadlines_are_missed():
    metrics = trained("deadline").metrics
    early, middle, late = metrics["belief_at_choice_by_third"]
    assert early > middle > late
    assert metrics["bound_late"] < metrics["bound_early"] - 0.02
    assert metrics["value_late"] < metrics["value_early"]
    assert metrics["missed_share"] < 0.02


def test_four_directions_start_lower_rise_further_and_take_longer():
    four = trained("multiple-choice").metrics
    two = four["two_directions"]
    assert (two["start_belief"], four["start_belief"]) == pytest.approx((0.5, 0.25))
    assert four["rise"] > two["rise"]
    assert four["steps_correct"] > 1.1 * two["steps_correct"]


def test_beliefs_over_four_detectors_are_calibrated():
    metrics = trained("multiple-choice").metrics
    assert metrics["accuracy"] == pytest.approx(metrics["belief_at_choice"], abs=0.015)
