"""A model of choices: its parameters, and the probabilities that it gives to an animal's options."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from scipy.special import logit

from populations.errors import InputError

LARGEST = 1e3


@dataclass(frozen=True)
class Term:
    """A parameter. It is searched on a ``scale`` without limits, where its prior is normal around ``typical``.

    ``plain`` is its value where it is not fitted, if that is not the typical one. The likelihood of a
    ``stepped`` parameter is a staircase.
    """

    name: str
    meaning: str
    typical: float
    scale: Literal["share", "positive", "signed"]
    spread: float = 1.5
    plain: float | None = None
    fitted: bool = True
    stepped: bool = False
    ends_allowed: bool = True

    @property
    def default(self) -> float:
        return self.typical if self.plain is None else self.plain

    @property
    def centre(self) -> float:
        return float({"share": logit, "positive": np.log, "signed": float}[self.scale](self.typical))

    def value(self, place: float) -> float:
        if self.scale == "signed":
            return float(place)
        grown = math.exp(min(max(place, -30), 30))
        return grown / (1 + grown) if self.scale == "share" else grown

    def checked(self, given: float | str, flag: str) -> float:
        low, high = {"share": (0, 1), "positive": (0, LARGEST), "signed": (-LARGEST, LARGEST)}[self.scale]
        try:
            value = float(given)
        except (TypeError, ValueError):
            value = np.nan
        if not (low <= value <= high if self.ends_allowed else low < value < high):
            span = f"from {low:g} to {high:g}" if self.ends_allowed else f"above {low:g} and below {high:g}"
            raise InputError(f"{flag} {self.name} takes a number {span}, not {given!r}.")
        return value


def held(*terms: Term) -> tuple[Term, ...]:
    """The same parameters, fitted only on request."""
    return tuple(replace(each, fitted=False) for each in terms)


@dataclass(frozen=True, eq=False)
class Choices:
    """Trials in the order of play, in the models' units. ``choice`` is -1 where there was no response."""

    first: np.ndarray  # the learner starts afresh
    stimulus: np.ndarray
    choice: np.ndarray
    reward: np.ndarray
    options: int
    sees_stimulus: bool

    def __getitem__(self, rows: np.ndarray | slice) -> "Choices":
        arrays = self.first[rows], self.stimulus[rows], self.choice[rows], self.reward[rows]
        return Choices(*arrays, self.options, self.sees_stimulus)

    @cached_property
    def evidence(self) -> Callable[[float, float], np.ndarray]:
        """Each trial's log odds, from a sensitivity and an exponent. Most steps of a search change neither."""
        levels, places = np.unique(self.stimulus, return_inverse=True)
        return lru_cache(1)(lambda gain, power: (gain * np.sign(levels) * np.abs(levels) ** power)[places])


@dataclass(frozen=True)
class Model:
    """``kernel`` is given the model's ``own`` parameters, then those of the ``senses`` and the ``leanings``."""

    name: str
    description: str
    own: tuple[Term, ...]
    senses: tuple[Term, ...]
    leanings: tuple[Term, ...]
    kernel: Callable[..., None] = field(repr=False)
    tables: Callable[[Choices], tuple] = field(default=lambda _: (), repr=False)

    @cached_property
    def terms(self) -> dict[str, Term]:
        return {each.name: each for each in (*self.own, *self.senses, *self.leanings)}

    def probabilities(self, values: Mapping[str, float], trials: Choices) -> np.ndarray:
        """As (trial, option). A trial's row depends on its stimulus and on earlier trials alone."""
        evidence = trials.evidence(values["sensitivity"], values["exponent"])
        own, leanings = (
            tuple(float(values[each.name]) for each in terms) for terms in (self.own, self.leanings)
        )
        found = np.empty((trials.choice.size, trials.options))
        arrays = trials.first, evidence, trials.choice, trials.reward
        self.kernel(own, leanings, *arrays, found, *self.tables(trials))
        return found
