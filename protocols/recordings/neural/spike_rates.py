"""Responses in spikes: each unit's rate in a window after each event."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.analysis.windows import window_rates
from protocols.recordings.neural.matching import match_clocks
from protocols.recordings.neural.measuring import Stretch, Windows, measure, with_outcomes
from protocols.recordings.neural.response import EVENTS, Response, Window
from protocols.recordings.neural.timing import in_seconds, require_clock
from protocols.recordings.parsing.cell_values import counted
from protocols.recordings.parsing.column_names import usual_columns
from protocols.recordings.parsing.quantities import PER_SECOND, span_unit
from protocols.recordings.parsing.table import Table
from protocols.recordings.spike_times import GROUPS, SpikeTimes
from protocols.recordings.spikes import FAR, MARGIN, interval_around, own_units, was_recorded
from protocols.runs.replays.record import Replay

USUAL_WINDOWS = {"stimulus": (0.0, 0.4), "outcome": (0.0, 0.5)}
NEAR_SHARE = 0.9  # of the spikes that must lie near their trial


def read_spike_rates(
    found: SpikeTimes, trials: Table, replay: Replay, events: pd.DataFrame, given: Mapping[str, Window | None]
) -> list[Response]:
    """``events`` has a row for each of ``trials``, the table that the spikes' trial numbers refer to."""
    source, assume = found.table.source, found.table.assume
    if not np.isfinite(found.time).any():
        raise InputError(f"{source} holds no spike times.")
    if found.trial is None:
        require_clock(events, source)
        events = with_outcomes(events, assume)
        windows = Windows(USUAL_WINDOWS, given, events, assume)
        trains = _on_session_clocks(found, replay, events)
    else:
        spikes, events = _laid_end_to_end(found, trials, events)
        windows = Windows(USUAL_WINDOWS, given, events, assume)
        _note_reach(found, spikes, events, windows)
        trains = _of_own_trials(found, trials, spikes, events)
    if (
        "session" in replay.trials
        and events["clock"].nunique() > 1
        and usual_columns(found.table.names, GROUPS[1:2])
    ):
        assume("Units of different sessions are taken to be different neurons, even if they share a name.")
    stretches = _while_recorded(found, trains)
    responses = measure("spikes", "Rate (spikes/s)", stretches, windows, len(replay.trials))
    if not any(np.nan_to_num(each.value).any() for each in responses):
        raise InputError(
            f"{source} has no spike in any trial's window. Check that they share a clock and a unit."
        )
    return responses


# A unit's number and name, its sorted spikes, and the events of the trials on which it may have been recorded.
Train = tuple[int, str, np.ndarray, pd.DataFrame]


def _on_session_clocks(found: SpikeTimes, replay: Replay, events: pd.DataFrame) -> Iterator[Train]:
    table = found.table
    clock = np.asarray(match_clocks(table, replay, events, table.source))
    clock = clock[found.unit] if table.holds_arrays(found.column) else clock
    times = pd.Series(in_seconds(table, "spikes", found.column, found.time, clock, events))
    by_clock = dict(list(events.groupby("clock")))
    for (unit, each), spikes in times.groupby([found.unit, clock]):
        yield unit, found.units[unit], np.sort(spikes.dropna().to_numpy()), by_clock[each]


