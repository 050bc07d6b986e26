"""Any table of choices, with or without a stimulus, trial by trial. docs/your-data.md gives the rules."""

from dataclasses import dataclass, field
from functools import cached_property
from shlex import quote

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.datasets import table_source
from protocols.recordings.parsing.cell_values import counted, is_number, shown, shown_list
from protocols.recordings.parsing.column_names import squeezed
from protocols.recordings.parsing.columns import find_columns, is_bandit
from protocols.recordings.parsing.decisions import (
    leave_out_totals,
    note_phases,
    note_poor_accuracy,
    read_decisions,
)
from protocols.recordings.parsing.episodes import NESTING, check_order, numbered, read_labels
from protocols.recordings.parsing.evidence import MOST_CONDITIONS, Evidence, has_amount
from protocols.recordings.parsing.quantities import refuse_codes
from protocols.recordings.parsing.responses import CONVINCING, NO_TIME, decoded
from protocols.recordings.parsing.rewards import NAME_THE_WINS, read_better, read_rewards
from protocols.recordings.parsing.roles import ROLES
from protocols.recordings.parsing.sides import (
    UNCHOSEN,
    all_directions,
    check_options,
    on_one_axis,
    refuse_silent_option,
)
from protocols.recordings.parsing.table import Table
from protocols.recordings.parsing.times import in_seconds, read_events
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, read_cells

__all__ = ["TrialSequence", "read_sequence"]

ORDER = (
    *(*NESTING, "episode", "responded", "choice", "stimulus", "strength", "condition", "reward", "correct"),
    *("better", "rt", "confidence", "stimulus_time", "response_time", "feedback_time"),
)
SHORTEST_RUN = 5  # trials, on average, for which an option must stay right to count as the better one
CONFIDENCE_WORDS = {"low": 1.0, "medium": 2.0, "high": 3.0}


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
    note_phases(table)
    decisions = read_decisions(table, columns)
    if "choice" in columns:
        check_options(table, columns["choice"], decisions.labels["choice"], fewest=1)
    trials, options = on_one_axis(table, columns, decisions)
    trials["responded"] = decisions.responded & trials["choice" if "choice" in trials else "correct"].notna()
    if decisions.times is not None:
        trials["rt"] = in_seconds(table, columns, decisions.times.where(trials["responded"]))
    _add_rewards(table, columns, trials)
    if "choice" in columns and {"reward", "correct"} & set(trials):
        won = trials["reward" if "reward" in trials else "correct"] > 0
        refuse_silent_option(table, columns["choice"], decisions.labels["choice"], won)
    kind = _add_evidence(table, columns, trials, decisions.evidence, options)
    _add_conditions(table, columns, trials)
    _add_episodes(table, columns, trials)
    in_order = _is_in_order(table, columns, trials)
    if kind is None and "choice" in trials:
        _add_better(table, columns, trials, options)
    _add_confidence(table, columns, trials)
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


def _spare(table: Table, columns: dict[str, str], role: str) -> str | None:
    """A column for this role that has no other yet."""
    column = table.find_spare(role)
    return None if column is None or column in columns.values() or table.holds_arrays(column) else column


def _add_rewards(table: Table, columns: dict[str, str], trials: pd.DataFrame) -> None:
    column = columns.get("reward") or _spare(table, columns, "reward")
    if column is None:
        return
    coded = is_bandit(columns) or "correct" not in columns
    columns["reward"], responded = column, trials["responded"]
    reward = read_rewards(table, columns, responded, coded)
    refuse_codes(table, column, "reward", reward.where(responded))
    if "reward" not in table.options.units and set(reward[responded].unique()) == {1, 2}:
        raise InputError(
            f"{table.source}: the 1 and 2 of {shown(column)} may be codes or amounts. {NAME_THE_WINS} If they "
            "are amounts, give --unit reward=points."
        )
    trials["reward"] = reward
    if "correct" in trials and has_amount(columns):
        scored = trials["correct"].notna()
        if (
            scored.any()
            and ((reward > 0) == (trials["correct"] == 1))[scored].all()
            and (responded & ~scored).any()
        ):
            trials["correct"] = trials["correct"].fillna((reward > 0).astype(float).where(responded))
            table.assume("With no evidence for either side, a trial counts as correct if it was rewarded.")


def _add_evidence(
    table: Table, columns: dict[str, str], trials: pd.DataFrame, evidence: Evidence | None, options: list[str]
) -> str | None:
    """Adds `strength` and `stimulus`, and returns their kind."""
    if (
        evidence is not None
        and "level" in columns
        and "correct" in trials
        and _falls(table, evidence, trials)
    ):
        table.assume(
            f"Accuracy falls as {shown(evidence.column)} rises, so it is no strength of evidence, and its values "
            "are taken as conditions (--column level=NAME)."
        )
        columns["condition"], evidence = columns.pop("level"), None
    side = None
    if "direction" in trials and len(options) == 2:
        side = 2 * all_directions(table, trials["direction"]) - 1
    if evidence is None:
        if side is None or not ("direction" in columns or "condition" in columns):
            return None
        trials["stimulus"] = side
        return "side"
    trials["strength"] = size = evidence.values.abs()
    if evidence.signed:
        trials["stimulus"] = evidence.values + 0.0
    elif side is not None:
        trials["stimulus"] = (size * side).mask(size == 0, 0.0)
    if "correct" in trials:
        note_poor_accuracy(table, size, trials["correct"], evidence.kind)
    return evidence.kind


