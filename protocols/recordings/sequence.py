"""Any table of choices, with or without a stimulus, trial by trial. docs/your-data.md gives the rules."""

from dataclasses import dataclass, field
from functools import cached_property
from shlex import quote

import pandas as pd

from populations.errors import InputError
from protocols.recordings.datasets import table_source
from protocols.recordings.parsing.cell_values import counted, shown, shown_list
from protocols.recordings.parsing.column_names import squeezed
from protocols.recordings.parsing.columns import find_columns
from protocols.recordings.parsing.decisions import (
    leave_out_totals,
    note_phases,
    read_decisions,
)
from protocols.recordings.parsing.episodes import (
    NESTING,
    check_lone_names,
)
from protocols.recordings.parsing.roles import ROLES
from protocols.recordings.parsing.sides import (
    UNCHOSEN,
    check_options,
    on_one_axis,
    refuse_silent_option,
)
from protocols.recordings.parsing.table import Table
from protocols.recordings.parsing.times import in_seconds, read_events
from protocols.recordings.parsing.trial_columns import (
    add_better,
    add_conditions,
    add_confidence,
    add_episodes,
    add_evidence,
    add_rewards,
    is_blank,
    is_in_order,
    side_is_hidden,
)
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, read_cells

__all__ = ["TrialSequence", "read_sequence"]

ORDER = (
    *(*NESTING, "episode", "responded", "choice", "stimulus", "strength", "condition", "reward", "correct"),
    *("better", "rt", "confidence", "stimulus_time", "response_time", "feedback_time"),
)


@dataclass(frozen=True, eq=False)
class TrialSequence:
    """``trials`` has a row for each of the file's, in its order and under its number there.

    It always has `responded`, and `episode`, a number that the trials share across which a learner carries
    on: those of a subject and session, or of a block if there are no sessions. It has these where the table
    gives or implies them:

    - `subject`, `session`, `block` and `condition`, spelled as in the file.
    - `choice` and `better`, as places in ``options``, and `correct` (0 or 1).
    - `stimulus`, the evidence for ``options[1]`` against ``options[0]``, and its size, `strength`.
      ``evidence`` says what they measure: coherence or contrast (as fractions), level, or side (-1 or 1).
    - `reward`, in which a loss is negative, and `confidence`.
    - `rt`, and on the session's clock `stimulus_time`, `response_time` and `feedback_time`, all in seconds.

    ``columns`` names the file's column for each role. If ``choice_may_be_accuracy``, nothing says whether
    the 0 and 1 of `choice` are two sides, or an error and a correct response. ``in_order`` is false if the
    trials' numbers show that the rows are not in the order in which they happened.
    """

    trials: pd.DataFrame
    options: list[str]
    columns: dict[str, str]
    assumptions: list[str]
    evidence: str | None
    choice_may_be_accuracy: bool
    in_order: bool
    _table: Table = field(repr=False)

    @cached_property
    def found(self) -> pd.DataFrame:
        """The file's own columns, with the index of ``trials``."""
        return pd.DataFrame({name: self._table.as_found(name) for name in self._table.names})

    def require_plain_choice(self) -> None:
        """Raise an `InputError` that asks what the choices are, if they may be accuracies."""
        if self.choice_may_be_accuracy:
            raise InputError(f"{self._table.source}: {_side_or_accuracy(self.columns['choice'])}")


def read_sequence(source: Source, options: TableOptions | None = None) -> TrialSequence:
    """Read choices from a CSV, TSV, xlsx, MAT or NWB file, a data frame, or a data set by its name.

    A bad cell or an ambiguous file raises `InputError`, which names the row, the column or the option.
    """
    source, credit = table_source(source)
    table = read_cells(source, options, ROLES)
    table.assumptions[:0] = credit
    return sequence_of(table)


