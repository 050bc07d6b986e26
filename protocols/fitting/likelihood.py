"""One condition's trials, counted in cells, and their likelihood under a model."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from protocols.fitting.model import GRID, BoundModel

SMALLEST_DENSITY = 1e-12  # 1/s; keeps the search finite when lapses are fixed at 0


@dataclass(frozen=True, eq=False)
class Cells:
    """Trials with the same coherence, outcome and millisecond share a cell, so a large table is no slower.

    ``kept`` is the range of reaction times that the table was cut to, if it was.
    """

    coherences: np.ndarray
    level: np.ndarray  # index into the coherences
    outcome: np.ndarray
    rt: np.ndarray
    count: np.ndarray
    kept: tuple[float, float] | None = None

    @classmethod
    def of(cls, trials: pd.DataFrame, kept: tuple[float, float] | None = None) -> Self:
        coherences, level = np.unique(trials["coherence"].to_numpy(float), return_inverse=True)
        keys = {
            "level": level,
            "outcome": 1 - trials["correct"].to_numpy(int),
            "rt": trials["rt"].to_numpy(float).round(3),
        }
        cells = pd.DataFrame(keys).value_counts(sort=False).reset_index()
        return cls(coherences, *(cells[name].to_numpy() for name in (*keys, "count")), kept)  # type: ignore[call-arg]

    @property
    def trials(self) -> int:
        return int(self.count.sum())

    def log_density(self, model: BoundModel) -> np.ndarray:
        """For each cell."""
        density = kept_density(model, self.coherences, self.kept)
        position = self.rt / GRID
        below = np.minimum(position.astype(int), density.shape[2] - 2)
        index = (2 * self.level + self.outcome) * density.shape[2] + below
        before, after = density.take(index), density.take(index + 1)
        return np.log(np.maximum(before + (position - below) * (after - before), SMALLEST_DENSITY))

    def nll(self, model: BoundModel) -> float:
        """The negative log-likelihood of all trials."""
        return float(-self.count @ self.log_density(model))

    def resampled(self, random: np.random.Generator) -> Self:
        """As many trials at each coherence, drawn with replacement."""
        count = np.zeros_like(self.count)
        for level in range(self.coherences.size):
            counts = self.count[self.level == level]
            count[self.level == level] = random.multinomial(counts.sum(), counts / counts.sum())
        return replace(self, count=count)


def kept_density(model: BoundModel, coherences: np.ndarray, kept: tuple[float, float] | None) -> np.ndarray:
    """The model's density, given that the reaction time lies in the range that was ``kept``."""
    density = model.density(coherences)
    if kept is None:
        return density
    return density / np.maximum(density.sum(axis=1) @ inside(model, kept), SMALLEST_DENSITY)[:, None, None]


def inside(model: BoundModel, kept: tuple[float, float] | None) -> np.ndarray:
    """The seconds around each of the model's times that lie in the window, and in the range that was ``kept``."""
    low, high = kept or (0, model.window)
    return np.clip(
        np.minimum(model.times + GRID / 2, min(high, model.window)) - np.maximum(model.times - GRID / 2, low),
        0,
        GRID,
    )
