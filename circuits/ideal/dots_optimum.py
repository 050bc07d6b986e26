"""The best that any policy can do on the two-choice dots task, given two Poisson pools.

The two spike counts and the time say all that is known, so backward induction over them is exact. It
runs on value times probability: looking one step back is then binomial thinning of each count, which
is the same for every hidden state.
"""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.stats import binom, poisson

from circuits.builds.cache import cached_file

__all__ = ["DotsOptimum", "solve_dots"]

METHOD = 4  # raise this when the result changes, so that cached solutions are not used
MOST_STATES = 3e8  # pairs of counts, summed over time
TOLERANCE = 5e-5  # of the value, as a share of the difference between the two outcomes


@dataclass(frozen=True)
class DotsOptimum:
    """``accuracy`` and ``mean_steps`` are by coherence. ``bound[t]`` is the direction belief at which to stop.

    The exact boundary also depends a little on the total count: ``bound`` is the one belief that stops the
    same share of the states reached after ``t`` samples. It is NaN where none stops. Under an unequal prior
    the two choices have different bounds: ``bounds[choice][t]``, as the belief in the direction chosen.

    ``choices[direction][choice][coherence]`` is the probability of a choice, and ``choice_steps`` its mean number
    of samples. ``stopping[choice][t]`` is the probability of that choice after ``t`` samples, and ``lead[choice][t]``
    the first pool's count less the second's, on average, when it is made. A mean over no trials is NaN.
    """

    value: float
    accuracy: list[float]
    mean_steps: list[float]
    bound: list[float]
    bounds: list[list[float]] = field(default_factory=list)
    choices: list[list[list[float]]] = field(default_factory=list)
    choice_steps: list[list[list[float]]] = field(default_factory=list)
    stopping: list[list[float]] = field(default_factory=list)
    lead: list[list[float]] = field(default_factory=list)


def solve_dots(
    preferred: ArrayLike,
    null: ArrayLike,
    *,
    correct: float,
    error: float,
    sample: float,
    max_steps: int,
    prior: float = 0.5,
) -> DotsOptimum | None:
    """``preferred`` and ``null`` are each pool's mean count a step, for each of the equally likely coherences.

    ``prior`` is the probability of the first direction.

    The horizon grows until the value settles. Returns None if that takes more than `MOST_STATES`, or if
    errors pay better than correct choices. Solutions are kept in the build cache.
    """
    if correct <= error:
        return None
    counts = np.array([preferred, null], dtype=float)

    def solve(path: Path) -> None:
        found = _solve(counts, prior, correct, error, sample, max_steps)
        path.write_text(json.dumps(found and asdict(found)))

    recipe = repr([METHOD, counts.tolist(), *map(float, (prior, correct, error, sample)), max_steps])
    stored = json.loads(cached_file("optimum", recipe, solve)[0].read_text())
    return stored and DotsOptimum(**stored)


def guessing_value(correct: float, error: float, prior: float = 0.5) -> float:
    """The reward for naming the likelier direction at once."""
    likelier = max(prior, 1 - prior)
    return likelier * correct + (1 - likelier) * error


def _solve(
    counts: np.ndarray, prior: float, correct: float, error: float, sample: float, max_steps: int
) -> DotsOptimum | None:
    horizon, last_value = min(6, max_steps) if sample < 0 else max_steps, -np.inf
    guessing = guessing_value(correct, error, prior)
    while horizon * _size(counts, horizon) ** 2 / 3 <= MOST_STATES:
        value, stops = _look_back(counts, prior, correct, error, sample, horizon)
        if horizon == max_steps or value - last_value < TOLERANCE * (correct - error) < value - guessing:
            return _look_forward(counts, prior, value, stops)
        if value - last_value < TOLERANCE * (correct - error) and -sample * horizon > (correct - error) / 2:
            return _look_forward(
                counts, prior, value, stops
            )  # guessing at once is best, and more time cannot pay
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


def _joint(counts: np.ndarray, prior: float, time: int) -> tuple[np.ndarray, np.ndarray]:
    """P(first count, second count, direction), for the first direction and for the second."""
    preferred, null = _likelihoods(counts, time)
    given_first = preferred.T @ null / len(preferred)
    return prior * given_first, (1 - prior) * given_first.T


