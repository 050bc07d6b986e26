"""A user's table of dots trials, in the project's terms. docs/your-data.md gives the rules."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.analysis.behaviour import by_coherence
from protocols.recordings.parsing.cell_values import counted, shown
from protocols.recordings.parsing.column_names import usual_columns
from protocols.recordings.parsing.columns import find_columns
from protocols.recordings.parsing.decisions import (
    leave_out_training,
    note_phases,
    note_poor_accuracy,
    read_decisions,
)
from protocols.recordings.parsing.evidence import Evidence, has_amount
from protocols.recordings.parsing.roles import ROLES
from protocols.recordings.parsing.table import Table
from protocols.recordings.parsing.times import in_seconds
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, read_cells

__all__ = ["TrialTable", "read_trials"]

OWN_COLUMNS = ("coherence", "correct", "rt", "choice", "direction")


class UnscoredError(InputError):
    """The table has choices, but nothing that tells which were correct."""


@dataclass(frozen=True, eq=False)
class TrialTable:
    """A user's ``trials``, and the ``assumptions`` made in reading them, as sentences to show that user.

    ``trials`` has `coherence` (an unsigned fraction), `correct` (0 or 1) and `rt` (s), the last two NaN where
    there was no response; `choice` and `direction` where they are known, as indices into ``choices``; and
    the file's other columns. With signed coherence, 1 is the positive side.

    ``unscored`` marks the trials at 0% for which the file names no correct answer. In order of reaction
    time they count in turn as correct and as errors, so both kinds have the same distribution.
    """

    trials: pd.DataFrame
    assumptions: list[str]
    choices: list[str] = field(default_factory=list)
    unscored: np.ndarray | None = field(default=None, repr=False)

    def part(self, rows: pd.Index) -> "TrialTable":
        """Some of the trials, by their index."""
        unscored = None if self.unscored is None else self.unscored[self.trials.index.get_indexer(rows)]
        return TrialTable(self.trials.loc[rows], self.assumptions, self.choices, unscored)

    def by_coherence(self) -> pd.DataFrame:
        """Counts, accuracy and mean reaction times at each coherence, with standard errors."""
        summary = by_coherence(self.trials)
        at_zero = self.trials["rt"][self.trials["coherence"] == 0].dropna()
        if self.unscored is not None and 0 < self.unscored.sum() == len(at_zero):
            zero = summary["coherence"] == 0
            summary.loc[zero, ["accuracy", "accuracy_sem"]] = 0.5, np.nan
            summary.loc[zero, ["rt_correct", "rt_error"]] = at_zero.mean()
            summary.loc[zero, ["rt_correct_sem", "rt_error_sem"]] = at_zero.sem()
        return summary


def read_trials(source: Source, options: TableOptions | None = None) -> TrialTable:
    """Read dots trials from a CSV, TSV, xlsx, MAT or NWB file, or from a data frame.

    A bad cell or an ambiguous file raises `InputError`, which names the row, the column or the option.
    """
    return trials_of(read_cells(source, options, ROLES))


def trials_of(table: Table) -> TrialTable:
    """Afterwards ``table`` has just the rows of the result."""
    columns = _dots_columns(table)
    leave_out_training(table)
    note_phases(table)
    decisions = read_decisions(table, columns)
    evidence, times, trials = decisions.evidence, decisions.times, decisions.scores
    assert evidence is not None and times is not None
    if "correct" not in trials:
        why = (
            f"{shown(columns['direction'])} has other values than the choices"
            if "direction" in columns
            else f"{evidence.kind} has no sign, and there is no column for direction"
        )
        advice = f"The choice does not tell whether a trial was correct, since {why}. "
        raise UnscoredError(str(table.lacks("correct", advice=advice)))
    if "direction" in columns and not ("choice" in trials and "direction" in trials):
        del columns["direction"]
    if evidence.signed:
        table.assume(
            f"{evidence.kind.capitalize()} is signed: its sign is the direction, and both directions are pooled."
        )
    trials.insert(0, "coherence", _as_coherence(table, evidence))

    responded, at_zero = decisions.responded & times.notna(), trials["coherence"] == 0
    unscored = responded & trials["correct"].isna() & at_zero
    if "choice" not in trials:
        # With no choice to show for it, a lone empty outcome is a missing response, as at other coherences.
        unscored &= trials["correct"][at_zero].isna().all()
    responded &= trials["correct"].notna() | unscored
    trials.insert(2, "rt", in_seconds(table, columns, times.where(responded)))
    for name in {"choice", "correct"} & set(trials):
        trials[name] = trials[name].where(responded)
    if (blank := trials["coherence"].isna()).any():
        _leave_out_blanks(table, evidence, blank)
        trials, unscored = trials[~blank].copy(), unscored[~blank]
    _share_out(table, trials, unscored)
    _note_responses(table, trials)
    note_poor_accuracy(table, trials["coherence"], trials["correct"], evidence.kind)

    for name in table.names:
        if name not in (columns.get(role) for role in OWN_COLUMNS):
            trials[f"{name} (file)" if name in OWN_COLUMNS else name] = table.as_found(name)
    return TrialTable(
        trials.reset_index(drop=True), table.assumptions, decisions.choices, unscored.to_numpy()
    )


def lacking_roles(columns: dict[str, str]) -> list[str]:
    """What a table with these columns lacks, to be read as dots trials."""
    found = {
        "coherence": has_amount(columns),
        "rt": {"rt", "movement"} & set(columns),
        "correct": {"correct", "choice"} & set(columns),
    }
    return [role for role, present in found.items() if not present]


def _dots_columns(table: Table) -> dict[str, str]:
    columns = find_columns(table)
    if lacking := lacking_roles(columns):
        raise table.lacks(*lacking)
    # Beside a coherence and an outcome, an "action" or an "arm" may be anything, and is not needed.
    spare = {"coherence", "correct", "choice"} <= set(columns) and "choice" not in table.options.columns
    if spare and not usual_columns([columns["choice"]], ROLES["choice"][:-1]):
        del columns["choice"]
    return columns


def _as_coherence(table: Table, evidence: Evidence) -> pd.Series:
    size = evidence.values.abs()
    if size.max() > 1:
        table.assume(f"Each level stands for a coherence: its share of the largest, {size.max():g}.")
        return (size / size.max()).round(9)
    return size


def _leave_out_blanks(table: Table, evidence: Evidence, blank: pd.Series) -> None:
    table.assume(
        f"Left out {counted(blank.sum(), 'row')} with no {evidence.kind} and no response (first: row "
        f"{blank.idxmax()})."
    )
    table.keep(~blank)
    if not len(table):
        raise InputError(f"{table.source} has no trials: column {shown(evidence.column)} is empty.")


def _share_out(table: Table, trials: pd.DataFrame, unscored: pd.Series) -> None:
    if unscored.any():
        order = trials["rt"][unscored].sort_values(kind="stable").index
        trials.loc[order, "correct"] = (np.arange(len(order)) + 1.0) % 2
        table.assume(
            f"At 0% coherence, {counted(len(order), 'trial')} had no correct answer. Half count as correct, "
            "so accuracy there is 0.5 by definition, and all count in the mean reaction times."
        )


def _note_responses(table: Table, trials: pd.DataFrame) -> None:
    if (silent := trials["rt"].isna()).any():
        table.assume(
            f"No response (no reaction time, choice or outcome) on {silent.sum():,} of "
            f"{counted(len(trials), 'trial')} (first: row {silent.idxmax()}). They are counted, but enter no "
            "accuracy or reaction time."
        )
