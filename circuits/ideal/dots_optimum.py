"""The best that any policy can do on the two-choice dots task, given two Poisson pools.

The two spike counts and the time say all that is known, so backward induction over them is exact. It
runs on value times probability: looking one step back is then binomial thinning of each count, which
is the same for every hidden state.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.stats import binom, poisson

from circuits.builds.cache import cached_file

__all__ = ["DotsOptimum", "solve_dots"]

METHOD = 3  # raise this when the result changes, so that cached solutions are not used
MOST_STATES = 3e8  # pairs of counts, summed over time
TOLERANCE = 5e-5  # of the value, as a share of the difference between the two outcomes


@dataclass(frozen=True)
class DotsOptimum:
    """``accuracy`` and ``mean_steps`` are by coherence. ``bound[t]`` is the direction belief at which to stop.

    The exact boundary also depends a little on the total count: ``bound`` is the one belief that stops the
    same share of the states reached after ``t`` samples. It is NaN where none stops.
    """

    value: float
    accuracy: list[float]
    mean_steps: list[float]
    bound: list[float]


def solve_dots(
    preferred: ArrayLike, null: ArrayLike, *, correct: float, error: float, sample: float, max_steps: int
) -> DotsOptimum | None:
    """``preferred`` and ``null`` are each pool's mean count a step, for each of the equally likely coherences.

    The horizon grows until the value settles. Returns None if that takes more than `MOST_STATES`, or if
    errors pay better than correct choices. Solutions are kept in the build cache.
    """
    if correct <= error:
        return None
    counts = np.array([preferred, null], dtype=float)

    def solve(path: Path) -> None:
        found = _solve(counts, correct, error, sample, max_steps)
        path.write_text(json.dumps(found and asdict(found)))

    recipe = repr([METHOD, counts.tolist(), float(correct), float(error), float(sample), max_steps])
    stored = json.loads(cached_file("optimum", recipe, solve)[0].read_text())
    return stored and DotsOptimum(**stored)


def _solve(
    counts: np.ndarray, correct: float, error: float, sample: float, max_steps: int
) -> DotsOptimum | None:
    horizon, last_value = min(6, max_steps) if sample < 0 else max_steps, -np.inf
    while horizon * _size(counts, horizon) ** 2 / 3 <= MOST_STATES:
        value, stops = _look_back(counts, correct, error, sample, horizon)
        if (
            horizon == max_steps
            or value - last_value < TOLERANCE * (correct - error) < value - (correct + error) / 2
        ):
            return _look_forward(counts, value, stops)
        if value - last_value < TOLERANCE * (correct - error) and -sample * horizon > (correct - error) / 2:
            return _look_forward(counts, value, stops)  # guessing at once is best, and more time cannot pay
        horizon, last_value = min(3 * horizon // 2, max_steps), value
    return None


def _size(counts: np.ndarray, time: int) -> int:
    """Counts from here up have a negligible probability."""
    mean = counts.max() * time
    return int(mean + 7 * np.sqrt(mean) + 10)


def _likelihoods(counts: np.ndarray, time: int) -> tuple[np.ndarray, np.ndarray]:
    """P(count | coherence) as (coherence, count), for the preferred pool and for the null pool."""
    preferred, null = poisson.pmf(np.arange(_size(counts, time)), counts[..., None] * time)
    return preferred, null


def _joint(counts: np.ndarray, time: int) -> np.ndarray:
    """P(first count, second count, the first direction). Its transpose is for the second direction."""
    preferred, null = _likelihoods(counts, time)
    return preferred.T @ null / (2 * len(preferred))


def _thinning(counts: np.ndarray, time: int) -> csr_array:
    """P(count at ``time`` | count one step later)."""
    rows, columns = _size(counts, time), _size(counts, time + 1)
    later = np.arange(columns)[:, None]
    earlier = later - np.arange(min(columns, _size(counts, 1) + 12))
    kept = (earlier >= 0) & (earlier < rows)
    earlier, later = earlier[kept], np.broadcast_to(later, kept.shape)[kept]
    return csr_array((binom.pmf(earlier, later, time / (time + 1)), (earlier, later)), shape=(rows, columns))


def _look_back(
    counts: np.ndarray, correct: float, error: float, sample: float, horizon: int
) -> tuple[float, list[np.ndarray]]:
    stops, weighted = [], np.zeros(0)
    for time in range(horizon, -1, -1):
        first = _joint(counts, time)
        probability = first + first.T
        stopping = error * probability + (correct - error) * np.maximum(first, first.T)
        if time == horizon:
            sampling = np.full_like(stopping, -np.inf)
        else:
            thinning = _thinning(counts, time)
            sampling = sample * probability + thinning @ (thinning @ weighted).T
        stops.append(stopping >= sampling)
        weighted = np.maximum(stopping, sampling)
    return float(weighted[0, 0]), stops[::-1]


def _look_forward(counts: np.ndarray, value: float, stops: list[np.ndarray]) -> DotsOptimum:
    accuracy, steps, bound = np.zeros(counts.shape[1]), np.zeros(counts.shape[1]), []
    reached = np.ones(stops[0].shape)  # P(no stop before now | the counts now)
    for time, stop in enumerate(stops):
        preferred, null = _likelihoods(counts, time)
        first = _joint(counts, time)
        probability = reached * (first + first.T)
        if probability.sum() < 1e-9:
            break
        chooses_first = (1 + np.sign(first - first.T)) / 2
        np.fill_diagonal(chooses_first, 0.5)
        accuracy += ((preferred @ (reached * stop * chooses_first)) * null).sum(axis=1)
        steps += time * ((preferred @ (reached * stop)) * null).sum(axis=1)
        bound.append(_equivalent_bound(first, probability, stop))
        thinning = _thinning(counts, time).T
        reached = thinning @ (thinning @ (reached * ~stop)).T
    return DotsOptimum(value, accuracy.tolist(), steps.tolist(), bound)


def _equivalent_bound(first: np.ndarray, probability: np.ndarray, stop: np.ndarray) -> float:
    likely = probability > 1e-12 * probability.sum()
    if not stop[likely].any():
        return np.nan
    belief = np.maximum(first, first.T)[likely] / (first + first.T)[likely]
    order = np.argsort(belief)
    below = np.cumsum(probability[likely][order])
    going_on = probability[likely & ~stop].sum()
    return float(belief[order][min(np.searchsorted(below, going_on * (1 + 1e-9), "right"), belief.size - 1)])
