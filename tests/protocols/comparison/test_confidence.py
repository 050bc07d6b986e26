from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import beliefloop as bl
from protocols.analysis.confidence import CELL, confidence_effects, confidence_means
from protocols.comparison.confidence import (
    compare_with_people,
    confidence_sections,
    confidence_trials,
    fit_ratings,
)
from protocols.recordings import hellmann


def made_up(seed=0, count=4000):
    """Subjects differ in accuracy, speed and their use of the scale. Confidence follows coherence and time."""
    random = np.random.default_rng(seed)
    subject, level, slowness = (
        random.integers(4, size=count),
        random.integers(3, size=count),
        random.random(count),
    )
    return pd.DataFrame(
        {
            "subject": subject,
            "coherence": 0.05 * 2**level,
            "correct": (random.random(count) < 0.5 + 0.1 * subject).astype(int),
            "rt": subject + slowness**2,
            "confidence": 5 * subject + (1 + subject) * (level - 2 * slowness),
        }
    )


def test_effects_are_those_within_a_subject():
    effects = confidence_effects(made_up()).set_index("effect")
    # The variance of level - 2 * slowness is 2/3 + 1/3, so the slopes are their own standardised ones.
    assert effects["slope"].tolist() == pytest.approx([1, 1, 0, -2, 1], abs=0.06)
    assert effects.loc["outcome", "low"] < 0 < effects.loc["outcome", "high"]


def test_subjects_who_err_more_do_not_make_errors_look_unsure():
    trials = made_up()
    assert np.ptp(trials.groupby("correct")["confidence"].mean()) > 2
    assert np.ptp(confidence_means(trials, ["correct"])["confidence"]) < 0.2
    assert confidence_means(trials, ["speed"])["trials"].tolist() == pytest.approx([800] * 5, abs=12)


def test_the_line_is_fitted_to_one_half_and_scored_on_the_other():
    model = confidence_means(made_up(), CELL).assign(trials=20)
    fitted = model.assign(confidence=3 * model["confidence"] - 1)
    scored = fitted.assign(confidence=fitted["confidence"] + fitted["confidence"].std(ddof=0) / 2)
    assert list(fit_ratings(model, fitted, scored).values()) == pytest.approx([0.75, 0.75, 3, -1])
    assert np.isnan(fit_ratings(model.assign(trials=3), fitted, scored)["confidence_r2"])


def test_the_circuits_confidence_is_its_chance_of_being_right(dots_run):
    trials = confidence_trials(dots_run)
    groups = trials.groupby(pd.qcut(trials["confidence"], 3), observed=True)[["confidence", "correct"]].mean()
    np.testing.assert_allclose(groups["confidence"], groups["correct"], atol=0.04)
    assert np.ptp(groups["confidence"]) > 0.1


def test_a_run_is_compared_with_the_built_in_summary(dots_run, tmp_path, monkeypatch):
    monkeypatch.delenv("BELIEFLOOP_DATA", raising=False)
    monkeypatch.setattr("protocols.recordings.datasets.user_data_path", lambda _: tmp_path)
    metrics = bl.compare(dots_run, "hellmann2023", out=tmp_path / "out").metrics
    assert metrics["confidence_time"] < 0 < metrics["confidence_coherence_correct"]
    assert 0 < metrics["confidence_r2"] < metrics["confidence_r2_ceiling"]
    assert (tmp_path / "out/figures/confidence.png").exists()
    assert (dots_run.folder / "figures/confidence.png").exists()


def test_a_run_at_other_coherences_has_nothing_to_compare(dots_run):
    strong = replace(dots_run, trials=dots_run.trials.assign(coherence=0.5))
    assert confidence_sections(strong) == []
    with pytest.raises(bl.InputError, match="people's coherences"):
        compare_with_people(strong)
    unshared = replace(dots_run, trials=dots_run.trials.assign(coherence=0.1))
    assert np.isnan(compare_with_people(unshared).metrics["confidence_r2"])


def test_the_peoples_outcomes_follow_from_their_choices(data):
    trials = hellmann.read_trials()
    assert (len(trials), trials["subject"].nunique()) == (19_200, 12)
    assert ((trials["choice"] == trials["direction"]) == trials["correct"]).all()
