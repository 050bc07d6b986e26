"""The most probable parameters of one animal, and the normal distribution that fits the posterior there."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from protocols.fitting.models.model import Choices, Model, Term

SMALLEST = 1e-300  # probability
PAIRS = 2  # of starts, beside the centre of the prior
FIRST_STEPS = 7  # after which only the best start goes on
SCREENED, LATER_STEPS = 100, 3  # draws of the stepped parameters, and the steps from the best of them
TRIALS_A_DRAW, FEWEST_DRAWS, MOST_DRAWS = 50, 50, 200  # of those parameters, near the best point
FIRST_LOOK = 4000  # trials on which the starts compete
TOLERANCE = 0.005  # nats
MOST_STEPS, LONGEST_STEP = 60, 1.5
DIFFERENCE = 1e-6
GRID = np.linspace(-2.5, 2.5, 21)  # of a stepped parameter, in spreads of its prior


@dataclass(frozen=True, eq=False)
class Normal:
    """Over the free parameters, each on its own unbounded scale."""

    centre: np.ndarray
    spread: np.ndarray


@dataclass(frozen=True, eq=False)
class Problem:
    """The likelihood takes the trials in which ``counted`` is true. The model learns from the others too."""

    model: Model
    free: list[Term]
    fixed: Mapping[str, float]
    trials: Choices
    counted: np.ndarray

    @cached_property
    def _rows(self) -> np.ndarray:
        return np.flatnonzero(self.counted & (self.trials.choice >= 0))

    @cached_property
    def _taken(self) -> np.ndarray:
        return self._rows * self.trials.options + self.trials.choice[self._rows]

    @property
    def prior(self) -> Normal:
        return Normal(
            np.array([each.centre for each in self.free]), np.array([each.spread for each in self.free])
        )

    def values(self, point: np.ndarray) -> dict[str, float]:
        return {
            **self.fixed,
            **{each.name: each.value(at) for each, at in zip(self.free, point.tolist(), strict=True)},
        }

    def loss(self, point: np.ndarray, prior: Normal) -> float:
        """Minus the log posterior, but for a constant."""
        given = np.maximum(self._probabilities(point)[self._taken], SMALLEST)
        loss = (((point - prior.centre) / prior.spread) ** 2).sum() / 2 - np.log(given).sum()
        return float(loss) if np.isfinite(loss) else np.inf

    def slopes(self, point: np.ndarray, prior: Normal, moving: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient of the loss along ``moving``, and its curvature by Fisher's information."""
        here = self._probabilities(point)
        nudges = DIFFERENCE * np.eye(point.size)[moving]
        changes = np.array([self._probabilities(point + nudge) - here for nudge in nudges]).reshape(
            -1, here.size
        )
        changes /= DIFFERENCE
        here = np.maximum(here, SMALLEST)
        weights, scores = np.zeros((2, self.counted.size, self.trials.options))
        weights[self._rows] = 1
        scores.ravel()[self._taken] = 1
        precision = prior.spread[moving] ** -2
        gradient = precision * (point - prior.centre)[moving] - changes @ (scores.ravel() / here)
        changes *= weights.ravel() / np.sqrt(here)
        return gradient, changes @ changes.T + np.diag(precision)

    def opening(self, trials: int) -> "Problem":
        """The same problem on its first counted trials."""
        stop = self._rows[trials] if self._rows.size > trials else None
        return self if stop is None else replace(self, trials=self.trials[:stop], counted=self.counted[:stop])

    def _probabilities(self, point: np.ndarray) -> np.ndarray:
        return self.model.probabilities(self.values(point), self.trials).ravel()


