"""Confidence by coherence, outcome and reaction time, for a model's trials and people's alike.

Trials have `subject`, `coherence`, `correct` (0 or 1), `rt` and `confidence`, the last two on any scale.
"""

import numpy as np
import pandas as pd

from protocols.analysis.curves import means_by
from protocols.analysis.regression import ratio_interval

SPEEDS = 5  # groups of reaction times
CELL = ["coherence", "correct", "speed"]
MATCHED_TIMES = 20  # groups of reaction times, where these are to be held equal
STRETCHES = 20  # of a lone subject's trials, which stand in for subjects in an interval


def confidence_means(trials: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Mean `confidence` by any of `CELL`. `speed` is the fifth of a subject's times at a coherence; 1 is fastest.

    Each subject's mean is first moved to the common one: those who err more also use the scale differently.
    """
    confidence = trials["confidence"]
    centred = _centred(confidence, [trials["subject"]]) + confidence.mean()
    keys = trials.assign(speed=np.ceil(SPEEDS * _time_rank(trials, "coherence")).astype(int))[by]
    return means_by(keys, centred.notna(), {"confidence": centred}).drop(columns="no_response")


def confidence_effects(trials: pd.DataFrame) -> pd.DataFrame:
    """Each `effect` as a `slope` within subjects, in their own standard deviations of confidence.

    Coherence counts in doublings, so it must be above 0, and time from the fastest trial to the slowest. `low` and
    `high` are a 95% interval over subjects.
    """
    subject, coherence, correct = trials["subject"], trials["coherence"], trials["correct"]
    spread = trials["confidence"].groupby(subject).transform("std")
    confidence = trials["confidence"] / spread.where(spread > 1e-9)
    doublings, time = np.log2(coherence), np.ceil(MATCHED_TIMES * _time_rank(trials))
    stretch = pd.Series(np.arange(len(trials)) * STRETCHES // max(len(trials), 1), trials.index)
    clusters = subject if subject.nunique() > 1 else stretch
    designs = {  # the predictor, and what is held equal
        "coherence_correct": (doublings.where(correct == 1), []),
        "coherence_error": (doublings.where(correct == 0), []),
        "outcome": (correct, [coherence]),
        "time": (_time_rank(trials, "coherence"), [coherence]),
        "coherence_equal_time": (doublings.where(correct == 1), [time]),
    }
    rows = []
    for name, (predictor, equal) in designs.items():
        used = predictor.notna() & confidence.notna()
        x, y = (_centred(each.where(used), [subject, *equal])[used] for each in (predictor, confidence))
        varies = (x.abs() > 1e-9).any()
        rows.append((name, *(ratio_interval(x * y, x * x, clusters[used]) if varies else [np.nan] * 3)))
    return pd.DataFrame(rows, columns=["effect", "slope", "low", "high"])


def _centred(values: pd.Series, groups: list[pd.Series]) -> pd.Series:
    return values - values.groupby(groups).transform("mean")


def _time_rank(trials: pd.DataFrame, *within: str) -> pd.Series:
    """From 0 to 1 within each subject, since people and models keep very different times."""
    return trials.groupby(["subject", *within])["rt"].rank(pct=True)
