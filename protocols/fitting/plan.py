"""What the user asked to fit: which parameters are fixed, shared or varying."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from populations.errors import InputError, unknown_name
from protocols.fitting.model import DERIVED, DRIFT, EXTRAS, PARAMETERS, BoundModel, Range

MAY_BE_ZERO = ("cost_growth", "lapse", "rate_variation")
COSTS, BOUNDS, EVIDENCE = ("growing", "constant"), ("soft", "hard"), ("proportional", "each")
SIDES = ("side_bias", "side_delay", "prior_bias")
NEUTRAL = {each.name: each.default for each in fields(BoundModel) if each.name in EXTRAS}
# What each form holds, unless the user fixes or frees it. The sides are fitted where the table has them.
FORMS: dict[str, dict[str, Any]] = {
    "standard": {"prior": 1.0, "prior_bias": 0.0, "rate_variation": 0.0, "cost_power": 2.0, "opponency": 0.5},
    "urgent": {"prior": 0.5, "prior_bias": 0.0, "spike_rate": 120.0, "cost_power": 8.0, "opponency": 0.0},
}
LEVEL_GAIN = 10.0  # with it, any drift in range stands for a coherence under 100%


def drift_name(level: str) -> str:
    return f"drift[{level}]"


def family(name: str) -> str:
    """All levels' drifts are one family, which `--vary drift` names."""
    return "drift" if re.fullmatch(r"drift\[.*\]", name, re.DOTALL) else name


def range_of(name: str) -> Range:
    return DRIFT if family(name) == "drift" else (PARAMETERS | DERIVED)[name]


@dataclass(frozen=True)
class Plan:
    """``asked`` are the parameters that the user named. ``hidden`` ones have no meaning for the table."""

    fixed: dict[str, float]
    vary: tuple[str, ...]
    soft: bool
    form: str
    asked: tuple[str, ...]
    hidden: tuple[str, ...] = ()

    @classmethod
    def checked(
        cls,
        *,
        fix: Mapping[str, Any],
        free: Iterable[str],
        vary: Iterable[str],
        form: str,
        cost: str,
        bound: str,
        evidence: str | None,
        conditions: bool,
    ) -> Self:
        free, vary = tuple(free), tuple(dict.fromkeys(vary))
        for flag, value, known in (
            ("--form", form, tuple(FORMS)),
            ("--cost", cost, COSTS),
            ("--bound", bound, BOUNDS),
            ("--evidence", evidence or EVIDENCE[0], EVIDENCE),
        ):
            if value not in known:
                raise unknown_name(flag, str(value), known)
        if "drift" in fix:
            raise InputError("Each level has its own drift. Name one, as in --fix 'drift[easy]=2'.")
        for name in (*(family(str(each)) for each in fix), *free, *vary):
            if name not in (*PARAMETERS, "drift"):
                raise unknown_name("parameter", str(name), [*PARAMETERS, "drift"])
        fixed = {name: _fixed_value(name, value) for name, value in fix.items()}
        if cost == "constant" and fixed.setdefault("cost_growth", 0.0):
            raise InputError("--cost constant holds cost_growth at 0, so --fix cannot give it another value.")
        if both := [name for name in (*free, *vary) if name in fixed]:
            raise InputError(f"{both[0]} is fixed, so it cannot be fitted too.")
        asked = (*(name for name, value in fixed.items() if NEUTRAL.get(name) != value), *free, *vary)
        fixed = {name: value for name, value in FORMS[form].items() if name not in asked} | fixed
        if vary and not conditions:
            raise InputError(
                "--vary frees a parameter across conditions. Name their column with --condition."
            )
        if conditions and not vary:
            if "reward_ratio" in fixed:
                raise InputError("With reward_ratio fixed, name what differs between conditions with --vary.")
            vary = ("reward_ratio",)
        return cls(fixed, vary, bound == "soft", form, asked)

    def suited(self, *, sided: bool, both_ways: bool, levels: Sequence[str], blank: bool) -> Self:
        """For a table that may have sides, levels that are shown ``both_ways``, and a ``blank`` level 0."""
        held: dict[str, float] = {}
        if not sided:
            held = dict.fromkeys(SIDES, 0.0)
            self._refuse(
                SIDES, "needs the side of each choice. Give --column choice=NAME, or a signed stimulus"
            )
        if not levels:
            drifts = [name for name in self.asked if family(name) == "drift"]
            self._refuse(drifts, "is for evidence by level. Give --evidence each")
            return replace(self, fixed=self.fixed | held)
        self._refuse(
            ["coherence_gain"],
            "is part of each level's drift here. Use --vary drift, or --evidence proportional",
        )
        if sided and not both_ways:
            held["side_bias"] = 0.0
            self._refuse(
                ["side_bias"], "is part of each level's drift, since no level is shown for both sides"
            )
        drifts = [drift_name(each) for each in levels]
        for name in self.fixed:
            if family(name) == "drift" and name not in drifts:
                raise unknown_name("parameter", name, drifts)
        held |= {"coherence_gain": LEVEL_GAIN} | ({drift_name("0"): 0.0} if blank else {})
        return replace(self, fixed=held | self.fixed, hidden=("coherence_gain", "sensitivity"))

    def parameters(self, levels: Sequence[str]) -> list[str]:
        """Of a condition with these named levels."""
        return [*PARAMETERS, *map(drift_name, levels)]

    def reported(self, levels: Sequence[str]) -> list[str]:
        unused = [name for name, value in NEUTRAL.items() if self.fixed.get(name) == value]
        return [name for name in (*self.parameters(levels), *DERIVED) if name not in (*unused, *self.hidden)]

    def role(self, name: str) -> str:
        if name in DERIVED:
            return "derived"
        if name in self.fixed:
            return "fixed"
        return "varies" if family(name) in self.vary else "shared" if self.vary else "fitted"

    def _refuse(self, names: Iterable[str], reason: str) -> None:
        for name in names:
            if name in self.asked:
                raise InputError(f"{name} {reason}.")


def _fixed_value(name: str, value: Any) -> float:
    limits = range_of(name)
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
