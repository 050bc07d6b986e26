"""The exact solution for a run's settings, and how well the circuit's trials agree with it."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import chi2

from circuits.ideal.beta_bound import BetaBound, FirstPassage, ShortHorizonWarning, solve_bound
from protocols.papers.huang_rao2013.settings import BoundSettings

FEWEST_EXPECTED = 20  # trials in a cell of the chi-square test


def solve(settings: BoundSettings, ratio: float | None = None, warn: bool = False) -> BetaBound:
    """The policy for these settings, or for another reward ``ratio``."""
    reward = settings.reward
    with warnings.catch_warnings():
        if not warn:
            warnings.simplefilter("ignore", ShortHorizonWarning)
        return solve_bound(
            reward.correct,
            reward.error,
            reward.sample if ratio is None else (reward.error - reward.correct) / ratio,
            prior=(settings.prior[0], settings.prior[1]),
            cost_growth=settings.cost_growth,
            cost_power=settings.cost_power,
            horizon=settings.horizon,
            soft=settings.soft_bound,
        )


def outcomes(policy: BetaBound, settings: BoundSettings, coherences: ArrayLike) -> FirstPassage:
    """First passage over both directions of motion, with side 0 for correct choices and 1 for errors."""
    shares = [settings.shares(coherences), 1 - settings.shares(coherences, 1)]
    first, second = np.split(policy.first_passage(shares).stopped, 2)
    return FirstPassage((first + second[:, ::-1]) / 2)


def behaviour(policy: BetaBound, settings: BoundSettings, coherences: ArrayLike) -> pd.DataFrame:
    """Exact `accuracy`, `rt_correct` and `rt_error` for each `coherence`. Times are in steps."""
    passage = outcomes(policy, settings, coherences)
    correct, error = passage.mean_steps.T
    return pd.DataFrame(
        {"coherence": coherences, "accuracy": passage.choices[:, 0], "rt_correct": correct, "rt_error": error}
    )


def agreement(trials: pd.DataFrame, passage: FirstPassage, coherences: ArrayLike) -> float:
    """The p-value of a chi-square test of outcomes and spike counts against ``passage``, over all coherences.

    Neighbouring counts are merged until a cell expects enough trials. NaN if there are too few for a test.
    """
    statistic, freedom = 0.0, 0
    for coherence, stopped in zip(np.ravel(coherences), passage.stopped, strict=True):
        rows = trials[trials["coherence"] == coherence]
        steps = stopped.shape[1]
        expected = len(rows) * stopped.ravel()
        cell = _merged(expected)
        place = (1 - rows["correct"]) * steps + rows["steps"].clip(upper=steps - 1).where(
            rows["choice"].notna(), steps - 1
        )
        if cell[-1]:
            observed, expected = np.bincount(cell[place], minlength=cell[-1] + 1), np.bincount(cell, expected)
            statistic, freedom = statistic + np.sum((observed - expected) ** 2 / expected), freedom + cell[-1]
    return float(chi2.sf(statistic, freedom)) if freedom else np.nan


def _merged(expected: np.ndarray) -> np.ndarray:
    """A cell's number for each entry."""
    cells, cell, filled, left = np.zeros(expected.size, dtype=int), 0, 0.0, expected.sum()
    for place, each in enumerate(expected):
        if filled >= FEWEST_EXPECTED and left >= FEWEST_EXPECTED:
            cell, filled = cell + 1, 0.0
        cells[place], filled, left = cell, filled + each, left - each
    return cells
