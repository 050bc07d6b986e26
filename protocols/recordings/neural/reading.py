"""Telling what kind of recording a file holds, and reading its responses. docs/regression.md gives the rules."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from shlex import quote

import pandas as pd

from populations.errors import InputError
from protocols.recordings.datasets import table_source
from protocols.recordings.formats.detect import format_of, reading
from protocols.recordings.formats.nwb import has_units
from protocols.recordings.formats.nwb_series import has_trials, list_series
from protocols.recordings.neural.matching import KEY_ROLES, replayed_keys
from protocols.recordings.neural.per_trial import measured_columns, read_per_trial
from protocols.recordings.neural.response import Response, Window
from protocols.recordings.neural.signal import read_signal_series, read_signal_table
from protocols.recordings.neural.spike_rates import read_spike_rates
from protocols.recordings.neural.timing import event_times
from protocols.recordings.parsing.cell_values import shown, shown_list
from protocols.recordings.parsing.cells import Cells
from protocols.recordings.parsing.column_names import named_columns, usual_columns
from protocols.recordings.parsing.roles import ROLES
from protocols.recordings.parsing.table import Table
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.spike_times import (
    SPIKE_ROLES,
    SpikeTimes,
    cell_columns,
    find_spike_times,
    spike_times_in,
)
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, read_cells
from protocols.runs.replays.record import Replay

NEURAL_ROLES = {
    **{role: ROLES[role] for role in ("onset", "movement", "feedback")},
    **SPIKE_ROLES,
    **KEY_ROLES,
    "time": ("time, times, t, timestamp, timestamps, ts, sample time",),
    # These names only help to find the header. The role lets --missing name the responses.
    "response": ("response, responses, dff, signal, rate, firing rate, activity, dopamine, photometry",),
}
SPIKE_SYNONYMS = {"time": "spikes", "trial": "spike_trial"}
# Spike sorters write these beside each spike.
OF_A_SPIKE = (
    "amplitude, amplitudes, amp, amps, depth, depths, channel, electrode, tetrode, shank, probe, quality"
)


@dataclass(frozen=True)
class Request:
    """What a user asked for: columns or series with their events, windows, and how to read spikes."""

    chosen: Mapping[str, str | None]
    windows: Mapping[str, Window | None]
    spikes: SpikeOptions


@dataclass(frozen=True)
class Recorded:
    kind: str  # trials, spikes or signal
    responses: list[Response]
    assumptions: list[str]


def read_responses(source: Source, replay: Replay, options: TableOptions, request: Request) -> Recorded:
    if "response" in options.columns:
        raise InputError("Choose the responses with --response COLUMN, not with --column.")
    source, credit = table_source(source)
    if request.spikes.region is None:
        # Each unit is regressed alone, so they may be of any region.
        options = replace(options, columns={"region": "", **options.columns})
    path = None if isinstance(source, pd.DataFrame) else Path(source).expanduser()
    if path and format_of(path) == "NWB":
        found = _read_nwb(path, replay, options, request)
    else:
        found = _read_table(read_cells(source, options, NEURAL_ROLES), path, replay, request)
    return replace(found, assumptions=list(dict.fromkeys([*credit, *found.assumptions])))


def _read_table(table: Table, path: Path | None, replay: Replay, request: Request) -> Recorded:
    if not len(table):
        raise InputError(f"{table.source} has no rows of data.")
    if request.spikes.source is not None:
        return _read_spikes(table, path, replay, request)
    if not request.chosen:
        cells = cell_columns(table)
        if cells and (len(table) == len(replay.trials) or table.find("trial")):
            return _read_spikes(table, path, replay, request)
        if cells or _lists_spikes(table, replay):
            return _read_spike_list(table, replay, request)
    if table.find("time") and _is_longer_than_trials(table, replay):
        responses = read_signal_table(table, replay, _signal_names(request), request.windows)
        return Recorded("signal", responses, table.assumptions)
    return _read_trials(table, replay, request)


def _is_longer_than_trials(table: Table, replay: Replay) -> bool:
    """Whether the rows are moments, and not trials. A table of trials may have a column named time too."""
    if "time" in table.options.columns:
        return True
    columns = [column for role in (*KEY_ROLES, "unit") if (column := table.find(role))]
    if table.find("trial"):
        return bool(
            pd.DataFrame({column: table.labels(column) for column in columns}).duplicated().mean() > 0.5
        )
    return len(table) > 2 * len(replay.trials)


def _lists_spikes(table: Table, replay: Replay) -> bool:
    """Whether each row is a spike, and neither a sample nor a trial."""
    if not (column := table.find("spikes") or table.find("time")):
        return False
    if "spikes" in table.options.columns:
        return True
    if usual_columns([column], ROLES["spikes"]):
        # A column named spikes may hold counts, of each trial or of each bin of time.
        return "time" in column.casefold() or (
            _is_longer_than_trials(table, replay) and not table.find("time")
        )
    others = [
        name
        for name in measured_columns(table)
        if name != column and not usual_columns([name], (OF_A_SPIKE if table.find("unit") else "",))
    ]
    if others and table.find("unit") and _is_longer_than_trials(table, replay):
        raise InputError(
            f"{table.source}: each row could be a spike, or a sample of {shown(others[0])}. Give --column "
            f"{quote(f'spikes={column}')} for the first, or --response {quote(others[0])} for the second."
        )
    if not others and _is_evenly_spaced(table.numbers(column)):
        raise InputError(
            f"{table.source}: the times in {shown(column)} are evenly spaced, as samples are, but no column of "
            f"numbers holds a signal. If they are spikes, give --column {quote(f'spikes={column}')}."
        )
    return not others


def _is_evenly_spaced(times: pd.Series) -> bool:
    steps = times.diff()
    return bool(((steps - steps.median()).abs() < 0.01 * steps.median()).mean() > 0.95)


def _read_trials(table: Table, replay: Replay, request: Request) -> Recorded:
    if request.windows or request.spikes.given:
        raise InputError(
            f"{table.source} is read as one response for each trial, so --window, --region and --neurons do not "
            "apply. If its rows are samples, give --column time=NAME; if they are spikes, --column spikes=NAME."
        )
    return Recorded("trials", read_per_trial(table, replay, request.chosen), table.assumptions)


def _signal_names(request: Request) -> list[str]:
    if request.spikes.given:
        raise InputError("--spikes, --region and --neurons are for spikes, and this recording is a signal.")
    for name, event in request.chosen.items():
        if event:
            raise InputError(
                f"{shown(name)} is a signal, so choose its events with --window {event}=START,STOP."
            )
    return list(request.chosen)


def _replayed_table(replay: Replay, options: TableOptions) -> Table:
    """The replay's own trials, for spikes that come with none."""
    kept = {role: name for role, name in options.columns.items() if role in SPIKE_ROLES or not name}
    cells = Cells.of_frame(replayed_keys(replay))
    return Table("The replayed table", cells, replace(options, columns=kept), NEURAL_ROLES)


