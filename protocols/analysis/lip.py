"""LIP averages by coherence and choice, made as Roitman & Shadlen 2002 made theirs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
import pandas as pd

from protocols.analysis.activity import Activity, aligned_average

__all__ = ["LIPFit", "fit_lip", "lip_averages"]

BIN = 0.02  # s
BEFORE_SACCADE = 0.1  # s left out of averages aligned to the dots
AFTER_DOTS = 0.2  # s left out of averages aligned to the saccade, and of the fit: LIP dips then
LONGEST_LATENCY = 400  # ms
KEYS = ["coherence", "toward", "time"]


def averaged_trials(trials: pd.DataFrame) -> pd.DataFrame:
    """The correct trials, and all at 0%."""
    return trials[((trials["correct"] == 1) | (trials["coherence"] == 0)) & trials["rt"].notna()]


def lip_averages(
    trials: pd.DataFrame,
    activity: Activity,
    align: Literal["dots", "saccade"] = "dots",
    span: float | None = None,
) -> pd.DataFrame:
    """Averages over correct trials, and all at 0%, for each `coherence` and `toward`.

    ``trials`` has those two columns, `correct` and `rt`, and its index numbers the trials of ``activity``.
    `toward` is true if the saccade went into the response field. An average runs for the median
    reaction time less the margin that is left out, or else for ``span`` seconds.
    """
    tables = []
    for (coherence, toward), group in averaged_trials(trials).groupby(["coherence", "toward"]):
        rt = group["rt"].to_numpy()
        bins = int((span or np.median(rt) - (BEFORE_SACCADE if align == "dots" else AFTER_DOTS)) / BIN + 1e-9)
        if bins < 1:
            continue
        if align == "dots":
            table = aligned_average(
                activity, group.index, BIN * np.arange(bins + 1), valid_to=rt - BEFORE_SACCADE
            )
        else:
            table = aligned_average(
                activity, group.index, BIN * np.arange(-bins, 1), event=rt, valid_from=AFTER_DOTS
            )
        tables.append(table.assign(coherence=coherence, toward=bool(toward)))
    columns = [*KEYS, "rate", "sem", "trials"]
    return (
        pd.concat(tables, ignore_index=True)[columns]
        if tables
        else pd.DataFrame(columns=columns, dtype=float)
    )


def halves(trials: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Alternate trials, once sorted by condition, `unit` (if there is one) and reaction time.

    Neurons differ far more than conditions do, so each half must have the same mix of them. Rows
    that share a `trial`, from neurons recorded together, stay in one half.
    """
    order = [name for name in ("coherence", "toward", "correct", "unit", "rt") if name in trials]
    ordered = trials.sort_values(order, kind="stable")
    even = (pd.factorize(ordered["trial"])[0] if "trial" in ordered else np.arange(len(ordered))) % 2 == 0
    return ordered[even], ordered[~even]


def lip_tables(trials: pd.DataFrame, activity: Activity) -> dict[str, pd.DataFrame]:
    """All that the scores and the figures need: both alignments, of all trials and of each half."""
    fitted, scored = halves(trials)
    return {
        "dots": lip_averages(trials, activity),
        "saccade": lip_averages(trials, activity, "saccade"),
        "fitted_half": lip_averages(fitted, activity)[[*KEYS, "rate"]],
        "scored_half": lip_averages(scored, activity)[[*KEYS, "rate"]],
        "fitted_half_saccade": lip_averages(fitted, activity, "saccade")[[*KEYS, "rate"]],
        "scored_half_saccade": lip_averages(scored, activity, "saccade")[[*KEYS, "rate"]],
    }


@dataclass(frozen=True)
class LIPFit:
    """Recorded rate is ``offset + gain * model``, ``latency`` seconds later. ``r2`` is on held-out trials.

    ``ceiling`` is the correlation between the two halves: about the R² that a perfect model would reach.
    """

    gain: float = np.nan
    offset: float = np.nan
    latency: float = np.nan
    r2: float = np.nan
    ceiling: float = np.nan


def fit_lip(
    recorded: dict[str, pd.DataFrame], trials: pd.DataFrame, delayed: Callable[[float], Activity]
) -> LIPFit:
    """Fit a model's averages to one half of ``recorded``, and score them on the other.

    ``recorded`` is from `lip_tables`, and ``delayed(latency)`` is the model's activity in ``trials``. Where
    the model has no trial left, its last average stands, so that every recorded point is scored.
    """
    fitted, scored = (
        points[(points["time"] > AFTER_DOTS) & points["coherence"].isin(trials["coherence"])].dropna()
        for points in (recorded["fitted_half"], recorded["scored_half"])
    )
    if min(len(fitted), len(scored)) < 4:
        return LIPFit()
    span = max(fitted["time"].max(), scored["time"].max()) + BIN

    @cache
    def averages(milliseconds: int) -> pd.DataFrame:
        model = lip_averages(trials, delayed(milliseconds / 1000), span=span)
        return model.assign(model=model.groupby(KEYS[:2])["rate"].ffill())[[*KEYS, "model"]]

    def at(points: pd.DataFrame, milliseconds: int) -> np.ndarray:
        return points.merge(averages(milliseconds), on=KEYS, how="left")["model"].to_numpy(float)

    def unexplained(milliseconds: int) -> float:
        model = at(fitted, milliseconds)
        usable = np.isfinite(model).all() and np.ptp(model) > 1e-9
        return np.polyfit(model, fitted["rate"], 1, full=True)[1].sum() if usable else np.inf

    rough = min(range(0, LONGEST_LATENCY + 1, 40), key=unexplained)
    best = min(range(max(rough - 30, 0), rough + 31, 10), key=unexplained)
    if np.isinf(unexplained(best)):
        return LIPFit()
    gain, offset = np.polyfit(at(fitted, best), fitted["rate"], 1)
    rate = scored["rate"].to_numpy()
    r2 = 1 - np.mean((offset + gain * at(scored, best) - rate) ** 2) / rate.var()
    both = fitted.merge(scored, on=KEYS)
    return LIPFit(
        float(gain), float(offset), best / 1000, float(r2), float(both["rate_x"].corr(both["rate_y"]))
    )
