"""Choices and reaction times by coherence, for a model's trials and an animal's alike."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.special import xlogy

from protocols.analysis.curves import means_by

__all__ = ["Timing", "Weibull", "by_coherence", "fit_timing", "fit_weibull"]


def answered(trials: pd.DataFrame, time: str = "rt") -> pd.Series:
    """Which trials have a response: a time, an outcome, and a choice if the table keeps choices."""
    return trials[[name for name in (time, "correct", "choice") if name in trials]].notna().all(axis=1)


def by_coherence(trials: pd.DataFrame, time: str = "rt") -> pd.DataFrame:
    """One row for each `coherence`, from the columns `correct` (0 or 1) and ``time``.

    `trials` counts those with a response, and `no_response` the rest. `accuracy`, `rt_correct` and
    `rt_error` are means over the first kind, and each has a standard error, as in `accuracy_sem`.
    """
    responded = answered(trials, time)
    correct = trials["correct"].astype(float).where(responded)
    times = trials[time].astype(float)
    measures = {
        "accuracy": correct,
        "rt_correct": times.where(correct == 1),
        "rt_error": times.where(correct == 0),
    }
    return means_by(trials[["coherence"]], responded, measures)


@dataclass(frozen=True)
class Weibull:
    """Accuracy is ``1 - (1 - chance) * exp(-(coherence / threshold) ** slope)``: 82% at threshold, for two choices."""

    threshold: float
    slope: float
    chance: float = 0.5

    def __call__(self, coherence: ArrayLike) -> np.ndarray:
        return 1 - (1 - self.chance) * np.exp(-((np.asarray(coherence) / self.threshold) ** self.slope))


def fit_weibull(summary: pd.DataFrame, chance: float = 0.5) -> Weibull:
    """The maximum-likelihood curve through a table from `by_coherence`. NaN with under two coherences above 0."""
    rows = summary[(summary["coherence"] > 0) & (summary["trials"] > 0)]
    if len(rows) < 2:
        return Weibull(np.nan, np.nan, chance)
    coherence, count, accuracy = (rows[name].to_numpy(float) for name in ("coherence", "trials", "accuracy"))

    def cost(logs: np.ndarray) -> float:
        expected = np.clip(Weibull(*np.exp(logs), chance=chance)(coherence), 1e-12, 1 - 1e-12)  # type: ignore[misc]
        return -count @ (xlogy(accuracy, expected) + xlogy(1 - accuracy, 1 - expected)) / count.sum()

    bounds = np.log([(1e-4, 100), (0.1, 20)])
    fits = [
        minimize(cost, [np.log(start), 0.2], method="Nelder-Mead", bounds=bounds, tol=1e-9)
        for start in (coherence.min(), np.median(coherence))
    ]
    threshold, slope = np.exp(min(fits, key=lambda fit: fit.fun).x)
    return Weibull(float(threshold), float(slope), chance)


@dataclass(frozen=True)
class Timing:
    """Reaction time is ``non_decision + step * steps``, in seconds."""

    step: float
    non_decision: float

    def __call__(self, steps: ArrayLike) -> np.ndarray:
        return self.non_decision + self.step * np.asarray(steps)


def fit_timing(steps: ArrayLike, rt: ArrayLike) -> Timing:
    """Least squares of mean reaction times on mean steps. NaN with under three pairs, or no positive step."""
    steps, rt = np.asarray(steps, dtype=float), np.asarray(rt, dtype=float)
    known = np.isfinite(steps + rt)
    if known.sum() >= 3 and np.ptp(steps[known]) > 0:
        step, non_decision = np.polyfit(steps[known], rt[known], 1)
        if step > 0:
            return Timing(float(step), float(non_decision))
    return Timing(np.nan, np.nan)


def rmse(first: ArrayLike, second: ArrayLike) -> float:
    """NaN if there is nothing to compare, or if any value is missing."""
    errors = np.asarray(first, dtype=float) - np.asarray(second, dtype=float)
    return float(np.sqrt(np.mean(errors**2))) if errors.size else np.nan


def r_squared(predicted: ArrayLike, recorded: ArrayLike) -> float:
    """The share of the recorded variance that is explained. NaN if there is none, or if any value is missing."""
    recorded = np.asarray(recorded, dtype=float)
    return (
        float(1 - rmse(predicted, recorded) ** 2 / recorded.var())
        if recorded.size and np.ptp(recorded)
        else np.nan
    )


def learning_curve(values: ArrayLike, points: int = 40) -> pd.DataFrame:
    """The `mean` and `sem` of one value a trial, in equal blocks centred on `trial`."""
    series = pd.Series(np.asarray(values, dtype=float))
    block = np.arange(len(series)) * min(points, len(series)) // max(len(series), 1)
    table = series.groupby(block).agg(["mean", "sem"])
    return table.assign(trial=series.index.to_series().groupby(block).mean())