def _read_spike_list(table: Table, replay: Replay, request: Request) -> Recorded:
    def translated(given: Mapping[str, str]) -> dict[str, str]:
        return {**{SPIKE_SYNONYMS[role]: given[role] for role in SPIKE_SYNONYMS if role in given}, **given}

    options, trials = table.options, _replayed_table(replay, table.options)
    table.options = replace(options, columns=translated(options.columns), units=translated(options.units))
    found = spike_times_in(table, trials, request.spikes, own_clocks=True)
    return _rates(found, trials, replay, event_times(replay), request)


def _read_spikes(
    trials: Table, path: Path | None, replay: Replay, request: Request, own: bool = True
) -> Recorded:
    """The spikes that go with ``trials``, which are the recording's ``own`` or else the replay's."""
    if request.chosen:
        raise InputError(
            "--response chooses columns or series, so it does not go with --spikes. See --neurons."
        )
    events = event_times(replay, trials if own else None)
    if (found := find_spike_times(trials, path, request.spikes, own_clocks=True)) is None:
        raise InputError(f"{trials.source} has no MAT cells or NWB units of spike times. Give --spikes FILE.")
    return _rates(found, trials, replay, events, request)


def _rates(
    found: SpikeTimes, trials: Table, replay: Replay, events: pd.DataFrame, request: Request
) -> Recorded:
    responses = read_spike_rates(found, trials, replay, events, request.windows)
    return Recorded("spikes", responses, [*trials.assumptions, *found.table.assumptions])


def _read_nwb(path: Path, replay: Replay, options: TableOptions, request: Request) -> Recorded:
    with reading(path, "NWB"):
        units, series, timed = has_units(path), list_series(path), has_trials(path)
    table = read_cells(path, options, NEURAL_ROLES) if timed or not (units or series) else None
    if request.spikes.source is not None or (units and not request.chosen):
        return _read_spikes(
            table or _replayed_table(replay, options), path, replay, request, own=table is not None
        )
    if table and (not series or any(named_columns(table.names, name) for name in request.chosen)):
        return _read_trials(table, replay, request)
    names = [_series_named(path, series, name) for name in _signal_names(request)]
    if not names and len(series) > 1:
        raise InputError(f"{path} has the series {shown_list(series)}. Choose with --response NAME.")
    notes = table.assumptions if table else []
    responses = read_signal_series(path, names or series, replay, table, request.windows, notes.append)
    return Recorded("signal", responses, notes)


def _series_named(path: Path, series: list[str], wanted: str) -> str:
    found = [each for each in series if f"/{each}".endswith(f"/{wanted.strip('/')}")]
    if len(found) != 1:
        raise InputError(
            f"{path} has {'several series' if found else 'no series or column of trials'} named {shown(wanted)} "
            f"(--response). Its series: {shown_list(found or series) or 'none'}."
        )
    return found[0]
