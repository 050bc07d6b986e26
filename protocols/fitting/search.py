"""Maximum likelihood over one subject's conditions, with parameters fixed, shared or varying."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import differential_evolution, minimize
from scipy.stats import qmc

from protocols.fitting.likelihood import Cells
from protocols.fitting.plan import Plan, family, range_of
from protocols.fitting.scouts import likely_ranges
from protocols.fitting.solution import Solution

SCOUTS = 256  # points tried before any descent
STARTS = 16  # descents, each from the best scout in one stretch of spike rates
HOPS = 8  # further descents, from about two standard errors around the best point
MOST_STARTS = 100  # remembered for the bootstrap
DIFFERENCE = 1e-4  # for gradients, on the search's scale
PRECISION = 1e-3  # of the summed log-likelihood
RIVAL = 2  # nats below the highest peak, as at the ends of a 95% interval
WIDEST = 5  # a standard error on the search's scale, where the data say nothing


def to_scale(name: str, value: float) -> float:
    step = range_of(name).step
    return value / step if step else float(np.log(value))


def from_scale(name: str, scaled: float) -> float:
    step = range_of(name).step
    return float(scaled * step if step else np.exp(scaled))


class Search:
    """A point is a vector with one entry for each shared parameter, and one a condition for each that varies."""

    def __init__(
        self, conditions: Sequence[Cells], plan: Plan, window: float, deadlines: Sequence[float | None]
    ) -> None:
        self.conditions, self.plan, self.window, self.deadlines = conditions, plan, window, deadlines
        self.soft = plan.soft
        levels = list(dict.fromkeys(name for cells in conditions for name in cells.names))
        # Shared drifts are known in every condition, so that test trials may have them.
        self.levels = [cells.names if "drift" in plan.vary else levels for cells in conditions]
        self.own = [
            [name for name in plan.parameters(each) if name not in plan.fixed] for each in self.levels
        ]
        self.free = [name for name in plan.parameters(levels) if name not in plan.fixed]

        def slot(name: str, condition: int) -> tuple[str, int]:
            return name, condition * (family(name) in plan.vary)

        used = [[slot(name, each) for name in own] for each, own in enumerate(self.own)]
        slots = sorted(set().union(*used), key=lambda each: (self.free.index(each[0]), each[1]))
        self.names = [name for name, _ in slots]
        # Where in a point each condition finds each of its free parameters.
        self.places = [np.array([slots.index(each) for each in own], dtype=int) for own in used]
        limits = [
            [to_scale(name, range_of(name).low), to_scale(name, range_of(name).high)] for name in self.names
        ]
        self.limits = np.reshape(limits, (-1, 2))
        self._log_density = lru_cache(maxsize=4 * len(conditions) * (len(self.free) + 1))(self._compute)

    def solutions(self, point: np.ndarray, soft: bool | None = None) -> list[Solution]:
        soft = self.soft if soft is None else soft
        return [self._solution(each, point[places], soft) for each, places in enumerate(self.places)]

    def standard_errors(self, peaks: Sequence[np.ndarray]) -> list[dict[str, float]]:
        """Of each condition's reported values, from the curvature at the highest peak.

        Another peak that is nearly as high lies within two standard errors, however sharp the first.
        """
        point, counts = peaks[0], [cells.count for cells in self.conditions]
        scales, cost = self._scales(point, counts, WIDEST), self._cost(counts, self.soft)
        rivals = [self.solutions(each, soft=True) for each in peaks if cost(each) < cost(point) + RIVAL]
        here, *moved = (
            self.solutions(each, soft=True) for each in (point, *(point + DIFFERENCE * np.eye(point.size)))
        )
        errors = []
        for place, levels in enumerate(self.levels):
            names = self.plan.reported(levels)
            slopes, gaps = (
                np.array(
                    [[each[place].value(name) - here[place].value(name) for each in others] for name in names]
                )
                for others in (moved, rivals)
            )
            sizes = np.maximum(
                np.linalg.norm(slopes @ scales / DIFFERENCE, axis=1), np.abs(gaps).max(axis=1) / 2
            )
            errors.append(dict(zip(names, sizes, strict=True)))
        return errors

    def peaks(self, random: np.random.Generator) -> list[np.ndarray]:
        """The likelihood's local maxima, the highest first. It has several, along a ridge in the spike rate."""
        if not self.names:
            return [np.zeros(0)]
        counts = [cells.count for cells in self.conditions]
        cost = self._cost(counts, soft=True)
        stretches = np.array_split(self._scouts(random), STARTS)
        peaks = sorted((self._descend(min(each, key=cost), counts) for each in stretches), key=cost)
        for _ in range(HOPS):
            hop = self._descend(self._around(peaks[0], counts, 1, random)[0], counts)
            peaks.insert(0 if cost(hop) < cost(peaks[0]) else 1, hop)
        if self.soft:
            return peaks
        evolved = [self._evolve(each, counts, random) for each in (peaks[0], *peaks[HOPS + 1 :: 5])]
        return sorted(evolved, key=self._cost(counts, soft=False))

    def bootstrap(self, peaks: Sequence[np.ndarray], random: np.random.Generator) -> Iterator[np.ndarray]:
        """The best point for one resample after another.

        Each search starts from the point that suits it best, of the peaks and the first resamples' results.
        """
        starts = list(peaks)
        known = [np.concatenate(list(self._log_densities(each, self.soft))) for each in starts]
        while True:
            counts = [cells.resampled(random).count for cells in self.conditions]
            start = starts[np.argmax(np.dot(known, np.concatenate(counts)))]
            yield (
                point := self._descend(start, counts) if self.soft else self._evolve(start, counts, random)
            )
            if len(starts) < MOST_STARTS:
                starts.append(point)
                known.append(np.concatenate(list(self._log_densities(point, self.soft))))

    def _solution(self, condition: int, scaled: Sequence[float] | np.ndarray, soft: bool) -> Solution:
        free = {name: from_scale(name, each) for name, each in zip(self.own[condition], scaled, strict=True)}
        known = self.plan.fixed | free
        values = {name: known[name] for name in self.plan.parameters(self.levels[condition])}
        return Solution.of(values, window=self.window, soft=soft, deadline=self.deadlines[condition])

    def _compute(self, condition: int, scaled: tuple[float, ...], soft: bool) -> np.ndarray:
        solution = self._solution(condition, scaled, soft)
        return self.conditions[condition].at(solution.levels).log_density(solution.model)

    def _log_densities(self, point: np.ndarray, soft: bool) -> Iterator[np.ndarray]:
        for condition, places in enumerate(self.places):
            yield self._log_density(condition, tuple(point[places]), soft)

    def _cost(self, counts: Sequence[np.ndarray], soft: bool) -> Callable[[np.ndarray], float]:
        return lambda point: -sum(map(np.dot, counts, self._log_densities(point, soft)))

    def _scouts(self, random: np.random.Generator) -> np.ndarray:
        """Points spread over the usual values, the same in every condition, in order of spike rate."""
        likely = likely_ranges(self.conditions, self.plan.fixed, self.window)
        low, high = np.transpose([[to_scale(name, each) for each in likely[name]] for name in self.free])
        points = low + (high - low) * qmc.Sobol(len(self.free), seed=random).random(SCOUTS)
        if "spike_rate" in self.free:
            points = points[np.argsort(points[:, self.free.index("spike_rate")])]
        return np.clip(points[:, [self.free.index(name) for name in self.names]], *self.limits.T)

    def _around(
        self, point: np.ndarray, counts: Sequence[np.ndarray], number: int, random: np.random.Generator
    ) -> np.ndarray:
        moves = 2 * random.standard_normal((number, point.size)) @ self._scales(point, counts).T
        return np.clip(point + moves, *self.limits.T)

    def _scales(self, point: np.ndarray, counts: Sequence[np.ndarray], widest: float = 1) -> np.ndarray:
        """A matrix whose columns are steps of about one standard error, from the cells' scores."""
        here = np.concatenate(list(self._log_densities(point, True)))
        moved = [
            np.concatenate(list(self._log_densities(each, True)))
            for each in point + DIFFERENCE * np.eye(point.size)
        ]
        scores = (np.reshape(moved, (-1, here.size)) - here) / DIFFERENCE
        information = (scores * np.concatenate(counts)) @ scores.T + np.eye(point.size) / widest**2
        return np.linalg.cholesky(np.linalg.inv(information))

    def _descend(self, start: np.ndarray, counts: Sequence[np.ndarray]) -> np.ndarray:
        """Quasi-Newton descent with a soft bound. The parameters trade off strongly, so it moves on `_scales`."""
        cost, scales = self._cost(counts, soft=True), self._scales(start, counts)
        low, high = self.limits.T

        def place(move: np.ndarray) -> np.ndarray:
            return np.clip(start + scales @ move, low, high)

        def gradient(move: np.ndarray) -> np.ndarray:
            point = place(move)
            slopes = np.array([cost(each) for each in point + DIFFERENCE * np.eye(point.size)]) - cost(point)
            return slopes @ scales / DIFFERENCE

        inside = {
            "type": "ineq",
            "fun": lambda move: np.concatenate([start + scales @ move - low, high - start - scales @ move]),
            "jac": lambda _: np.vstack([scales, -scales]),
        }
        found = minimize(
            lambda move: cost(place(move)),
            np.zeros(start.size),
            jac=gradient,
            method="SLSQP",
            constraints=inside,
            options={"ftol": PRECISION, "maxiter": 60 + 5 * start.size},
        )
        return min(place(found.x), start, key=cost)

    def _evolve(
        self, start: np.ndarray, counts: Sequence[np.ndarray], random: np.random.Generator
    ) -> np.ndarray:
        """A hard bound makes the likelihood a staircase in the rewards, which needs a global search."""
        return differential_evolution(
            self._cost(counts, soft=False),
            self.limits,
            init=[start, *self._around(start, counts, 8 * start.size + 8, random)],
            recombination=0.9,
            tol=0,
            atol=0.1,
            maxiter=150,
            polish=False,
            seed=random,
        ).x
