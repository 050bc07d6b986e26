"""Coherences and times in the project's units. A unit is guessed only where one alone is plausible."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import counted, shown
from protocols.recordings.parsing.column_names import UNITS
from protocols.recordings.parsing.table import Table

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6}
PER_WHOLE = {"fraction": 1.0, "percent": 100.0, "permille": 1000.0}
SPELLED = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "fraction": "fractions"}
# The median reaction times that are plausible in each unit. They do not overlap.
USUAL_MEDIAN = {"s": (0.02, 15), "ms": (100, 15_000)}
LONGEST_RT = 60  # s
ANTICIPATION = 0.1  # s
RARE = 0.05  # of the trials


def given_unit(table: Table, role: str, known: Mapping[str, float]) -> str | None:
    if role not in table.options.units:
        return None
    unit = UNITS.get(table.options.units[role].strip().casefold())
    if unit not in known:
        raise InputError(f"--unit {role} takes {' or '.join(known)}, not {table.options.units[role]!r}.")
    return unit


def read_fractions(table: Table, column: str, role: str, values: pd.Series | None = None) -> pd.Series:
    """A coherence or a contrast as signed fractions, NaN where the cell is empty."""
    values = table.numbers(column, role) if values is None else values
    size = values.abs()
    unit, reason = given_unit(table, role, PER_WHOLE), "as given"
    if unit is None:
        if set(values[values < 0].unique()) <= {-1, -9, -99} and size[values > 0].nunique() > 2:
            table.refuse(
                column,
                (values < 0) & ~size.isin(values),
                f"looks like a code, being the only negative {role}",
                "Leave those trials out with --without COLUMN=VALUE, or if it is right, give --unit "
                f"{role}=UNIT.",
            )
        unit, reason = _fraction_unit(table, column, role, size)
    table.refuse(
        column,
        size > PER_WHOLE[unit],
        f"is more than full {role}, in {SPELLED.get(unit, unit)}",
        f"If the column is in tenths of a percent, give --unit {role}=permille." * (unit == "percent"),
    )
    table.assume(
        f"{role.capitalize()} is {shown(column)}, in {SPELLED.get(unit, unit)}, {reason} (--unit {role}=UNIT)."
    )
    return (values / PER_WHOLE[unit]).round(9)


def _fraction_unit(table: Table, column: str, role: str, size: pd.Series) -> tuple[str, str]:
    choose = f"Give --unit {role}=fraction or --unit {role}=percent."
    stated, above_zero = table.unit(column), size[size > 0]
    if stated in PER_WHOLE:
        in_name_only = stated != "fraction" and not table.unit_is_in_cells(column)
        if in_name_only and len(above_zero) and above_zero.max() <= 1:
            raise InputError(
                f"{table.source}: column {shown(column)} says {stated}, but nothing in it is over 1. {choose}"
            )
        return stated, "as the file says"
    if not (size > 1).any():
        if len(above_zero) and (above_zero == 1).all():
            raise InputError(f"{table.source}: the 1 in column {shown(column)} could be 1% or 100%. {choose}")
        return "fraction", "since no value is over 1"
    levels = above_zero.unique()
    twins = np.isin((100 * levels[levels < 1]).round(6), levels.round(6)).sum()
    small = (above_zero < 1).mean()
    if small >= 0.5 or (len(levels) <= 100 and (twins > 1 or levels.min() < 0.1)):
        odd, kind, rest = (
            (size > 1, "a percentage", "fractions")
            if small >= 0.5
            else (size.between(0, 1, "neither"), "a fraction", "percentages")
        )
        table.refuse(
            column,
            odd,
            f"looks like {kind} among {rest}",
            f"If all are percentages, give --unit {role}=percent.",
        )
    return "percent", "since values are over 1"


def duration_unit(table: Table, role: str, column: str, values: pd.Series) -> tuple[str, str]:
    """The unit of durations of about a reaction time, and the reason for it."""
    if unit := given_unit(table, role, PER_SECOND):
        return unit, "as given"
    stated, median = table.unit(column), values[values > 0].median()
    plausible = next((unit for unit, (low, high) in USUAL_MEDIAN.items() if low <= median <= high), None)
    choose = f"Give --unit {role}=s or --unit {role}=ms."
    if stated is None:
        if np.isnan(median):
            return "s", "for want of any value"
        counts_steps = plausible == "s" and median > 3 and not (values % 1).any()
        if plausible is None or counts_steps:
            raise InputError(
                f"{table.source}: the unit of {shown(column)} is unclear, with a median of {median:g}. "
                f"{choose}"
            )
        return plausible, f"since the median is {median:.4g}"
    if stated not in PER_SECOND:
        raise InputError(
            f"{table.source}: column {shown(column)} is in {stated}. Convert it to seconds or milliseconds."
        )
    if plausible not in (None, stated):
        raise InputError(
            f"{table.source}: column {shown(column)} should be in {SPELLED[stated]}, but its median is "
            f"{median:g}. {choose}"
        )
    return stated, "as the file says"


def span_unit(table: Table, role: str, column: str, typical: float) -> str:
    """The unit of a column of events, given the ``typical`` length of a trial in that unit."""
    unit, reason = given_unit(table, role, PER_SECOND), "as given"
    if unit is None:
        unit, reason = table.unit(column), "as the file says"
    if unit is None:
        unit, reason = (
            "s" if typical <= LONGEST_RT else "ms" if 100 <= typical <= 30_000 else None,
            "by their size",
        )
    if unit not in PER_SECOND:
        raise InputError(
            f"{table.source}: the times in {shown(column)} are not plainly in seconds or milliseconds. "
            f"Give --unit {role}=s or --unit {role}=ms."
        )
    table.assume(f"The times in {shown(column)} are in {SPELLED[unit]}, {reason} (--unit {role}=UNIT).")
    return unit


def reaction_times(
    table: Table, column: str, values: pd.Series, role: str = "rt", origin: str = ""
) -> pd.Series:
    """``values`` in seconds. They are from ``column``, and NaN on the trials that have no response."""
    if_missing = f"If it means no response, give --missing {role}=VALUE."
    table.refuse(column, values < 0, "gives a negative reaction time", if_missing)
    unit, reason = duration_unit(table, role, column, values)
    seconds = values / PER_SECOND[unit]
    if role not in table.options.units:
        advice = f"{if_missing} If it is right, give --unit {role}={unit}."
        among = f"among times in {SPELLED[unit]}"
        # A rare long time is a pause, unless it would pass for a usual time in the next smaller unit.
        slow = seconds > LONGEST_RT
        if slow.any() and slow.sum() <= max(1, RARE * seconds.count()):
            slow &= seconds > 1000 * seconds.quantile(RARE) / 2
        table.refuse(column, slow, f"is over {LONGEST_RT} s, {among}", advice)
        if unit != "s":
            table.refuse(
                column,
                values.between(0, 3, "neither") & (values % 1 > 0),
                f"looks like seconds, {among}",
                advice,
            )
        longest = values.max()
        if longest in (9.999, 99, 99.99, 999, 9999, 99999) and longest > 2 * values[values < longest].max():
            table.refuse(column, values == longest, "looks like a code, not a time", advice)
    table.assume(
        f"Reaction time is {origin or shown(column)}, in {SPELLED[unit]}, {reason} (--unit {role}=UNIT)."
    )
    return seconds.round(12)


def refuse_codes(table: Table, column: str, role: str, values: pd.Series) -> None:
    """A 999 far from all other values stands for a missing one."""
    size = values.abs()
    largest = size.max()
    if (
        role not in table.options.units
        and largest in (99, 999, 9999)
        and largest > 5 * size[size < largest].max() > 0
    ):
        table.refuse(
            column,
            size == largest,
            f"looks like a code, not a {role}",
            f"If it means none, give --missing {role}=VALUE. If it is right, give --unit {role}=points.",
        )


def note_extremes(table: Table, rt: pd.Series) -> None:
    for odd, what in (
        (rt < ANTICIPATION, f"under {1000 * ANTICIPATION:g} ms"),
        (rt > 10 * rt.median(), "over ten times the median"),
        (rt > LONGEST_RT, f"over {LONGEST_RT} s"),
    ):
        if odd.any():
            table.assume(f"Kept {counted(odd.sum(), 'reaction time')} {what} (first: row {odd.idxmax()}).")
