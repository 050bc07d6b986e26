"""What was shown: a coherence, a contrast, one column for each side, a level, or a named condition."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from protocols.recordings.parsing.cell_values import is_number, shown
from protocols.recordings.parsing.column_names import squeezed
from protocols.recordings.parsing.quantities import read_fractions
from protocols.recordings.parsing.responses import in_order, response_labels, spelled_out
from protocols.recordings.parsing.table import Table

MOST_CONDITIONS = 50
AMOUNTS = ("coherence", "contrast", "left", "stimulus", "level")  # the roles that give an amount of evidence


@dataclass(frozen=True, eq=False)
class Evidence:
    """``kind`` is coherence or contrast, whose ``values`` are fractions, or else level."""

    values: pd.Series
    kind: str
    column: str
    signed: bool


def find_evidence(table: Table) -> dict[str, str]:
    """One source of evidence: the one that the options name, or else the most specific."""
    given = [role for role in (*AMOUNTS, "right") if table.options.columns.get(role)]
    for role in sorted(AMOUNTS, key=lambda each: each not in given):
        if role == "left":
            sides = {side: name for side in ("left", "right") if (name := table.find(side))}
            if len(sides) == 2:
                return sides
            if {"left", "right"} & set(given):
                raise table.lacks(*({"left", "right"} - set(sides)), advice="Each side needs its column. ")
        elif (name := table.find(role)) and _is_amount(table, role, name):
            return {role: name}
    return {}


def _is_amount(table: Table, role: str, column: str) -> bool:
    if role == "coherence":
        return True
    found = table.distinct(column, MOST_CONDITIONS)
    if 2 * sum(map(is_number, found)) <= len(found):
        return False
    values = table.numbers(column, role).dropna()
    if role != "stimulus":
        return bool((values > 0).any())  # a logarithm may be negative throughout, and is no side
    # Stimuli that are numbered 1 and 2, or -1 and 1, are categories.
    if (values < 0).any():
        return not (values.abs() == 1).all() or (role in table.options.columns and not _has_other(table))
    return role in table.options.columns and len(found) > 2


def _has_other(table: Table) -> bool:
    return any(table.find_spare(role) for role in ("coherence", "contrast", "level"))


def has_amount(columns: dict[str, str]) -> bool:
    return any(role in columns for role in AMOUNTS)


def names_the_answer(table: Table, column: str, choice: str) -> bool:
    """Whether a column of stimuli holds the labels of the choices, and so the right one on each trial."""
    if len(table.distinct(column, MOST_CONDITIONS)) >= MOST_CONDITIONS:
        return False
    stimuli = set(in_order(spelled_out(table.labels(column))))
    chosen = set(in_order(spelled_out(response_labels(table, choice, "choice"))))
    return len(stimuli) > 1 and (stimuli <= chosen or (len(stimuli) == 2 and chosen <= stimuli))


def read_evidence(table: Table, columns: dict[str, str]) -> Evidence | None:
    if "left" in columns:
        return _difference(table, columns["left"], columns["right"])
    role = next((role for role in AMOUNTS if role in columns), None)
    if role is None:
        return None
    column = columns[role]
    kind = role if role in ("coherence", "contrast") else _kind(column)
    if kind == "level" and role not in table.options.units:
        values = table.numbers(column, role).round(9)
        table.assume(f"The evidence is {shown(column)}, as it stands (--column {role}=NAME).")
    else:
        values = read_fractions(table, column, role)
    return Evidence(values, kind, column, bool((values < 0).any()))


def _kind(column: str) -> str:
    name = squeezed(column)
    return "contrast" if "contrast" in name else "coherence" if "coh" in name else "level"


def _difference(table: Table, left: str, right: str) -> Evidence:
    kind = _kind(right)
    on_left, on_right = table.numbers(left, "left"), table.numbers(right, "right")
    for column, values in ((left, on_left), (right, on_right)):
        table.refuse(column, values < 0, "is negative, in a column for one side")
    difference = (on_right.fillna(0) - on_left.fillna(0)).where(on_left.notna() | on_right.notna())
    if kind != "level":
        larger = np.fmax(on_left, on_right)
        column = left if on_left.max() > on_right.max() else right
        difference *= (read_fractions(table, column, kind, larger) / larger).fillna(0)
    table.assume(f"The evidence is {shown(right)} less {shown(left)}, where an empty side counts as 0.")
    return Evidence(difference.round(9) + 0.0, kind, right, True)
