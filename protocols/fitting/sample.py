"""The trials that enter a fit, by group and condition, with a count of those that do not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.datasets import dots_source
from protocols.recordings.parsing.cell_values import counted
from protocols.recordings.parsing.column_names import named_columns
from protocols.recordings.parsing.groups import group_rows
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, name_of
from protocols.recordings.trials import read_trials

SUBJECT_COLUMNS = ("subject", "subj_idx", "participant", "monkey", "animal", "mouse", "rat")
MOST_GROUPS, MOST_CONDITIONS, MOST_COHERENCES = 200, 12, 50
LONGEST_RT = 30.0  # s

Key = tuple[str, str]  # group and condition


def key_name(key: Key) -> str:
    return ", ".join(filter(None, key)) or "all trials"


@dataclass(frozen=True, eq=False)
class Sample:
    """``parts`` holds the trials that can be fitted. A part is empty if none of its trials can."""

    name: str
    parts: dict[Key, pd.DataFrame]
    no_response: int
    excluded: int
    assumptions: list[str]

    @property
    def slowest(self) -> float:
        return max(rows["rt"].max() for rows in self.parts.values() if len(rows))


def read_sample(
    source: Source,
    options: TableOptions | None,
    by: Sequence[str],
    condition: Sequence[str],
    kept: tuple[float, float] | None,
) -> Sample:
    name = name_of(source)
    source, notes = dots_source(source)
    table = read_trials(source, options)
    trials = table.trials.assign(coherence=table.trials["coherence"].round(6))
    notes += table.assumptions + _pooling_notes(trials, [*by, *condition])

    responded = trials[["rt", "correct"]].notna().all(axis=1)
    usable = responded & trials["rt"].between(*(kept or (0, np.inf)))
    silent, excluded = int((~responded).sum()), int((responded & ~usable).sum())
    if silent:
        notes.append(f"The likelihood leaves out {counted(silent, 'trial')} with no response.")
    if kept:
        notes.append(
            f"Left out {counted(excluded, 'trial')} outside {kept[0]:g} to {kept[1]:g} s. The model's distributions "
            "are cut to the same range."
        )
    if not usable.any():
        raise InputError(f"{name} has no trial with a response{' in the range asked for' if kept else ''}.")
    if (slowest := trials["rt"][usable].max()) > LONGEST_RT:
        raise InputError(
            f"{name} has a reaction time of {slowest:g} s, and the limit is {LONGEST_RT:g} s. Leave slow trials out "
            "with --max-rt, or check the unit (--unit rt=ms)."
        )
    conditions = group_rows(trials, condition, "--condition", MOST_CONDITIONS)
    parts = {}
    for group, rows in group_rows(trials, by, "--by", MOST_GROUPS).items():
        for each, others in conditions.items():
            if len(both := rows.intersection(others)):
                parts[group, each] = part = trials.loc[both[usable[both]], ["coherence", "correct", "rt"]]
                if (levels := part["coherence"].nunique()) > MOST_COHERENCES:
                    raise InputError(
                        f"{name} has {levels:,} different coherences in {key_name((group, each))}, and the limit is "
                        f"{MOST_COHERENCES}. Group them into levels first."
                    )
    return Sample(name, parts, silent, excluded, notes)


def _pooling_notes(trials: pd.DataFrame, used: Sequence[str]) -> list[str]:
    taken = {column for each in used for column in named_columns(trials.columns, each)}
    found = {column for each in SUBJECT_COLUMNS for column in named_columns(trials.columns, each)} - taken
    return [
        f"All {trials[column].nunique():,} values of {column!r} are pooled. To fit each, add --by {column}."
        for column in sorted(found)
        if trials[column].nunique() > 1 and not used
    ]
