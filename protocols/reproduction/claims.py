"""A row of the tables: one measure, one criterion, and the one rule that turns them into a verdict."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

Kind = Literal["paper", "recording", "check"]
Verdict = Literal["yes", "partly", "no"]


@dataclass(frozen=True)
class Criterion:
    """A range, whose ends count unless it is ``strict``. Its words come from the numbers that judge."""

    low: float | None = None
    high: float | None = None
    strict: bool = False

    def met(self, values: np.ndarray) -> np.ndarray:
        """A value that could not be computed does not meet it."""
        low, high = -np.inf if self.low is None else self.low, np.inf if self.high is None else self.high
        return (low < values) & (values < high) if self.strict else (low <= values) & (values <= high)

    def words(self, unit: str) -> str:
        low, high = (None if each is None else f"{each:z.4g}" for each in (self.low, self.high))
        if low and high:
            text = f"Exactly {low}" if low == high else f"{low} to {high}"
        elif low:
            text = f"{'Above' if self.strict else 'At least'} {low}"
        else:
            text = f"{'Below' if self.strict else 'At most'} {high}"
        return text + _spaced(unit)


def above(limit: float) -> Criterion:
    return Criterion(low=limit, strict=True)


def below(limit: float) -> Criterion:
    return Criterion(high=limit, strict=True)


def at_least(limit: float) -> Criterion:
    return Criterion(low=limit)


def at_most(limit: float) -> Criterion:
    return Criterion(high=limit)


def within(centre: float, margin: float) -> Criterion:
    return Criterion(centre - margin, centre + margin)


def near(centre: float, share: float) -> Criterion:
    return within(centre, abs(centre) * share)


@dataclass(frozen=True)
class Claim:
    """``values`` has one number for each replicate: a seed, a network, or the one exact calculation.

    It may give them by level. ``reference`` is what the paper, the recording or the exact solution says,
    and ``see`` names a picture of the gallery.
    """

    kind: Kind
    figure: str
    claim: str
    reference: str
    criterion: Criterion
    values: Any
    note: str = ""
    digits: int = 2
    unit: str = ""
    see: str = ""

    def __post_init__(self) -> None:
        groups = self.values if isinstance(self.values, Mapping) else {"": self.values}
        numbers = {name: np.atleast_1d(np.array(each, dtype=float)) for name, each in groups.items()}
        if any(each.ndim != 1 or not each.size for each in numbers.values()):
            raise ValueError(f"{self.claim}: a row has one number for each replicate. Make it several rows.")
        object.__setattr__(self, "values", numbers)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        fields: dict[str, Any] = stored | {"criterion": Criterion(**stored["criterion"])}
        return cls(**fields)

    @property
    def met(self) -> np.ndarray:
        return self.criterion.met(np.concatenate(list(self.values.values())))

    @property
    def verdict(self) -> Verdict:
        return "yes" if self.met.all() else "partly" if self.met.mean() >= 0.5 else "no"

    @property
    def ours(self) -> list[str]:
        return [
            f"{name}: " * bool(name) + spread(each, self.digits, self.unit)
            for name, each in self.values.items()
        ]


def spread(values: Iterable[float | None], digits: int = 2, unit: str = "") -> str:
    """The median and range, as in ``0.91 (0.88 to 0.93)``."""
    numbers = np.array(list(values), dtype=float)
    known = numbers[~np.isnan(numbers)]
    if not known.size:
        return "undefined"
    middle, low, high = (f"{each:z.{digits}f}" for each in np.quantile(known, [0.5, 0, 1]))
    missing = f", {numbers.size - known.size} undefined" * (known.size < numbers.size)
    return middle + _spaced(unit) + f" ({low} to {high})" * (low != high) + missing


def _spaced(unit: str) -> str:
    return unit if unit in ("", "%") else f" {unit}"
