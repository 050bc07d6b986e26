"""Activity in single trials, as spikes or as a sampled trace, and its average around an event."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from circuits.spool import Spool, blocks, release

__all__ = ["SampledTrace", "SpikeTrains", "aligned_average"]

VALUES_AT_ONCE = 2**16  # of trains times bins
SPIKES_AT_ONCE = 2**17


class Activity(Protocol):
    def rate(self, trials: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
        """Activity in bins at ``centres`` (trials, bins), in seconds from the start of each of ``trials``."""


class _Packed(Sequence[np.ndarray]):
    """Trains that lie end to end in ``spikes``."""

    def __init__(self, spikes: np.ndarray, sizes: ArrayLike) -> None:
        self.spikes, self.bounds = spikes, np.append(0, np.cumsum(sizes, dtype=int))

    def __len__(self) -> int:
        return self.bounds.size - 1

    def __getitem__(self, index: Any) -> Any:
        train = range(len(self))[index]
        if isinstance(train, range):
            return [self[each] for each in train]
        return self.spikes[self.bounds[train] : self.bounds[train + 1]]


class SpikeTrains:
    """One array of spike times (s) for each trial. Its `rate` is in spikes/s."""

    def __init__(self, times: Sequence[ArrayLike]) -> None:
        self.times: Sequence[np.ndarray] = [np.sort(np.asarray(each, dtype=float).ravel()) for each in times]

    @classmethod
    def _packed(cls, spikes: np.ndarray, sizes: ArrayLike) -> Self:
        trains = cls([])
        trains.times = _Packed(spikes, sizes)
        return trains

    def _each(self, trials: ArrayLike) -> Iterator[tuple[int, np.ndarray]]:
        """Each place in ``trials`` with its train, in an order that keeps little of a long recording in memory."""
        times, trials, kept_from = self.times, np.asarray(trials), 0
        if not isinstance(times, _Packed):
            yield from enumerate(times[trial] for trial in trials)
            return
        trials = np.arange(len(times))[trials] if trials.size and trials.min() < 0 else trials.astype(int)
        order = np.argsort(trials, kind="stable")
        for row, start, stop in zip(
            order, *(times.bounds[trials[order] + end] for end in (0, 1)), strict=True
        ):
            if start > kept_from + SPIKES_AT_ONCE:
                release(times.spikes)
                kept_from = start
            yield row, times.spikes[start:stop]
        release(times.spikes)

    def rate(self, trials: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
        rates = np.empty(centres.shape)
        # Recorded times lie on a grid, so rounding must not move a spike across a bin's edge.
        starts = centres - width / 2 - 1e-9
        for row, train in self._each(trials):
            rates[row] = (train.searchsorted(starts[row] + width) - train.searchsorted(starts[row])) / width
        return rates


def one_train(times: ArrayLike) -> SpikeTrains:
    """``SpikeTrains([times])``, with no copy of times that are in order."""
    times = np.asarray(times, dtype=float).ravel()
    return SpikeTrains._packed(times, [times.size]) if _in_order(times) else SpikeTrains([times])


def trains_by_neuron(time: np.ndarray, neuron: np.ndarray, neurons: int) -> SpikeTrains:
    """A train for each neuron, from all their spikes together."""
    if not _in_order(time):
        order = np.argsort(time)
        time, neuron = time[order], neuron[order]
    # Each neuron costs a write for each block.
    rows = max(SPIKES_AT_ONCE, 64 * neurons)
    sizes = sum(
        (np.bincount(each, minlength=neurons) for each in blocks(neuron, rows)), np.zeros(neurons, int)
    )
    spikes, places = Spool(float), sizes.cumsum() - sizes
    for times, fired in zip(blocks(time, rows), blocks(neuron, rows), strict=True):
        counts = np.bincount(fired, minlength=neurons)
        trains = np.split(times[np.argsort(fired, kind="stable")], counts.cumsum()[:-1])
        for each in np.flatnonzero(counts):
            spikes.put(int(places[each]), trains[each])
        places += counts
    return SpikeTrains._packed(spikes.array(), sizes)


def cut_trains(neurons: SpikeTrains, edges: np.ndarray, zeros: np.ndarray) -> SpikeTrains:
    """A train for each neuron, and within it each row (start, stop) of ``edges``, timed from that row's zero."""
    spikes, sizes = Spool(float), np.zeros((len(neurons.times), len(edges)), int)
    for neuron, train in neurons._each(np.arange(len(neurons.times))):
        low, high = train.searchsorted(edges).T
        counts = sizes[neuron] = np.maximum(high - low, 0)
        taken = np.arange(counts.sum()) + (low - (counts.cumsum() - counts)).repeat(counts)
        spikes.append(train[taken] - zeros.repeat(counts))
    return SpikeTrains._packed(spikes.array(), sizes)


def _in_order(times: np.ndarray) -> bool:
    last = -np.inf
    for block in blocks(times):
        if not (block[0] >= last and (block[1:] >= block[:-1]).all()):
            return False
        last = block[-1]
    return True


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
    def _sums(self) -> np.ndarray:
        """The sum of the values before each step."""
        sums, running = Spool(float), np.zeros(1)
        sums.append(running)
        for block in blocks(self.values):
            running = np.append(running[-1], block).cumsum()
            sums.append(running[1:])
        return sums.array()

    def rate(self, trials: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
        before, after = (self._integral(centres + side * width / 2) for side in (-1, 1))
        release(self._sums)
        return (after - before) / width

    def _integral(self, times: np.ndarray) -> np.ndarray:
        position = np.clip((times - self.start) / self.step, 0, self.values.size)
        below = np.nan_to_num(position).astype(int)
        low, high = self._sums[below], self._sums[np.minimum(below + 1, self.values.size)]
        return self.step * (low + (position - below) * (high - low))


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
    labels = np.arange(trials.size) if together is None else pd.factorize(np.asarray(together), sort=True)[0]
    count, total, squares = np.zeros(times.size, int), np.zeros(times.size), np.zeros(times.size)
    for rows in _whole_groups(labels, VALUES_AT_ONCE // times.size + 1):
        centres = event[rows] + times
        valid = (centres - width / 2 >= first[rows] - 1e-9) & (centres + width / 2 <= last[rows] + 1e-9)
        rates = np.where(valid, activity.rate(trials[rows], centres, width), 0)
        if together is not None:
            sums, trains = (
                pd.DataFrame(each).groupby(labels[rows]).sum().to_numpy() for each in (rates, valid)
            )
            rates, valid = sums / np.maximum(trains, 1), trains > 0
        more, added = valid.sum(axis=0), rates.sum(axis=0)
        own, earlier = added / np.maximum(more, 1), total / np.maximum(count, 1)
        # The squares about the block's own mean, and those that the gap between the two means adds.
        squares += (valid * (rates - own) ** 2).sum(axis=0)
        squares += (own - earlier) ** 2 * count * more / np.maximum(count + more, 1)
        count, total = count + more, total + added
    with np.errstate(invalid="ignore", divide="ignore"):
        mean, sem = total / count, np.sqrt(squares / (count - 1) / count)
    return pd.DataFrame({"time": times.round(9), "rate": mean, "sem": sem, "trials": count})


def _whole_groups(labels: np.ndarray, size: int) -> list[np.ndarray]:
    """The places of the labels from 0 up, in blocks of about ``size`` that part no label."""
    order = np.argsort(labels, kind="stable")
    ordered = labels[order]
    cuts = np.unique(ordered.searchsorted(np.maximum(ordered[::size], 0)))
    return [each for each in np.split(order, cuts)[1:] if each.size]
