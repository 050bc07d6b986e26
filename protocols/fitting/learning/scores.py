"""Scoring trials that a fit has not seen, with intervals that respect their sessions."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from protocols.analysis.regression import ratio_interval
from protocols.fitting.learning.search import SMALLEST
from protocols.fitting.models.model import Choices, Model

FEWEST_SESSIONS, STRETCHES = 6, 20


def halves(trials: Choices) -> Iterator[tuple[Choices, np.ndarray]]:
    """Alternate sessions, or the two halves of a lone session: the trials to play, and those that count."""
    session = np.cumsum(trials.first)
    if session[-1] == 1:
        early = np.arange(session.size) < session.size / 2
        yield trials[early], early[early]
        yield trials, ~early
        return
    for parity in (1, 0):
        rows = session % 2 == parity
        yield trials[rows], rows[rows]


def scored(model: Model, values: Mapping[str, float], trials: Choices, counted: np.ndarray) -> pd.DataFrame:
    """For each counted trial with a response: its `session`, its `nll`, `p_last` and `took_last`."""
    rows = np.flatnonzero(counted & (trials.choice >= 0))
    given = model.probabilities(values, trials)[rows]
    return pd.DataFrame(
        {
            "session": np.cumsum(trials.first)[rows],
            "took_last": trials.choice[rows] == trials.options - 1,
            "nll": -np.log(np.maximum(given[np.arange(rows.size), trials.choice[rows]], SMALLEST)),
            "p_last": given[:, -1],
        }
    )


def clusters(scores: pd.DataFrame) -> tuple[np.ndarray, str]:
    """The units that are taken as independent, and their name."""
    sessions = scores.groupby(["group", "half", "session"], sort=False).ngroup().to_numpy()
    if sessions.max() + 1 >= FEWEST_SESSIONS:
        return sessions, f"{sessions.max() + 1:,} sessions"
    stretches = min(STRETCHES, len(scores))
    return np.arange(len(scores)) * stretches // len(scores), f"{stretches} stretches of consecutive trials"


def mean_with_interval(values: np.ndarray, cluster: np.ndarray) -> tuple[float, float, float]:
    """The mean over trials, and its 95% interval by the cluster-robust standard error."""
    return ratio_interval(values, np.ones(values.size), cluster)


def comparison_table(scores: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Best first. `behind` is a model's loss less the best one's, on the same trials."""
    ranked = sorted(scores, key=lambda name: scores[name]["nll"].mean())
    best, (cluster, _) = scores[ranked[0]]["nll"].to_numpy(), clusters(scores[ranked[0]])
    rows = [
        (name, *mean_with_interval(losses, cluster), *mean_with_interval(losses - best, cluster))
        for name in ranked
        for losses in [scores[name]["nll"].to_numpy()]
    ]
    columns = ["model", "test_nll_per_trial", "low", "high", "behind", "behind_low", "behind_high"]
    return pd.DataFrame(rows, columns=columns)
