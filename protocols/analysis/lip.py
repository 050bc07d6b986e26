"""LIP averages by coherence and choice, made as Roitman & Shadlen 2002 made theirs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from protocols.analysis.activity import Activity, aligned_average

__all__ = ["LIPFit", "fit_lip", "lip_averages"]

BIN = 0.02  # s
BEFORE_SACCADE = 0.1  # s left out of averages aligned to the dots
AFTER_DOTS = 0.2  # s left out of averages aligned to the saccade, and of the fit: LIP dips then
LATENCIES = np.arange(0, 0.401, 0.01)
KEYS = ["coherence", "toward", "time"]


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
    kept = trials[((trials["correct"] == 1) | (trials["coherence"] == 0)) & trials["rt"].notna()]
    tables = []
    for (coherence, toward), group in kept.groupby(["coherence", "toward"]):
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


def lip_tables(trials: pd.DataFrame, activity: Activity) -> dict[str, pd.DataFrame]:
    """All that `fit_lip` and the figures need: both alignments, and the dots alignment of alternate trials."""
    return {
        "dots": lip_averages(trials, activity),
        "saccade": lip_averages(trials, activity, "saccade"),
        "fitted_half": lip_averages(trials.iloc[::2], activity)[[*KEYS, "rate"]],
        "scored_half": lip_averages(trials.iloc[1::2], activity)[[*KEYS, "rate"]],
    }


@dataclass(frozen=True)
class LIPFit:
    """Recorded rate is ``offset + gain * model``, ``latency`` seconds later. ``r2`` is on held-out trials."""

    gain: float = np.nan
    offset: float = np.nan
    latency: float = np.nan
    r2: float = np.nan


def fit_lip(
    recorded: dict[str, pd.DataFrame], trials: pd.DataFrame, delayed: Callable[[float], Activity]
) -> LIPFit:
    """Fit the model's even trials to one half of ``recorded``, and score its odd trials on the other.

    ``recorded`` is from `lip_tables`, and ``delayed(latency)`` is the model's activity in ``trials``. Where
    the model has no trial left, its last average stands, so that every recorded point is scored.
    """

    def paired(half: str, rows: pd.DataFrame, latency: float) -> tuple[np.ndarray, np.ndarray]:
        points = recorded[half].dropna().query(f"time > {AFTER_DOTS}")
        points = points[points["coherence"].isin(trials["coherence"])]
        if points.empty:
            return np.full(1, np.nan), np.full(1, np.nan)
        model = lip_averages(rows, delayed(latency), span=points["time"].max() + BIN)
        model["rate"] = model.groupby(KEYS[:2])["rate"].ffill()
        both = points.merge(model, on=KEYS, how="left", suffixes=("", "_model"))
        return both["rate_model"].to_numpy(float), both["rate"].to_numpy(float)

    even = trials["trial"] % 2 == 0
    candidates = []
    for latency in LATENCIES:
        model, rate = paired("fitted_half", trials[even], latency)
        if np.isfinite(model).all() and np.ptp(model) > 1e-9:
            gain, offset = np.polyfit(model, rate, 1)
            candidates.append((np.sum((offset + gain * model - rate) ** 2), gain, offset, latency))
    if not candidates:
        return LIPFit()
    _, gain, offset, latency = min(candidates)
    model, rate = paired("scored_half", trials[~even], latency)
    r2 = 1 - np.sum((offset + gain * model - rate) ** 2) / np.sum((rate - rate.mean()) ** 2)
    return LIPFit(float(gain), float(offset), round(float(latency), 6), float(r2))
