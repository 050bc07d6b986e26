"""Averages by coherence and outcome, around the dots and the feedback, as dopamine neurons are analysed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from protocols.analysis.activity import Activity, aligned_average

BIN = 0.02  # s
SPANS = {"dots": (-0.2, 0.6), "feedback": (-0.2, 0.8)}  # s
WINDOWS = {"dots": 0.4, "feedback": 0.5}  # s after each event, over which a response is measured
FEWEST_TRIALS = 5  # in a condition
CONDITION = ["event", "coherence", "correct"]


def outcome_averages(trials: pd.DataFrame, activity: Activity) -> pd.DataFrame:
    """The mean `rate` and its `sem` at each `time` from each `event`, for each `coherence` and `correct`.

    ``trials`` has those last two, the `trial`'s number, the time of `feedback`, and the span `first` to `last`
    that was recorded, in seconds from the dots. Its index numbers the trials of ``activity``, one for each
    neuron; `distinct_trials` counts a condition's trials once. Aligned to the dots, a trial counts only
    until its feedback.
    """
    tables = []
    for (coherence, correct), group in trials.groupby(["coherence", "correct"]):
        feedback, first, last = (group[name].to_numpy(float) for name in ("feedback", "first", "last"))
        for event, (start, stop) in SPANS.items():
            table = aligned_average(
                activity,
                group.index,
                BIN * np.arange(round(start / BIN), round(stop / BIN) + 1),
                event=0.0 if event == "dots" else feedback,
                valid_from=first,
                valid_to=np.minimum(last, feedback) if event == "dots" else last,
            )
            tables.append(
                table.assign(
                    event=event,
                    coherence=coherence,
                    correct=int(correct),
                    distinct_trials=group["trial"].nunique(),
                )
            )
    columns = [*CONDITION, "time", "rate", "sem", "trials", "distinct_trials"]
    return pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)


def well_sampled(averages: pd.DataFrame) -> pd.Series:
    return (averages[["trials", "distinct_trials"]] >= FEWEST_TRIALS).all(axis=1)


def event_responses(averages: pd.DataFrame) -> pd.Series:
    """The mean of `outcome_averages` in the window after each event, where there are enough trials."""
    inside = (averages["time"] > 0) & (averages["time"] < averages["event"].map(WINDOWS))
    return averages[inside & well_sampled(averages)].groupby(CONDITION)["rate"].mean()


def binned_rates(averages: pd.DataFrame) -> pd.Series:
    """The rate in each bin of `outcome_averages` that has enough trials."""
    return averages[well_sampled(averages)].round({"coherence": 6}).set_index([*CONDITION, "time"])["rate"]


@dataclass(frozen=True)
class ResponseFit:
    """Recorded rate is ``offset + gain * model``. ``r2`` is on held-out trials."""

    gain: float = np.nan
    offset: float = np.nan
    r2: float = np.nan


def fit_responses(model: pd.Series, fitted: pd.Series, scored: pd.Series) -> ResponseFit:
    """Fit the model's `event_responses` to one half of the recorded trials, and score them on the other."""
    points = pd.DataFrame({"model": model, "fitted": fitted, "scored": scored}).dropna()
    if len(points) < 4 or np.ptp(points["model"]) < 1e-9 or np.ptp(points["scored"]) == 0:
        return ResponseFit()
    gain, offset = np.polyfit(points["model"], points["fitted"], 1)
    residual = np.mean((offset + gain * points["model"] - points["scored"]) ** 2)
    return ResponseFit(float(gain), float(offset), float(1 - residual / np.var(points["scored"])))
