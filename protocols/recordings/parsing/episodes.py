"""Subjects, sessions and blocks, and whether the rows are in the order of the trials."""

import numpy as np
import pandas as pd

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


def numbered(labels: pd.DataFrame) -> pd.Series:
    """A number for each combination of these categories, from 0 in order of appearance."""
    numbers = np.zeros(len(labels), dtype=np.int64)
    for _, column in labels.items():
        numbers = pd.factorize(numbers * (len(column.cat.categories) + 1) + column.cat.codes.to_numpy() + 1)[
            0
        ]
    return pd.Series(numbers, labels.index)


def stretches(labels: pd.DataFrame) -> pd.Series:
    """Gathers each subject's and session's rows, and numbers from 1 the runs of rows that share a block too."""
    sitting = numbered(labels.filter(["subject", "session"])).sort_values(kind="stable")
    within = numbered(labels.filter(NESTING)).loc[sitting.index]
    return (within != within.shift()).cumsum()


def fill_within(values: pd.Series, *groupings: pd.Series) -> pd.Series:
    """Gaps take the value before them, or else after them, in the first of ``groupings`` that has one."""
    for within in groupings:
        values = values.groupby(within).ffill().groupby(within).bfill()
    return values


def check_order(table: Table, column: str, stretch: pd.Series) -> None:
    falls = table.numbers(column).loc[stretch.index].groupby(stretch).diff() < 0
    table.refuse(
        column,
        falls.loc[table.rows],
        "is lower than the trial before it",
        "Sort the rows by trial, or name the column at which the count restarts with --column session=NAME. "
        "To take the rows as they are, give --column trial=",
    )
