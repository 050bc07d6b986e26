"""Which of a model's parameters a fit moves, and the values of the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from populations.errors import InputError, unknown_name
from protocols.fitting.learning.animals import Coding
from protocols.fitting.learning.search import Problem
from protocols.fitting.models.model import Choices, Model, Term

# A parameter does nothing while the one that it qualifies is held at 0.
QUALIFIES = {"exponent": "sensitivity", "perseveration_rate": "perseveration", "habit_decay": "habit_rate"}


@dataclass(frozen=True)
class Plan:
    model: Model
    free: list[Term]
    fixed: dict[str, float]

    @classmethod
    def of(cls, model: Model, coding: Coding, fix: Mapping[str, float | str], free: Sequence[str]) -> "Plan":
        """Names that only another model of the same fit has are passed over."""
        fixed = {
            name: model.terms[name].checked(value, "--fix")
            for name, value in fix.items()
            if name in model.terms
        }
        idle = {name for name, other in QUALIFIES.items() if fixed.get(other) == 0} | idle_terms(coding)
        moved = [
            each
            for name, each in model.terms.items()
            if (each.fitted or name in free) and name not in fixed and name not in idle
        ]
        return cls(model, moved, {name: each.default for name, each in model.terms.items()} | fixed)

    def problem(self, trials: Choices, counted: np.ndarray) -> Problem:
        return Problem(self.model, self.free, self.fixed, trials, counted)


def idle_terms(coding: Coding) -> set[str]:
    """The parameters that have no effect in this task."""
    return (set() if coding.sees_stimulus else {"sensitivity", "exponent"}) | (
        set() if len(coding.options) == 2 else {"bias"}
    )


def check_names(models: Sequence[Model], fix: Mapping[str, float | str], free: Sequence[str]) -> None:
    known = {name for model in models for name in model.terms}
    for flag, names in (("--fix", fix), ("--free", free)):
        for name in names:
            if name not in known:
                raise unknown_name(f"parameter for {flag}:", name, known)
    if both := sorted(set(fix) & set(free)):
        raise InputError(f"{both[0]} cannot be both fixed and free.")
    for model in models:
        for name in set(fix) & set(model.terms):
            model.terms[name].checked(fix[name], "--fix")
