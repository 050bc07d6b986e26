"""Subjects, sessions and blocks, and whether the rows are in the order of the trials."""

import numpy as np
import pandas as pd

from protocols.recordings.parsing.cell_values import is_number, shown
from protocols.recordings.parsing.column_names import squeezed
from protocols.recordings.parsing.table import Table

NESTING = ("subject", "session", "block")


def read_labels(table: Table, columns: dict[str, str]) -> pd.DataFrame:
    """Those of `NESTING` that are among ``columns``, as categories."""
    labels = pd.DataFrame(index=table.rows)
    for role in NESTING:
        if role in columns:
            labels[role] = table.spellings(columns[role])
            table.refuse(
                columns[role],
                labels[role].isna(),
                f"names no {role}",
                f"To do without, give --column {role}=",
            )
    return labels


def check_lone_names(table: Table, role: str, column: str, names: pd.Series) -> None:
    """A name on one row, among names on many, would quietly make a group of its own."""
    counts = names.value_counts()
    if not (counts == 1).any() or counts.median() < 5:
        return
    usual = {squeezed(name): name for name in counts.index[counts > 1]}
    for name in counts.index[counts == 1]:
        if squeezed(name) in usual and not is_number(name):
            table.refuse(
                column,
                names == name,
                f"occurs once, and looks like a slip for {shown(usual[squeezed(name)])}",
            )
    lone = names.isin(counts.index[counts == 1])
    table.assume(f"The {role} {shown(names[lone].iloc[0])} has only one trial (row {lone.idxmax()}).")


def numbered(labels: pd.DataFrame) -> pd.Series:
    """A number for each combination of these categories, from 0 in order of appearance."""
    numbers = np.zeros(len(labels), dtype=np.int64)
    for _, column in labels.items():
        # Three columns of up to 2 million categories each still fit.
        numbers = numbers * (len(column.cat.categories) + 1) + column.array.codes
    numbers = pd.factorize(numbers, size_hint=1024)[0]
    return pd.Series(numbers, labels.index)


def stretches(labels: pd.DataFrame, gathered: bool = True) -> pd.Series:
    """Gathers each subject's and session's rows, and numbers from 1 the runs of rows that share a block too.

    Unless ``gathered``, the numbers come back in the order of ``labels``.
    """
    sitting = numbered(labels.filter(["subject", "session"])).to_numpy()
    order = np.argsort(sitting.astype(np.min_scalar_type(len(labels) and sitting.max())), kind="stable")
    within = numbered(labels.filter(NESTING)).to_numpy() if "block" in labels else sitting
    numbers = np.cumsum(np.diff(within[order], prepend=-1) != 0)
    if gathered:
        return pd.Series(numbers, labels.index[order])
    numbers[order] = numbers.copy()
    return pd.Series(numbers, labels.index)


def fill_within(values: pd.Series, *groupings: pd.Series) -> pd.Series:
    """Gaps take the value before them, or else after them, in the first of ``groupings`` that has one."""
    for within in groupings:
        values = values.groupby(within).ffill().groupby(within).bfill()
    return values


def check_order(table: Table, column: str, labels: pd.DataFrame) -> None:
    """A `condition` among ``labels`` may count its own trials, as interleaved ones do."""
    numbers = table.numbers(column)
    if numbers.is_monotonic_increasing:
        return
    own = numbered(labels.filter(["condition"]))
    falls = numbers.groupby(stretches(labels, gathered=False) * (own.max() + 1) + own, sort=False).diff() < 0
    table.refuse(
        column,
        falls,
        "is lower than the trial before it",
        "Sort the rows by trial, or name the column at which the count restarts with --column session=NAME. "
        "To take the rows as they are, give --column trial=",
    )