def _falls(table: Table, evidence: Evidence, trials: pd.DataFrame) -> bool:
    """A "difficulty" may count either way."""
    pairs = pd.DataFrame({"level": evidence.values, "correct": trials["correct"]}).dropna()
    if evidence.signed or "level" in table.options.columns or (pairs.nunique() < 2).any():
        return False
    return bool(pairs["level"].corr(pairs["correct"]) * np.sqrt(len(pairs)) < -CONVINCING / 2)


def _add_conditions(table: Table, columns: dict[str, str], trials: pd.DataFrame) -> None:
    roles = ("condition",) if "strength" in trials else ("condition", "level", "contrast", "stimulus")
    named = columns.pop("condition", None)
    column = named or next(filter(None, (_spare(table, columns, role) for role in roles)), None)
    if column is None:
        return
    if (
        len(table.distinct(column, MOST_CONDITIONS + 1)) > MOST_CONDITIONS
        and "condition" not in table.options.columns
    ):
        table.assume(
            f"{shown(column)} has too many values to be read as conditions (--column condition=NAME)."
        )
        return
    names = table.spellings(column)
    if names.notna().any():
        columns["condition"], trials["condition"] = column, names
        table.assume(
            f"The conditions are {shown_list(names.cat.categories, 8)}, from {shown(column)} (--column condition=NAME)."
        )


def _add_episodes(table: Table, columns: dict[str, str], trials: pd.DataFrame) -> None:
    for role in NESTING:
        if (column := table.find(role)) and column not in columns.values():
            columns[role] = column
    if (element := table.cells.element) and element not in columns.values():
        _add_elements(table, columns, element)
    labels = read_labels(table, columns)
    if (
        "block" in labels
        and "block" not in table.options.columns
        and numbered(labels).max() + 1 == len(labels) > 2
    ):
        table.assume(
            f"{shown(columns.pop('block'))} changes on every row, so it is no block (--column block=NAME)."
        )
        del labels["block"]
    trials[list(labels)] = labels
    outer = labels.drop(columns="block", errors="ignore") if "session" in labels else labels
    trials["episode"] = numbered(outer)
    named = ", ".join(f"{role} is {shown(columns[role])}" for role in labels)
    table.assume(
        f"Rows are in the order of the trials, and learning starts afresh with each {' and '.join(outer)} ({named})."
        if named
        else "Rows are in the order of the trials, and are one session of one subject."
    )


def _is_in_order(table: Table, columns: dict[str, str], trials: pd.DataFrame) -> bool:
    """Rows out of order are refused on a bandit, where nothing can be said without the order."""
    column = _spare(table, columns, "trial")
    if column and squeezed(column) != "id":
        try:
            check_order(table, column, trials)
        except InputError as error:
            if is_bandit(columns):
                raise
            table.assume(f"The order of the rows is in doubt. {error}")
            return False
    return True


def _add_elements(table: Table, columns: dict[str, str], element: str) -> None:
    """No learner carries on from one element of a struct array to the next."""
    known = numbered(read_labels(table, columns))
    order = ("subject", "session") if "block" in columns else ("session", "subject", "block")
    role = next((each for each in order if each not in (*columns, *table.options.columns)), None)
    if role and (table.numbers(element).groupby(known).nunique() > 1).any():
        columns[role] = element


def _add_better(table: Table, columns: dict[str, str], trials: pd.DataFrame, options: list[str]) -> None:
    if column := _spare(table, columns, "better"):
        columns["better"] = column
        unchosen = [name for name in table.distinct(column, 3) if name not in options]
        if len(unchosen) == 1 and trials["choice"].nunique() == 1:
            options[1 - int(trials["choice"].max())] = unchosen[0]
        trials["better"] = read_better(table, column, trials["choice"], options)
        if "correct" not in trials:
            trials["correct"] = (
                (trials["choice"] == trials["better"]).astype(float).where(trials["responded"])
            )
            table.assume(f"A trial is correct if its choice is the better option, {shown(column)}.")
    elif "direction" in trials:
        known = trials["direction"].dropna()
        changes = known.groupby(trials["episode"]).diff().abs()
        if SHORTEST_RUN * changes.sum() <= changes.count():
            trials["better"] = trials["direction"]


def _add_confidence(table: Table, columns: dict[str, str], trials: pd.DataFrame) -> None:
    rivals = (
        [table.find("confidence")]
        if "confidence" in table.options.columns
        else table.candidates("confidence")
    )
    usable = [
        name for name in rivals if name and name not in columns.values() and not table.holds_arrays(name)
    ]
    if not usable:
        return
    # Of two, one is usually the other in a few steps.
    column = max(usable, key=lambda name: len(table.distinct(name, 100)))
    found = table.distinct(column, 100)
    if found and set(found) <= set(CONFIDENCE_WORDS):
        values = decoded(table.labels(column), CONFIDENCE_WORDS)
    elif any(map(is_number, found)):
        values = table.numbers(column, "confidence", NO_TIME).where(trials["responded"])
        refuse_codes(table, column, "confidence", values)
    else:
        table.assume(f"{shown(column)} holds no numbers, and is not read as confidence.")
        return
    columns["confidence"], trials["confidence"] = column, values.where(trials["responded"])
    table.assume(f"Confidence is {shown(column)} (--column confidence=NAME).")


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