def search(problem: Problem, random: np.random.Generator, pairs: int = PAIRS) -> Normal:
    """A few steps from each of several starts, and then the rest of the way from the best."""
    prior, brief = problem.prior, problem.opening(FIRST_LOOK)
    stepped = np.array([each.stepped for each in problem.free], bool)

    def best(starts: Iterable[np.ndarray], steps: int) -> np.ndarray:
        reached = [_descend(brief, prior, start, steps).centre for start in starts]
        return min(reached, key=lambda point: problem.loss(point, prior))

    # In opposite pairs, so that each parameter starts on both sides of its usual value.
    offsets = prior.spread * random.standard_normal((pairs, prior.centre.size))
    point = best([prior.centre, *(prior.centre + offsets), *(prior.centre - offsets)], FIRST_STEPS)
    for _ in range(pairs * stepped.any()):
        point = _descend(brief, prior, point).centre
        drawn = np.where(
            stepped, prior.centre + 1.3 * prior.spread * random.standard_normal((SCREENED, point.size)), point
        )
        point = best(
            [point, *sorted(drawn, key=lambda each: brief.loss(each, prior))[: 3 * pairs]], LATER_STEPS
        )
    found = polish(problem, prior, point)
    if (
        stepped.any()
        and (point := _close_in(problem, prior, found.centre, stepped, random)) is not found.centre
    ):
        return polish(problem, prior, point)
    return found


def _close_in(
    problem: Problem, prior: Normal, point: np.ndarray, stepped: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """The more trials, the narrower the best stair, until no grid finds it. So draw ever nearer to the best."""
    least, draws = problem.loss(point, prior), min(problem.counted.sum() // TRIALS_A_DRAW, MOST_DRAWS)
    for reach in np.geomspace(0.3, 0.003, draws if draws >= FEWEST_DRAWS else 0):
        trial = point + reach * stepped * random.standard_normal(point.size)
        if (loss := problem.loss(trial, prior)) < least:
            point, least = trial, loss
    return point


def polish(problem: Problem, prior: Normal, start: np.ndarray) -> Normal:
    """The nearest peak. Stepped parameters go over a grid, in turn with the descent of the others."""
    found = _descend(problem, prior, start)
    stepped = [place for place, each in enumerate(problem.free) if each.stepped]
    for _ in range(4 * bool(stepped)):
        point, spreads = found.centre.copy(), []
        for place in stepped:
            point[place], spread = _scan(problem, prior, point, place)
            spreads.append(spread)
        moved = not np.array_equal(point, found.centre)
        found = _descend(problem, prior, point) if moved else found
        found.spread[stepped] = spreads
        if not moved:
            break
    return found


def _scan(problem: Problem, prior: Normal, point: np.ndarray, place: int) -> tuple[float, float]:
    """The best value of one parameter, and the spread of its posterior around that."""
    spacing, axis = prior.spread[place] * (GRID[1] - GRID[0]), np.eye(point.size)[place] > 0

    def losses(values: np.ndarray) -> np.ndarray:
        return np.array([problem.loss(np.where(axis, value, point), prior) for value in values])

    coarse = np.append(point[place], prior.centre[place] + prior.spread[place] * GRID)
    rough = losses(coarse)
    fine = coarse[rough.argmin()] + spacing * np.array([0, -0.6, -0.3, -0.1, 0.1, 0.3, 0.6])
    best = fine[losses(fine).argmin()]
    weights = np.exp(rough[1:].min() - rough[1:])
    return best, float(np.sqrt(np.average((coarse[1:] - best) ** 2, weights=weights) + spacing**2 / 12))


def _descend(problem: Problem, prior: Normal, point: np.ndarray, steps: int = MOST_STEPS) -> Normal:
    """Fisher scoring with Levenberg's damping, which takes a tenth of the evaluations of a quasi-Newton search."""
    moving = np.flatnonzero([not each.stepped for each in problem.free])
    loss, damping, spread = problem.loss(point, prior), 0.0, prior.spread.copy()
    for _ in range(steps * bool(moving.size)):
        gradient, curvature = problem.slopes(point, prior, moving)
        if not (np.isfinite(curvature).all() and np.isfinite(gradient).all()):
            break
        sizes, axes = np.linalg.eigh(curvature)
        sizes, along = np.maximum(sizes, prior.spread.max() ** -2), axes.T @ gradient
        spread[moving] = np.sqrt(axes**2 @ (1 / sizes))
        if along**2 @ (1 / sizes) / 2 < TOLERANCE:
            break
        for _ in range(24):
            step, trial = axes @ (along / (sizes + damping)), point.copy()
            trial[moving] -= step
            if np.abs(step).max() <= LONGEST_STEP and (lower := problem.loss(trial, prior)) < loss:
                break
            damping = max(3 * damping, 0.5)
        else:
            break
        point, gained, loss, damping = trial, loss - lower, lower, damping / 4
        if gained < TOLERANCE / 5:
            break
    return Normal(point, spread)
