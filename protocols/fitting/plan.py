"""What the user asked to fit: which parameters are fixed, shared or varying."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from populations.errors import InputError, unknown_name
from protocols.fitting.model import RANGES

MAY_BE_ZERO = ("cost_growth", "lapse")
COSTS, BOUNDS = ("growing", "constant"), ("soft", "hard")


@dataclass(frozen=True)
class Plan:
    fixed: dict[str, float]
    vary: tuple[str, ...]
    soft: bool

    @classmethod
    def checked(
        cls,
        *,
        fix: Mapping[str, Any],
        free: Iterable[str],
        vary: Iterable[str],
        cost: str,
        bound: str,
        conditions: bool,
    ) -> Self:
        free, vary = tuple(free), tuple(dict.fromkeys(vary))
        for flag, value, known in (("--cost", cost, COSTS), ("--bound", bound, BOUNDS)):
            if value not in known:
                raise unknown_name(flag, str(value), known)
        for name in (*fix, *free, *vary):
            if name not in RANGES:
                raise unknown_name("parameter", str(name), RANGES)
        fixed = {name: _fixed_value(name, value) for name, value in fix.items()}
        if cost == "constant" and fixed.setdefault("cost_growth", 0.0):
            raise InputError("--cost constant holds cost_growth at 0, so --fix cannot give it another value.")
        if both := [name for name in (*free, *vary) if name in fixed]:
            raise InputError(f"{both[0]} is fixed, so it cannot be fitted too.")
        if "prior" not in (*free, *vary):
            fixed.setdefault("prior", 1.0)
        if vary and not conditions:
            raise InputError(
                "--vary frees a parameter across conditions. Name their column with --condition."
            )
        if conditions and not vary:
            if "reward_ratio" in fixed:
                raise InputError("With reward_ratio fixed, name what differs between conditions with --vary.")
            vary = ("reward_ratio",)
        return cls(fixed, vary, bound == "soft")

    def role(self, name: str) -> str:
        if name not in RANGES:
            return "derived"
        if name in self.fixed:
            return "fixed"
        return "varies" if name in self.vary else "shared" if self.vary else "fitted"


def _fixed_value(name: str, value: Any) -> float:
    limits = RANGES[name]
    low = 0 if name in MAY_BE_ZERO else limits.low
    try:
        if low <= float(value) <= limits.high:
            return float(value)
    except (TypeError, ValueError):
        pass
    unit = f" {limits.unit}" if limits.unit else ""
    raise InputError(
        f"{name} can be fixed at a number from {low:g} to {limits.high:g}{unit}, not at {value!r}."
    )
