"""Responses that a table already holds, one for each trial."""

import re
from collections.abc import Mapping
from shlex import quote

import numpy as np

from populations.errors import InputError
from protocols.recordings.neural.matching import KEY_ROLES, match_trials, repeated_columns
from protocols.recordings.neural.response import MOST_RESPONSES, Response
from protocols.recordings.parsing.cell_values import is_number, shown, shown_list
from protocols.recordings.parsing.column_names import squeezed, usual_columns
from protocols.recordings.parsing.roles import ROLES
from protocols.recordings.parsing.table import Table
from protocols.runs.replays.record import Replay

EVENT_WORDS = {
    "stimulus": re.compile("stim|cue|dots"),
    "choice": re.compile("(?<!re)(?<!fr)action|choice|move|sacc"),
    "outcome": re.compile("outcome|reward|feedback"),
}
NEURAL = re.compile("response|dopamine|dff|photometry|fluorescence|signal|firing|spike|activity|neural|bold")
BOOKKEEPING = re.compile(r"(column|unnamed)\d+|id|index|row|.*(time|times|timestamps?|onset)(s|ms)?")
FEWEST_VALUES = 5  # that tell a measured response from a coded choice


def read_per_trial(table: Table, replay: Replay, chosen: Mapping[str, str | None]) -> list[Response]:
    events = {table.column_named(name, "--response"): event for name, event in chosen.items()}
    unit = table.find("unit")
    unit = None if unit in events else unit
    if unit:
        table.refuse(unit, table.labels(unit).isna(), "names no unit")
        table.assume(f"Each unit of {shown(unit)} is regressed alone (--column unit=).")
    trial = match_trials(table, replay, unit)
    keys = [column for role in KEY_ROLES if (column := table.find(role))]
    repeated = repeated_columns(table, replay, trial, keys + list(events))
    units = table.labels(unit).to_numpy(object) if unit else None
    return [
        Response(column, event or _event_of(table, column), trial, _values(table, column), units)
        for column, event in (events or dict.fromkeys(_likely_responses(table, repeated))).items()
    ]


def measured_columns(table: Table) -> list[str]:
    """The columns of numbers that are neither labels nor times. One bad cell does not hide a column."""
    labels = {table.find(role) for role in (*KEY_ROLES, "unit", "time")}
    found = []
    for column in table.names:
        if column in labels or BOOKKEEPING.fullmatch(squeezed(column)) or table.holds_arrays(column):
            continue
        cells = table.distinct(column, 100)
        if sum(map(is_number, cells)) > max(len(cells) / 2, 1):
            found.append(column)
    return found


def _values(table: Table, column: str) -> np.ndarray:
    return table.numbers(column, "response").to_numpy()


def _likely_responses(table: Table, repeated: list[str]) -> list[str]:
    measured = measured_columns(table)
    neural = [
        column
        for column in measured
        if NEURAL.search(squeezed(column)) and len(table.distinct(column, FEWEST_VALUES)) == FEWEST_VALUES
    ]
    new = [column for column in measured if column not in repeated]
    behaviour = {column for column in new for usual in ROLES.values() if usual_columns([column], usual)}
    likely = [
        column for column in measured if column in neural or (column in new and column not in behaviour)
    ]
    likely = neural if len(likely) > MOST_RESPONSES else likely or new
    if not 0 < len(likely) <= MOST_RESPONSES:
        raise InputError(
            f"{table.source} does not show which columns are the recorded responses. Its columns are "
            f"{shown_list(table.names)}. Name up to {MOST_RESPONSES} with --response COLUMN."
        )
    others = [column for column in new if column not in likely]
    table.assume(
        f"The responses are {shown_list(likely)}"
        + f", and not {shown_list(others, 8)}" * bool(others)
        + " (--response COLUMN)."
    )
    return likely


def _event_of(table: Table, column: str) -> str:
    named = [event for event, pattern in EVENT_WORDS.items() if pattern.search(squeezed(column))]
    option = f"--response {quote(f'{column}=EVENT')}"
    if len(named) > 1:
        raise InputError(
            f"{table.source}: by its name, {shown(column)} could follow the {' or the '.join(named)}. Give "
            f"{option}, where EVENT is stimulus, choice or outcome."
        )
    table.assume(
        f"By its name, {shown(column)} follows the {named[0]} ({option})."
        if named
        else f"{shown(column)} is taken to follow the outcome, so model and baseline both know the choice and "
        f"the reward. If it comes earlier, give {option}, where EVENT is stimulus or choice."
    )
    return named[0] if named else "outcome"