def sequence_of(table: Table) -> TrialSequence:
    columns = find_columns(table)
    if not {"choice", "correct"} & set(columns):
        raise table.lacks("choice", "correct")
    described = ("condition", "stimulus", "level", "confidence")
    if set(columns) == {"correct"} and not any(map(table.find_spare, described)):
        raise table.lacks("coherence", "rt", "choice", advice="An outcome alone says too little. ")
    leave_out_totals(table, columns.get("choice") or columns["correct"])
    if "rt" in columns and "rt" not in table.options.columns and is_blank(table, columns["rt"]):
        del columns["rt"]
    note_phases(table)
    decisions = read_decisions(table, columns)
    if "choice" in columns:
        check_options(table, columns["choice"], decisions.labels["choice"], fewest=1)
    trials, options = on_one_axis(table, columns, decisions)
    answered = trials["choice" if "choice" in trials else "correct"].notna()
    if "choice" not in trials and decisions.evidence is not None and decisions.times is not None:
        # Where no trial without evidence is scored, its time alone shows the response.
        blank = decisions.evidence.values == 0
        answered |= blank & ~answered[blank].any()
    trials["responded"] = decisions.responded & answered
    if decisions.times is not None:
        trials["rt"] = in_seconds(table, columns, decisions.times.where(trials["responded"]))
    add_rewards(table, columns, trials)
    if "choice" in columns and {"reward", "correct"} & set(trials):
        won = trials["reward" if "reward" in trials else "correct"] > 0
        refuse_silent_option(table, columns["choice"], decisions.labels["choice"], won)
    kind = add_evidence(table, columns, trials, decisions.evidence, options)
    add_conditions(table, columns, trials)
    add_episodes(table, columns, trials)
    for role in trials.filter([*NESTING, "condition"]):
        check_lone_names(table, role, columns[role], trials[role])
    in_order = is_in_order(table, columns, trials)
    if kind == "side" and side_is_hidden(table, columns, trials):
        kind, trials = None, trials.drop(columns="stimulus")
    if kind is None and "choice" in trials:
        add_better(table, columns, trials, options)
    add_confidence(table, columns, trials)
    trials = trials.assign(**read_events(table, columns, trials))

    if (silent := ~trials["responded"]).any():
        table.assume(
            f"No response (no reaction time, choice or outcome) on {silent.sum():,} of "
            f"{counted(len(trials), 'trial')} (first: row {silent.idxmax()}). They are counted, but enter no "
            "accuracy or reaction time."
        )
    _note_unread(table, columns, trials)
    if unclear := _may_be_accuracy(table, columns, trials, options):
        table.assume(_side_or_accuracy(columns["choice"]))
    trials = trials[[name for name in ORDER if name in trials]]
    return TrialSequence(trials, options, columns, table.assumptions, kind, unclear, in_order, table)


def _note_unread(table: Table, columns: dict[str, str], trials: pd.DataFrame) -> None:
    """Since any role may be absent, a column under a name that is not known could otherwise go unnoticed."""
    used = {*columns.values(), *table.candidates("trial")}
    needs = {"stimulus": ("strength", "stimulus", "reward"), "rt": ("rt",), "subject": ("subject",)}
    absent = [role for role, names in needs.items() if not set(names) & set(trials)]
    if (unread := [name for name in table.names if name not in used]) and absent:
        table.assume(
            f"No column was found for {' or '.join(absent)}, and none of {shown_list(unread, 12)} has a role "
            "(--column ROLE=NAME)."
        )


def _may_be_accuracy(table: Table, columns: dict[str, str], trials: pd.DataFrame, options: list[str]) -> bool:
    if "choice" not in columns or "choice" in table.options.columns or {"correct", "reward"} & set(trials):
        return False
    return set(options) <= {"0", "1", "false", "true", UNCHOSEN} and "resp" in squeezed(columns["choice"])


def _side_or_accuracy(column: str) -> str:
    return (
        f"Nothing says whether {shown(column)} is the side that was chosen or whether the trial was correct. "
        f"Give --column {quote('choice=' + column)} for the first, or "
        f"--column {quote('correct=' + column)} for the second."
    )
