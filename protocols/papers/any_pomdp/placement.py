"""Choosing the striatum's belief points from the beliefs that the circuit has had."""

import numpy as np
from scipy.cluster.vq import vq

from populations.basis import Basis
from populations.parameters import Parameters, parameter

UNUSED = -10.0  # every coordinate of a unit that is not needed: far from any belief
REFINEMENTS = 10
SURER = (1.5, 2, 3)  # powers of a belief, as if its evidence had come that many times


class PlacementParameters(Parameters):
    points: int | None = parameter(
        None, "Belief points, at most; if none, two a state, from 64 to 512", ge=1, le=5000
    )
    experience: int = parameter(
        20_000, "Random actions before training, whose beliefs place the points", unit="steps", ge=1, le=10**7
    )
    spacing: float = parameter(0.03, "Beliefs closer than this share a point", ge=1e-3, le=2)
    width: float = parameter(
        1.0, "Width of a unit's tuning, in typical distances from a belief to its point", ge=0.1, le=100
    )

    def units(self, states: int) -> int:
        # With one point a state, some state on the way to the reward is often left without one.
        return self.points or min(max(2 * states, 64), 512)


def place_points(beliefs: np.ndarray, parameters: PlacementParameters, random: np.random.Generator) -> Basis:
    """Cluster ``beliefs`` (step, state) by k-means, from k-means++ seeds that keep their distance.

    Random actions seldom gather as much evidence as a costly choice needs, so units that are left over
    go to surer forms of the points. The basis always has all its units, so that it fits a network
    that is already built.
    """
    units = parameters.units(beliefs.shape[1])
    seeds: list[np.ndarray] = []
    gaps = np.full(len(beliefs), 4.0 + parameters.spacing**2)
    while len(seeds) < units and (far := gaps > parameters.spacing**2).any():
        seeds.append(beliefs[random.choice(len(beliefs), p=far * gaps / gaps[far].sum())])
        gaps = np.minimum(gaps, ((beliefs - seeds[-1]) ** 2).sum(axis=1))
    points = np.array(seeds)
    for _ in range(REFINEMENTS):
        nearest, distances = vq(beliefs, points)
        points = np.array([beliefs[nearest == each].mean(axis=0) for each in np.unique(nearest)])
    variance = parameters.width**2 * max(np.mean(distances**2), parameters.spacing**2)
    for power in SURER:
        for surer in points.clip(1e-12) ** power:
            surer /= surer.sum()
            # Between square roots, 0.98 is far from 0.995: a costly choice may turn on that difference.
            gap = np.linalg.norm(np.sqrt(points.clip(0)) - np.sqrt(surer), axis=1).min()
            if len(points) < units and gap > parameters.spacing:
                points = np.vstack([points, surer])
    spare = np.full((units - len(points), beliefs.shape[1]), UNUSED)
    return Basis.at(np.vstack([points, spare]), variance)


def in_use(centres: np.ndarray) -> np.ndarray:
    """Which units of ``centres`` (states, units) were given a belief point."""
    return centres.mean(axis=0) > UNUSED / 2
