"""Maximum likelihood over one subject's conditions, with parameters fixed, shared or varying."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import differential_evolution, minimize
from scipy.stats import qmc

from protocols.fitting.likelihood import Cells
from protocols.fitting.model import RANGES, BoundModel

SCOUTS = 256  # points tried before any descent
STARTS = 16  # descents, each from the best scout in one stretch of spike rates
HOPS = 8  # further descents, from about two standard errors around the best point
MOST_STARTS = 100  # remembered for the bootstrap
DIFFERENCE = 1e-4  # for gradients, on the search's scale
PRECISION = 1e-3  # of the summed log-likelihood
USUAL_SPREAD, USUAL_COHERENCE = 0.3, 0.512  # s from the fastest trials to the median; the strongest motion
LIKELY = {  # where the scouts go for such data; a descent may leave it
    "reward_ratio": (100, 2e4),
    "cost_growth": (0.3, 300),
    "spike_rate": (20, 600),
    "coherence_gain": (0.4, 4),
    "non_decision_sd": (0.03, 0.08),
    "lapse": (0.01, 0.03),
    "prior": (0.5, 30),
}


def to_scale(name: str, value: float) -> float:
    step = RANGES[name].step
    return value / step if step else float(np.log(value))


def from_scale(name: str, scaled: float) -> float:
    step = RANGES[name].step
    return float(scaled * step if step else np.exp(scaled))


class Search:
    """A point is a vector with one entry for each shared parameter, and one a condition for each that varies."""

    def __init__(
        self,
        conditions: Sequence[Cells],
        *,
        fixed: Mapping[str, float],
        vary: Collection[str],
        window: float,
        soft: bool,
    ) -> None:
        self.conditions, self.fixed, self.window, self.soft = conditions, fixed, window, soft
        self.free = [name for name in RANGES if name not in fixed]
        self.names = [name for name in self.free for _ in range(len(conditions) if name in vary else 1)]
        # Where in a point each condition finds each free parameter.
        self.places = np.array(
            [
                [self.names.index(name) + each * (name in vary) for name in self.free]
                for each in range(len(conditions))
            ],
            dtype=int,
        )
        limits = [
            [to_scale(name, RANGES[name].low), to_scale(name, RANGES[name].high)] for name in self.names
        ]
        self.limits = np.reshape(limits, (-1, 2))
        self._log_density = lru_cache(maxsize=4 * len(conditions) * (len(self.free) + 1))(self._compute)

    def models(self, point: np.ndarray) -> list[BoundModel]:
        return [self._model(point[places], self.soft) for places in self.places]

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

    def _model(self, scaled: Sequence[float], soft: bool) -> BoundModel:
        values = {name: from_scale(name, each) for name, each in zip(self.free, scaled, strict=True)}
        return BoundModel(**values, **self.fixed, window=self.window, soft=soft)

    def _compute(self, condition: int, scaled: tuple[float, ...], soft: bool) -> np.ndarray:
        return self.conditions[condition].log_density(self._model(scaled, soft))

    def _log_densities(self, point: np.ndarray, soft: bool) -> Iterator[np.ndarray]:
        for condition, places in enumerate(self.places):
            yield self._log_density(condition, tuple(point[places]), soft)

    def _cost(self, counts: Sequence[np.ndarray], soft: bool) -> Callable[[np.ndarray], float]:
        return lambda point: -sum(map(np.dot, counts, self._log_densities(point, soft)))

    def _scouts(self, random: np.random.Generator) -> np.ndarray:
        """Points spread over the usual values, the same in every condition, in order of spike rate."""
        rt = np.concatenate([np.repeat(cells.rt, cells.count) for cells in self.conditions])
        early, median = np.quantile(rt, [0.05, 0.5])
        slowness = max((median - early) / USUAL_SPREAD, 0.5)
        strongest = max(cells.coherences.max() for cells in self.conditions) or USUAL_COHERENCE
        likely = {name: np.array(limits) for name, limits in LIKELY.items()}
        likely["non_decision"] = max(early, 0.05) * np.array([0.6, 1])
        likely["spike_rate"] = likely["spike_rate"] / slowness
        likely["cost_growth"] = likely["cost_growth"] / slowness**2
        likely["coherence_gain"] = likely["coherence_gain"] * USUAL_COHERENCE / strongest
        if self.fixed.get("cost_growth") == 0:
            likely["reward_ratio"] = likely["reward_ratio"] / 5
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

    def _scales(self, point: np.ndarray, counts: Sequence[np.ndarray]) -> np.ndarray:
        """A matrix whose columns are steps of about one standard error, from the cells' scores."""
        here = np.concatenate(list(self._log_densities(point, True)))
        moved = [
            np.concatenate(list(self._log_densities(each, True)))
            for each in point + DIFFERENCE * np.eye(point.size)
        ]
        scores = (moved - here) / DIFFERENCE
        information = (scores * np.concatenate(counts)) @ scores.T + np.eye(point.size)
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
