"""Responses in a continuous signal, such as photometry."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.analysis.windows import SampledSignal
from protocols.recordings.formats.detect import reading
from protocols.recordings.formats.nwb_series import read_series
from protocols.recordings.neural.matching import match_clocks
from protocols.recordings.neural.measuring import Stretch, Windows, measure, with_outcomes
from protocols.recordings.neural.per_trial import measured_columns
from protocols.recordings.neural.response import MOST_RESPONSES, Response, Window
from protocols.recordings.neural.timing import event_times, in_seconds, require_clock
from protocols.recordings.parsing.cell_values import counted, shown, shown_list
from protocols.recordings.parsing.table import Table
from protocols.runs.replays.record import Replay

# The baseline of both precedes the stimulus. One just before the outcome would hold the response to the
# stimulus, and taking that off would imitate a prediction error.
USUAL_WINDOWS = {"stimulus": (0.0, 0.5), "outcome": (0.0, 1.0), "baseline": (-0.5, 0.0)}


def read_signal_table(
    table: Table, replay: Replay, names: list[str], given: Mapping[str, Window | None]
) -> list[Response]:
    columns = [table.column_named(name, "--response") for name in names] or measured_columns(table)
    if len(columns) > MOST_RESPONSES:
        raise InputError(
            f"{table.source} has {len(columns)} signals. Name up to {MOST_RESPONSES} with --response."
        )
    events = with_outcomes(event_times(replay), table.assume)
    require_clock(events, table.source)
    column = table.require("time")
    table.assume(
        f"The signal is {shown_list(columns)}, sampled at the times in {shown(column)} (--response COLUMN)."
    )
    written = table.numbers(column)
    table.refuse(column, written.isna(), "is no time")
    clock = np.asarray(match_clocks(table, replay, events, table.source))
    units = pd.Categorical(np.zeros(len(table), dtype=int))
    if unit := table.find("unit"):
        units = table.labels(unit).array
        table.refuse(unit, units.isna(), "names no unit")
    groups, by_clock = [clock, units.codes], dict(list(events.groupby("clock")))
    table.refuse(
        column,
        written.groupby(groups).diff() <= 0,
        "is not later than the time before it",
        "Times must be on the session's clock, and in order. If they start again, name the column that tells the "
        "sessions apart with --column session=NAME, or the sites with --column unit=NAME.",
    )
    times = in_seconds(table, "time", column, written.to_numpy(), clock, events)
    windows, samples = Windows(USUAL_WINDOWS, given, events, table.assume), written.groupby(groups).indices
    responses = []
    for name in columns:
        values = table.numbers(name, "response").to_numpy()
        signals = {each: SampledSignal(times[rows], values[rows]) for each, rows in samples.items()}
        stretches = [
            Stretch(units.categories[code] if unit else None, by_clock[each], signal.means)
            for (each, code), signal in signals.items()
        ]
        step = float(np.fmax.reduce([each.step for each in signals.values()]))
        responses += measure(name, name, stretches, windows, len(replay.trials), step)
    return _overlapping(responses, table.source, times, events)


def read_signal_series(
    path: Path,
    names: list[str],
    replay: Replay,
    trials: Table | None,
    given: Mapping[str, Window | None],
    assume: Callable[[str], None],
) -> list[Response]:
    """Each channel of a series, such as a fibre or a cell, counts as a unit."""
    events = with_outcomes(event_times(replay, trials), assume)
    require_clock(events, str(path))
    match_clocks(None, replay, events, str(path))
    windows, responses = Windows(USUAL_WINDOWS, given, events, assume), []
    shortened = [name.rpartition("/")[2] for name in names]
    for name, short in zip(names, shortened if len(set(shortened)) == len(names) else names, strict=True):
        with reading(path, "NWB"):
            times, values, unit = read_series(path, name)
        for place in np.flatnonzero(~(np.diff(times) > 0))[:1]:
            raise InputError(f"{path}, {name}: timestamp {place + 2:,} is not later than the one before it.")
        channels = values.shape[1]
        assume(
            f"The signal is the series {shown(name)}, of {counted(channels, 'channel')} (--response NAME)."
        )
        stretches = (
            Stretch(str(k) if channels > 1 else None, events, SampledSignal(times, values[:, k]).means)
            for k in range(channels)
        )
        quantity, step = f"{short} ({unit})" if unit else short, SampledSignal(times, times).step
        found = measure(short, quantity, stretches, windows, len(replay.trials), step)
        responses += _overlapping(found, str(path), times, events)
    return responses


def _overlapping(
    responses: list[Response], source: str, times: np.ndarray, events: pd.DataFrame
) -> list[Response]:
    for response in responses:
        if np.isnan(response.value).all():
            own = events[response.event]
            raise InputError(
                f"{source} covers no trial's window at the {response.event}. Its {len(times):,} samples run from "
                f"{np.min(times, initial=np.inf):g} to {np.max(times, initial=-np.inf):g} s, and those events from "
                f"{own.min():g} to {own.max():g} s. They must share a clock, and a window must hold a sample "
                "(--window EVENT=START,STOP)."
            )
    return responses