def _laid_end_to_end(
    found: SpikeTimes, trials: Table, events: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The spikes (`unit`, `row` of the events, `time`) and the events, on a made-up clock with wide gaps."""
    table, row = found.table, pd.Index(trials.positions).get_indexer(found.trial)
    spikes = pd.DataFrame({"unit": found.unit, "row": row, "time": found.time})[row >= 0]
    by_trial = spikes.groupby("row")["time"]
    spans = by_trial.max() - by_trial.min()
    spikes["time"] /= PER_SECOND[span_unit(table, "spikes", found.column, spans[spans > 0].median())]

    times = events[list(EVENTS)]
    origin = times.min(axis=1).to_numpy()
    longest = FAR + np.nan_to_num(np.fmax((times.max(axis=1) - origin).max(), events["rt"].max()))

    def near(lags: pd.Series) -> bool:
        return bool(lags.dropna().between(-FAR, longest).mean() > NEAR_SHARE)

    if trials.options.columns.get("onset") != "" and near(spikes["time"] - origin[spikes["row"]]):
        table.assume("Spike times are on the clock of the trials' events (--column onset=).")
        spikes["time"] -= origin[spikes["row"]]
        times = times.sub(origin, axis=0)
    elif near(spikes["time"]):
        table.assume("Spike times count from each trial's stimulus.")
        times = times.sub(times["stimulus"], axis=0).assign(stimulus=0.0)
    else:
        raise InputError(
            f"{table.source}: the spikes are neither on the clock of the replayed trials' events, nor timed from "
            "each trial's stimulus. Check their unit (--unit spikes=UNIT), or replay a table that has the times "
            "(--column onset=NAME)."
        )
    offsets = 4 * longest * np.arange(len(events))
    spikes = spikes[spikes["time"].abs() < 2 * longest]
    spikes = spikes.assign(time=spikes["time"] + offsets[spikes["row"]])
    return spikes, with_outcomes(events.assign(**times.add(offsets, axis=0)), table.assume)


def _note_reach(found: SpikeTimes, spikes: pd.DataFrame, events: pd.DataFrame, windows: Windows) -> None:
    """Such files hold a span around each trial, and only the spikes show how wide it is."""
    spans = [*windows.of.items(), *[(windows.first, windows.baseline)] * bool(windows.baseline)]
    for event, window in spans:
        lags = spikes["time"] - events[event].to_numpy()[spikes["row"]]
        if window and (lags.min() > window[0] + 0.05 or lags.max() < window[1] - 0.05):
            found.table.assume(
                f"The spikes reach only from {lags.min():.3g} to {lags.max():.3g} s around the {event}. If they "
                "were cut off, the rates beyond are too low (--window)."
            )


def _of_own_trials(
    found: SpikeTimes, trials: Table, spikes: pd.DataFrame, events: pd.DataFrame
) -> Iterator[Train]:
    """A unit was recorded in the sessions in which it fired, or if units took turns, on its own trials."""
    turns = own_units(found, trials, spikes["row"].to_numpy(), spikes["unit"].to_numpy())
    clock = events["clock"].to_numpy()
    for unit, own in spikes.groupby("unit"):
        times, name = np.sort(own["time"].to_numpy()), found.units[unit]
        if turns is None:
            yield unit, name, times, events[np.isin(clock, clock[own["row"]])]
        else:
            for each in pd.unique(turns) if len(found.units) == 1 else [name]:
                yield unit, str(each), times, events[turns == each]


def _while_recorded(found: SpikeTimes, trains: Iterator[Train]) -> Iterator[Stretch]:
    unrecorded, fired = 0, set()
    for unit, name, spikes, events in trains:
        fired.add(unit)
        if found.observed is not None and len(found.observed[unit]):
            yield Stretch(name, events, partial(_observed_rates, spikes, found.observed[unit]))
            continue
        times = events[list(EVENTS)].to_numpy()
        first, last = np.fmin.reduce(times, axis=1), np.fmax.reduce(times, axis=1)
        counts = spikes.searchsorted(last + MARGIN) - spikes.searchsorted(first - MARGIN)
        order, kept = np.argsort(first), np.empty(len(events), dtype=bool)
        kept[order] = was_recorded(counts[order])
        unrecorded += (~kept).sum()
        yield Stretch(name, events[kept], partial(window_rates, spikes))
    if unrecorded:
        found.table.assume(
            f"Left out {counted(unrecorded, 'pair')} of unit and trial that lie in a silence too long to be chance."
        )
    if silent := len(found.units) - len(fired):
        found.table.assume(f"Left out {counted(silent, 'unit')} with no spikes.")


def _observed_rates(
    spikes: np.ndarray, intervals: np.ndarray, starts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    watched = interval_around(intervals, starts)[1] >= stops - 1e-6
    return np.where(watched, window_rates(spikes, starts, stops), np.nan)
