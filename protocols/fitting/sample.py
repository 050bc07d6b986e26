"""The trials that enter a fit, by group and condition, with a count of those that do not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from populations.errors import InputError, unknown_name
from protocols.fitting.coding import MOST_LEVELS, Coding, blank_level, read_timed_choices
from protocols.fitting.limits import LONGEST_RT, Limits, slowest_ordinary
from protocols.recordings.parsing.cell_values import counted, shown
from protocols.recordings.parsing.column_names import named_columns
from protocols.recordings.parsing.groups import group_rows
from protocols.recordings.sequence import TrialSequence
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, name_of

SUBJECT_COLUMNS = ("subject", "subj_idx", "participant", "monkey", "animal", "mouse", "rat")
MOST_GROUPS, MOST_CONDITIONS, MOST_COHERENCES = 200, 12, 50

Key = tuple[str, str]  # group and condition


def key_name(key: Key) -> str:
    return ", ".join(filter(None, key)) or "all trials"


@dataclass(frozen=True, eq=False)
class Sample:
    """``parts`` holds the trials that can be fitted. A part is empty if none of its trials can.

    ``blank`` says that the level 0 carries no evidence, so that its drift is not fitted.
    """

    name: str
    parts: dict[Key, pd.DataFrame]
    deadlines: dict[Key, float]
    coding: Coding
    blank: bool
    no_response: int
    excluded: int
    assumptions: list[str]

    @property
    def missed(self) -> int:
        return sum(int(rows["rt"].isna().sum()) for rows in self.parts.values())

    def strays(self, window: float) -> pd.Series:
        """The reaction times beyond the window, by row."""
        return pd.concat([rows["rt"][rows["rt"] > window] for rows in self.parts.values()]).sort_index()


def read_sample(
    source: Source,
    options: TableOptions | None,
    by: Sequence[str],
    condition: Sequence[str],
    limits: Limits,
    coding: Coding | str | None,
) -> Sample:
    """``coding`` is that of the fitted trials, or else what the user asked of the evidence."""
    name, sequence = name_of(source), read_timed_choices(source, options)
    coding = coding if isinstance(coding, Coding) else Coding.chosen(sequence, coding, name)
    trials, columns = coding.coded(sequence, name), _columns(sequence)
    notes = [
        each for each in sequence.assumptions if "order of the" not in each
    ]  # order does not matter here
    notes += coding.notes(sequence) + _pooling_notes(columns, [*by, *condition])

    conditions = group_rows(columns, condition, "--condition", MOST_CONDITIONS)
    places = {
        (group, each): both
        for group, rows in group_rows(columns, by, "--by", MOST_GROUPS).items()
        for each, others in conditions.items()
        if len(both := rows.intersection(others))
    }
    deadlines = _deadlines(limits, columns, places)
    silent = trials["rt"].isna()
    if deadlines:
        late = pd.concat([trials["rt"][rows] > deadlines[key] for key, rows in places.items()])
        trials.loc[late.index[late], ["rt", "correct"]] = np.nan
        notes.append(
            f"The likelihood counts as missed {counted(silent.sum(), 'trial')} with no response, and "
            f"{late.sum():,} with a response after the deadline."
        )
    elif silent.any():
        notes.append(
            f"The likelihood leaves out {counted(silent.sum(), 'trial')} with no response. If time ran out on "
            "them, give --deadline."
        )
    outside = trials["rt"].notna() & ~trials["rt"].between(*(limits.kept or (0, np.inf)))
    if limits.kept:
        notes.append(
            f"Left out {counted(outside.sum(), 'trial')} outside {limits.kept[0]:g} to {limits.kept[1]:g} s. The "
            "model's distributions are cut to the same range."
        )
    usable = ~outside & (trials["rt"].notna() | bool(deadlines))
    evidence = trials.columns[0]
    if (unplaced := usable & trials[evidence].isna()).any():
        notes.append(
            f"Left out {counted(unplaced.sum(), 'trial')} with no {evidence} (first: row {unplaced.idxmax()})."
        )
        usable &= ~unplaced
    if not trials["rt"][usable].notna().any():
        asked = " in the range asked for" if limits.kept or deadlines else ""
        raise InputError(f"{name} has no trial with a response{asked}.")
    parts = {key: trials.loc[rows[usable[rows]]] for key, rows in places.items()}
    for key, rows in parts.items():
        _check_part(rows, name, key)
    excluded = int((outside | (unplaced & ~silent)).sum())
    return Sample(name, parts, deadlines, coding, blank_level(sequence), int(silent.sum()), excluded, notes)


def _columns(sequence: TrialSequence) -> pd.DataFrame:
    """What `--by` and `--condition` can name: the file's columns, and the roles that were found."""
    trials = sequence.trials.rename(columns={"strength": str(sequence.evidence)})
    own = trials.filter(["coherence", "correct", "rt", "choice"])
    roles = [name for name in trials if not named_columns(sequence.found.columns, name)]
    return sequence.found.assign(**trials[roles].to_dict("series") | own.to_dict("series"))


def _deadlines(limits: Limits, columns: pd.DataFrame, places: dict[Key, pd.Index]) -> dict[Key, float]:
    if not isinstance(limits.deadline, str):
        return dict.fromkeys(places, limits.deadline) if limits.deadline else {}
    if not (found := named_columns(columns.columns, limits.deadline)):
        raise unknown_name("column for --deadline:", limits.deadline, columns.columns)
    seconds, deadlines = pd.to_numeric(columns[found[0]], errors="coerce"), {}
    if seconds.isna().any():
        raise InputError(f"Row {seconds.isna().idxmax()} of {shown(found[0])} holds no deadline in seconds.")
    for key, rows in places.items():
        if seconds[rows].nunique() > 1:
            raise InputError(
                f"{shown(found[0])} has several deadlines in {key_name(key)}. Add --condition {found[0]}."
            )
        deadlines[key] = limits.checked_deadline(float(seconds[rows].iloc[0]))
    return deadlines


def _check_part(rows: pd.DataFrame, name: str, key: Key) -> None:
    if rows["rt"].notna().any() and (slowest := slowest_ordinary(rows["rt"])) > LONGEST_RT:
        raise InputError(
            f"{name} has {counted((rows['rt'] > LONGEST_RT).sum(), 'reaction time')} over the limit of "
            f"{LONGEST_RT:g} s, up to {slowest:g} s: too many for lapses. Leave slow trials out with --max-rt, or "
            "check the unit (--unit rt=ms)."
        )
    evidence = rows.columns[0]
    most = MOST_LEVELS if evidence == "level" else MOST_COHERENCES
    if (levels := rows[evidence].nunique()) > most:
        raise InputError(
            f"{name} has {levels:,} different {evidence}s in {key_name(key)}, and the limit is {most}. Group them "
            "into fewer first."
        )


def _pooling_notes(trials: pd.DataFrame, used: Sequence[str]) -> list[str]:
    if used:
        return []
    found = [column for each in SUBJECT_COLUMNS for column in named_columns(trials.columns, each)]
    # The role's own name, which comes first, may only repeat a column of the file.
    return [
        f"All {trials[column].nunique():,} values of {column!r} are pooled. To fit each, add --by {column}."
        for column in found[-1:]
        if trials[column].nunique() > 1
    ]
