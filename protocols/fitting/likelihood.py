"""One condition's trials, counted in cells, and their likelihood under a model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from protocols.fitting.model import GRID, BoundModel

SMALLEST_DENSITY = 1e-12  # 1/s; keeps the search finite when lapses are fixed at 0
# The chance of a lapse beyond the window. It is not fitted, so that such a trial moves no estimate.
STRAY_SHARE = 1e-4
UNKNOWN = 2  # as a direction
MISSED = 2  # as an outcome


@dataclass(frozen=True, eq=False)
class Cells:
    """Trials with the same evidence, direction, outcome and millisecond share a cell, so a large table is no slower.

    ``kept`` is the range of reaction times that the table was cut to, if it was. Levels whose drift is fitted
    have ``names``, and get their ``coherences`` from `at`.
    """

    coherences: np.ndarray
    level: np.ndarray  # index into the coherences
    direction: np.ndarray
    outcome: np.ndarray
    rt: np.ndarray
    count: np.ndarray
    kept: tuple[float, float] | None = None
    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, trials: pd.DataFrame, kept: tuple[float, float] | None = None) -> Self:
        """From `coherence` or `level`, `correct`, `rt` (NaN if missed), and `direction` where it is known."""
        named = "level" in trials
        level, values = pd.factorize(trials["level" if named else "coherence"], sort=True)
        keys = {
            "level": level,
            "direction": trials.reindex(columns=["direction"])["direction"].fillna(UNKNOWN).to_numpy(int),
            "outcome": (1 - trials["correct"]).where(trials["rt"].notna(), MISSED).to_numpy(int),
            "rt": trials["rt"].fillna(0).to_numpy(float).round(3),
        }
        cells = pd.DataFrame(keys).value_counts(sort=False).reset_index()
        return cls(
            coherences=np.full(len(values), np.nan) if named else np.asarray(values, dtype=float),
            **{str(name): column.to_numpy() for name, column in cells.items()},
            kept=kept,
            names=tuple(values) if named else (),
        )

    @property
    def trials(self) -> int:
        return int(self.count.sum())

    @cached_property
    def times(self) -> np.ndarray:
        """The reaction time of each trial with a response."""
        return np.repeat(self.rt, self.count * (self.outcome != MISSED))

    def at(self, levels: Mapping[str, float]) -> Self:
        """With the coherence that stands for each named level."""
        return (
            replace(self, coherences=np.array([levels[each] for each in self.names])) if self.names else self
        )

    def log_density(self, model: BoundModel) -> np.ndarray:
        """For each cell. For missed trials it is a probability."""
        directed = model.density_by_direction(self.coherences)
        density = np.concatenate([directed, directed.mean(axis=1, keepdims=True)], axis=1)
        row, size = 3 * self.level + self.direction, density.shape[-1]
        position = self.rt / GRID
        below = np.minimum(position.astype(int), size - 2)
        index = (2 * row + (self.outcome == 1)) * size + below
        before, after = density.take(index), density.take(index + 1)
        found = before + (position - below) * (after - before)
        if model.deadline:
            found = np.where(self.outcome == MISSED, missed_share(model, density).take(row), found)
        if self.kept:
            found /= kept_share(model, density, self.kept).take(row)
        stray = self.rt > model.window
        found[stray] = STRAY_SHARE * model.window / (2 * self.rt[stray] ** 2)
        return np.log(np.maximum(found, SMALLEST_DENSITY))

    def nll(self, model: BoundModel) -> float:
        """The negative log-likelihood of all trials."""
        return float(-self.count @ self.log_density(model))

    def resampled(self, random: np.random.Generator) -> Self:
        """As many trials at each level of evidence, drawn with replacement."""
        count = np.zeros_like(self.count)
        for level in range(self.coherences.size):
            counts = self.count[self.level == level]
            count[self.level == level] = random.multinomial(counts.sum(), counts / counts.sum())
        return replace(self, count=count)


def kept_density(model: BoundModel, coherences: np.ndarray, kept: tuple[float, float] | None) -> np.ndarray:
    """The model's density, given that the trial is one of those that were ``kept``."""
    density = model.density(coherences)
    return density / kept_share(model, density, kept)[..., None, None]


def missed_share(model: BoundModel, density: np.ndarray) -> np.ndarray:
    """The probability of no response by the deadline. ``density`` ends in (outcome, time)."""
    if not model.deadline:
        return np.zeros(density.shape[:-2])
    return np.maximum(1 - density.sum(axis=-2) @ inside(model, None), 0)


def kept_share(model: BoundModel, density: np.ndarray, kept: tuple[float, float] | None) -> np.ndarray:
    """The probability that a trial is missed, or lies in the range that was ``kept``."""
    if kept is None:
        return np.ones(density.shape[:-2])
    share = density.sum(axis=-2) @ inside(model, kept) + missed_share(model, density)
    return np.maximum(share, SMALLEST_DENSITY)


def inside(model: BoundModel, kept: tuple[float, float] | None) -> np.ndarray:
    """The seconds around each of the model's times that lie in the window, the deadline and the ``kept`` range."""
    low, high = kept or (0, model.window)
    high = min(high, model.window, model.deadline or np.inf)
    return np.clip(
        np.minimum(model.times + GRID / 2, high) - np.maximum(model.times - GRID / 2, low), 0, GRID
    )
