"""Activity in single trials, as spikes or as a sampled trace, and its average around an event."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

__all__ = ["SampledTrace", "SpikeTrains", "aligned_average"]


class Activity(Protocol):
    def rate(self, trials: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
        """Activity in bins at ``centres`` (trials, bins), in seconds from the start of each of ``trials``."""


class SpikeTrains:
    """One array of spike times (s) for each trial. Its `rate` is in spikes/s."""

    def __init__(self, times: Sequence[ArrayLike]) -> None:
        self.times = [np.sort(np.asarray(each, dtype=float).ravel()) for each in times]

    def rate(self, trials: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
        # Recorded times lie on a grid, so rounding must not move a spike across a bin's edge.
        starts = centres - width / 2 - 1e-9
        rates = np.empty(centres.shape)
        for row, trial in enumerate(trials):
            before = self.times[trial].searchsorted
            rates[row] = (before(starts[row] + width) - before(starts[row])) / width
        return rates


@dataclass(frozen=True, eq=False)
class SampledTrace:
    """Trial ``k`` is ``values[first[k] : first[k] + samples[k]]``, one sample every ``step`` from ``latency`` on.

    Its `rate` is the value at a bin's centre. Before and after its samples, a trial holds the nearest one.
    """

    values: np.ndarray
    first: np.ndarray
    samples: np.ndarray
    step: float
    latency: float = 0.0

    def rate(self, trials: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
        position = np.clip((centres - self.latency) / self.step, 0, self.samples[trials, None] - 1)
        below = position.astype(int)
        rows = self.first[trials, None] + below
        return self.values[rows] + (position - below) * (
            self.values[rows + (position > below)] - self.values[rows]
        )


@dataclass(frozen=True, eq=False)
class SteppedRate:
    """One unit, whose rate is ``values[k]`` for ``step`` seconds from ``start + k * step``."""

    values: np.ndarray
    start: float
    step: float

    @cached_property
    def _integral(self) -> tuple[np.ndarray, np.ndarray]:
        times = self.start + self.step * np.arange(self.values.size + 1)
        return times, self.step * np.append(0, np.cumsum(self.values))

    def rate(self, trials: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
        before, after = (np.interp(centres + side * width / 2, *self._integral) for side in (-1, 1))
        return (after - before) / width


def aligned_average(
    activity: Activity,
    trials: ArrayLike,
    edges: ArrayLike,
    *,
    event: ArrayLike = 0.0,
    valid_from: ArrayLike = -np.inf,
    valid_to: ArrayLike = np.inf,
    together: ArrayLike | None = None,
) -> pd.DataFrame:
    """The mean `rate`, its `sem` and the number of `trials` at each `time` from ``event``.

    ``edges`` are evenly spaced. ``event``, ``valid_from`` and ``valid_to`` are in seconds from the start of
    each trial, and a trial counts only in the bins that lie wholly between the last two. Trains that share
    a label in ``together`` were recorded at once: they are averaged first, and count as one trial.
    """
    trials, edges = np.asarray(trials), np.asarray(edges, dtype=float)
    event, first, last = (
        np.broadcast_to(each, trials.shape)[:, None] for each in (event, valid_from, valid_to)
    )
    width, times = edges[1] - edges[0], (edges[1:] + edges[:-1]) / 2
    centres = event + times
    valid = (centres - width / 2 >= first - 1e-9) & (centres + width / 2 <= last + 1e-9)
    rates = np.where(valid, activity.rate(trials, centres, width), 0)
    if together is not None:
        sums, trains = (
            pd.DataFrame(each).groupby(np.asarray(together)).sum().to_numpy() for each in (rates, valid)
        )
        rates, valid = sums / np.maximum(trains, 1), trains > 0
    count = valid.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = rates.sum(axis=0) / count
        sem = np.sqrt((valid * (rates - mean) ** 2).sum(axis=0) / (count - 1) / count)
    return pd.DataFrame({"time": times.round(9), "rate": mean, "sem": sem, "trials": count})
