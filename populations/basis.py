"""The layout of a radial basis: which belief and which time each striatal unit prefers."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from populations.errors import InputError

__all__ = ["Basis"]

UNGATED = -1


@dataclass(frozen=True, eq=False)
class Basis:
    """Unit ``k`` responds with ``exp(-sum(precision[:, k] * (belief - centres[:, k])**2))``.

    That response is multiplied by time cell ``gates[k]``, unless that is -1. A precision of 0 makes a
    unit blind to an input, so one basis can hold several additive sets.
    """

    centres: np.ndarray  # (inputs, units)
    precision: np.ndarray  # (inputs, units), 1 / sigma^2
    gates: np.ndarray  # (units,)
    copies: int = 1  # above 1: the same belief points repeat for each of this many time cells

    def __post_init__(self) -> None:
        if self.centres.ndim != 2 or self.precision.shape != self.centres.shape:
            raise InputError("A basis needs centres and precisions of one shape, (inputs, units).")
        if self.gates.shape != (self.units,):
            raise InputError(
                f"A basis of {self.units} units needs {self.units} gates, not {self.gates.shape}."
            )

    @property
    def units(self) -> int:
        return self.centres.shape[1]

    @classmethod
    def at(cls, points: ArrayLike, variance: float) -> Self:
        """Units at belief ``points`` (units, inputs), with the variance parameter of Rao 2010."""
        if not variance > 0:
            raise InputError(f"The variance of a basis must be above 0, not {variance}.")
        centres = np.array(points, dtype=float).T
        return cls(centres, np.full(centres.shape, 1 / variance), np.full(centres.shape[-1], UNGATED))

    @classmethod
    def line(cls, units: int, variance: float) -> Self:
        """Units evenly spaced from belief (0, 1) to belief (1, 0)."""
        first = np.linspace(0, 1, units)
        return cls.at(np.column_stack([first, 1 - first]), variance)

    @classmethod
    def star(cls, states: int, points: int = 3) -> Self:
        """A unit at ignorance, and ``points`` more on the line from there to the certainty of each state."""
        centre = np.full((1, states), 1 / states)
        stride = (np.eye(states) - centre) / points
        places = [centre, *(centre + step * stride for step in range(1, points + 1))]
        return cls.at(np.concatenate(places), float((stride[0] ** 2).sum()))

    @classmethod
    def of_time(cls, cells: int) -> Self:
        """Units that follow one time cell each, and no belief."""
        return cls(np.zeros((0, cells)), np.zeros((0, cells)), np.arange(cells))

    def crossed_with_time(self, cells: int) -> Self:
        """One copy of every unit for each time cell."""
        gates = np.repeat(np.arange(cells), self.units)
        return type(self)(np.tile(self.centres, cells), np.tile(self.precision, cells), gates, cells)

    def beside(self, other: "Basis") -> Self:
        """An additive set: the units of ``other``, on inputs that follow these."""
        return type(self)(
            block_diag(self.centres, other.centres),
            block_diag(self.precision, other.precision),
            np.concatenate([self.gates, other.gates]),
        )

    def moved_to(self, centres: np.ndarray) -> Self:
        return replace(self, centres=centres, copies=1)

    def activity(
        self, beliefs: ArrayLike, time_cells: ArrayLike | None = None, normalise: bool = False
    ) -> np.ndarray:
        """The tuning curves, as (case, unit), for beliefs (case, input) and time cells (case, cell)."""
        offset = np.asarray(beliefs, dtype=float)[..., None] - self.centres
        response = np.exp(-(self.precision * offset**2).sum(axis=-2))
        if time_cells is not None:
            response = response * np.where(self.gates == UNGATED, 1, np.asarray(time_cells)[..., self.gates])
        return response / response.sum(axis=-1, keepdims=True) if normalise else response
