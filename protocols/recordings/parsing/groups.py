"""Parting a user's trials by the values of some columns, such as the subject."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from populations.errors import InputError, unknown_name
from protocols.recordings.parsing.cell_values import label_of
from protocols.recordings.parsing.column_names import named_columns


def group_rows(trials: pd.DataFrame, columns: Sequence[str], flag: str, most: int) -> dict[str, pd.Index]:
    """Each group's rows, under a name such as "subject AB". With no columns there is one group, named ""."""
    if not columns:
        return {"": trials.index}
    keys = {}
    for wanted in columns:
        found = named_columns(trials.columns, wanted)
        if not found:
            raise unknown_name(f"column for {flag}:", wanted, trials.columns)
        column = trials[found[0]]
        keys[found[0]] = column if pd.api.types.is_numeric_dtype(column) else _one_spelling(column)
    groups = pd.DataFrame(keys).groupby(list(keys), dropna=False)
    if groups.ngroups > most:
        raise InputError(f"{flag} gives {groups.ngroups:,} groups, and the limit is {most:,}.")
    return {
        ", ".join(f"{name} {_name(value)}" for name, value in zip(keys, values, strict=True)): rows.index
        for values, rows in groups
    }


def _one_spelling(column: pd.Series) -> pd.Series:
    """Names that differ only in case are one subject, under the spelling that comes first."""
    text = column.astype(object).where(column.notna(), "").map(str)
    return text.groupby(text.str.casefold()).transform("first")


def _name(value: Any) -> str:
    return (value if isinstance(value, str) else label_of(value)) or "(empty)"