def _thinning(counts: np.ndarray, time: int) -> csr_array:
    """P(count at ``time`` | count one step later)."""
    rows, columns = _size(counts, time), _size(counts, time + 1)
    later = np.arange(columns)[:, None]
    earlier = later - np.arange(min(columns, _size(counts, 1) + 12))
    kept = (earlier >= 0) & (earlier < rows)
    earlier, later = earlier[kept], np.broadcast_to(later, kept.shape)[kept]
    return csr_array((binom.pmf(earlier, later, time / (time + 1)), (earlier, later)), shape=(rows, columns))


def _thinned(thinning: csr_array, table: np.ndarray) -> np.ndarray:
    """``table`` with both of its counts thinned."""
    return thinning @ (thinning @ table.T).T


def _look_back(
    counts: np.ndarray, prior: float, correct: float, error: float, sample: float, horizon: int
) -> tuple[float, list[np.ndarray]]:
    stops, weighted = [], np.zeros(0)
    for time in range(horizon, -1, -1):
        first, second = _joint(counts, prior, time)
        probability = first + second
        stopping = error * probability + (correct - error) * np.maximum(first, second)
        if time == horizon:
            sampling = np.full_like(stopping, -np.inf)
        else:
            thinning = _thinning(counts, time)
            sampling = sample * probability + _thinned(thinning, weighted)
        stops.append(stopping >= sampling)
        weighted = np.maximum(stopping, sampling)
    return float(weighted[0, 0]), stops[::-1]


def _look_forward(counts: np.ndarray, prior: float, value: float, stops: list[np.ndarray]) -> DotsOptimum:
    choices, steps = np.zeros((2, 2, 2, counts.shape[1]))
    bound, bounds, stopping, leads = [], [], [], []
    reached = np.ones(stops[0].shape)  # P(no stop before now | the counts now)
    for time, stop in enumerate(stops):
        preferred, null = _likelihoods(counts, time)
        first, second = _joint(counts, prior, time)
        probability = reached * (first + second)
        if probability.sum() < 1e-9:
            break
        belief = _ratio(first, first + second)
        favours_first = (1 + np.sign(first - second)) / 2
        favours = np.array([favours_first, 1 - favours_first])
        chosen = reached * stop * favours  # P(each choice now | the counts now)
        now = np.array([((preferred @ chosen) * null).sum(axis=2), ((null @ chosen) * preferred).sum(axis=2)])
        choices += now
        steps += time * now
        bound.append(_equivalent_bound(np.maximum(belief, 1 - belief), probability, stop))
        bounds.append(
            [
                _equivalent_bound(each, probability * side, stop)
                for each, side in zip((belief, 1 - belief), favours, strict=True)
            ]
        )
        stopped, count = chosen * (first + second), np.arange(len(stop))
        stopping.append(stopped.sum(axis=(1, 2)))
        leads.append(_ratio((stopped * (count[:, None] - count)).sum(axis=(1, 2)), stopping[-1]))
        reached = _thinned(_thinning(counts, time).T, reached * ~stop)
    priors = np.array([prior, 1 - prior])
    return DotsOptimum(
        value,
        accuracy=(priors @ choices[[0, 1], [0, 1]]).tolist(),
        mean_steps=(priors @ steps.sum(axis=1)).tolist(),
        bound=bound,
        bounds=np.transpose(bounds).tolist(),
        choices=choices.tolist(),
        choice_steps=_ratio(steps, choices).tolist(),
        stopping=np.transpose(stopping).tolist(),
        lead=np.transpose(leads).tolist(),
    )


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.full(whole.shape, np.nan), where=whole > 0)


def _equivalent_bound(belief: np.ndarray, probability: np.ndarray, stop: np.ndarray) -> float:
    likely = probability > 1e-12 * probability.sum()
    if not stop[likely].any():
        return np.nan
    belief = belief[likely]
    order = np.argsort(belief)
    below = np.cumsum(probability[likely][order])
    going_on = probability[likely & ~stop].sum()
    return float(belief[order][min(np.searchsorted(below, going_on * (1 + 1e-9), "right"), belief.size - 1)])
