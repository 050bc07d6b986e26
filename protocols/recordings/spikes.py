"""A user's spikes, cut into one train for each unit and trial, and timed from the onset of the dots."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.analysis.activity import SpikeTrains
from protocols.recordings.formats.detect import format_of
from protocols.recordings.formats.nwb import has_units
from protocols.recordings.parsing.cell_values import counted, shown, shown_list
from protocols.recordings.parsing.cells import check_size
from protocols.recordings.parsing.quantities import PER_SECOND, given_unit, span_unit
from protocols.recordings.parsing.responses import given_codes, read_flags
from protocols.recordings.parsing.roles import ROLES
from protocols.recordings.parsing.table import Table
from protocols.recordings.parsing.times import is_run
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.spike_times import SpikeTimes, find_spike_times
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, read_cells
from protocols.recordings.trials import TrialTable, trials_of

__all__ = ["SpikeTable", "read_recording"]

MOST_TRAINS = 2 * 10**6
MARGIN = 1.0  # s kept before the dots and after the feedback
FAR = 30.0  # s; spikes further than this from their trial are on another clock
# A unit was not being recorded in a run of this many silent trials, if it should have fired this often.
SILENT_TRIALS, MISSED_SPIKES = 20, 50
BEFORE_CHOICE = 0.1  # s; the averages aligned to the dots leave this out, so it can tell the preferred side


@dataclass(frozen=True, eq=False)
class SpikeTable:
    """Row ``k`` of ``trains`` describes train ``k`` of ``activity``: one unit on one trial with a response.

    Its columns are `unit`, `trial` (a row of the trials), `coherence`, `correct`, `rt`, `feedback`, the span
    `first` to `last` that was recorded, and for LIP `toward`. Times are in seconds from the dots.
    """

    trains: pd.DataFrame
    activity: SpikeTrains
    region: str | None


def read_recording(
    source: Source, options: TableOptions | None = None, spikes: SpikeOptions | None = None
) -> tuple[TrialTable, SpikeTable | None]:
    """Read dots trials, and their spikes if there are any. The trials' ``assumptions`` cover both."""
    table = read_cells(source, options, ROLES)
    trials = trials_of(table)
    return trials, spikes_of(table, trials, source, spikes or SpikeOptions())


def asks_for_spikes(table: Table, spikes: SpikeOptions) -> bool:
    return spikes.given or bool(table.options.columns.get("spikes"))


def may_hold_spikes(table: Table, source: Source) -> bool:
    if any(map(table.holds_arrays, table.candidates("spikes"))):
        return True
    path = None if isinstance(source, pd.DataFrame) else Path(source).expanduser()
    return path is not None and format_of(path) == "NWB" and has_units(path)


def spikes_of(table: Table, trials: TrialTable, source: Source, spikes: SpikeOptions) -> SpikeTable | None:
    asked = asks_for_spikes(table, spikes)
    stated = len(table.assumptions)
    try:
        found = find_spike_times(table, None if isinstance(source, pd.DataFrame) else Path(source), spikes)
        if found is None and asked:
            raise InputError(
                f"{table.source} has no MAT cells or NWB units of spike times. Give --spikes FILE."
            )
        return _cut(found, table, trials) if found else None
    except InputError as error:
        if asked:
            raise
        table.assumptions[stated:] = [f"The file's spikes were not read. {error}"]
        return None


def _cut(found: SpikeTimes, table: Table, trials: TrialTable) -> SpikeTable:
    if not np.isfinite(found.time).any():
        raise InputError(f"{found.table.source} holds no spike times.")
    events = _events(found, table, trials.trials)
    seconds = _seconds(found, table, events)
    if found.trial is None:
        trains, times = _by_clock(found, seconds, events)
    else:
        trains, times = _by_trial(found, seconds, events, table)
    for sentence in found.table.assumptions[:]:
        table.assume(sentence)
    if not any(map(len, times)):
        raise InputError(
            f"{found.table.source} has no spikes near a trial with a response. Check the units and the onset."
        )
    trains = trains.join(trials.trials[["coherence", "correct", "rt"]], on="trial").join(
        events["feedback"], on="trial"
    )
    activity = SpikeTrains(times)
    table.assume(
        f"Averages pool {counted(len(trains), 'spike train')} of {counted(trains['unit'].nunique(), 'unit')} "
        f"on {counted(trains['trial'].nunique(), 'trial')}. {sum(not len(each) for each in times):,} of them "
        "are empty, and count as silence."
    )
    region = found.region
    if region != "dopamine":
        toward = _toward(table, trials, trains, activity)
        if toward is not None:
            trains["toward"], region = toward, "lip"
        elif region == "lip":
            raise table.lacks("choice", advice="LIP averages need it, or else --column toward=NAME. ")
    if found.region is None and region:
        table.assume("The neurons are averaged as LIP neurons, by choice (--region dopamine).")
    if region != "lip":
        column = table.find("feedback")
        table.assume(
            f"Feedback comes at {shown(column) if column else 'the response'} (--column feedback=NAME)."
        )
    return SpikeTable(trains, activity, region)


def _events(found: SpikeTimes, table: Table, trials: pd.DataFrame) -> pd.DataFrame:
    """Each trial's `onset` on the spikes' clock, and its `rt` and `feedback` from there, in seconds."""
    column = table.find("onset")
    if column is None and found.trial is None and is_run(table) and "stimulus_time" in table.names:
        column = "stimulus_time"  # in other tables, that name may be a duration
    if column is None and found.trial is None:
        others = [
            name for name in table.names if name.endswith("_time") and name not in ("start_time", "stop_time")
        ]
        others = [name for name in others if name not in map(table.find, ("rt", "movement", "feedback"))]
        if "start_time" not in table.names or (others and not is_run(table)):
            raise table.lacks(
                "onset", advice="The spikes name no trial, so they need the time at which the dots came on. "
            )
        column = "start_time"
    onset = np.zeros(len(table))
    if column is None:
        table.assume("Spike times count from the onset of the dots (--column onset=NAME).")
    else:
        onset = _event_times(table, "onset", column)
        table.refuse(
            column, np.isnan(onset) & trials["rt"].notna(), "is no onset, on a trial with a response"
        )
        table.assume(
            f"The dots come on at {shown(column)}, on the clock of the spikes (--column onset=NAME)."
        )
    feedback = trials["rt"]
    if (found.region == "dopamine" or "choice" not in trials) and (name := table.find("feedback")):
        feedback = _feedback(table, name, onset, trials["rt"])
    return pd.DataFrame({"onset": onset, "rt": trials["rt"], "feedback": feedback})


def _feedback(table: Table, column: str, onset: np.ndarray, rt: pd.Series) -> pd.Series:
    delay = _event_times(table, "feedback", column) - onset - rt
    table.refuse(
        column,
        (delay < -0.01) | (delay > FAR),
        f"is not within {FAR:g} s after the response",
        "Check its unit and clock.",
    )
    if (lacking := delay.isna() & rt.notna()).any():
        table.assume(
            f"On {counted(lacking.sum(), 'trial')} {shown(column)} is empty, and the median delay after the "
            "response stands in."
        )
    return (rt + delay.fillna(np.nan_to_num(delay.median()))).round(9)


def _event_times(table: Table, role: str, column: str) -> np.ndarray:
    values = table.numbers(column, role)
    steps = values.dropna().diff().dropna()
    # On a session's clock it is the gap between trials that tells the unit.
    on_clock = len(steps) > 1 and (steps > 0).mean() > 0.9
    typical = steps.median() if on_clock else values.abs().median()
    unit = given_unit(table, "movement", PER_SECOND) if role not in table.options.units else None
    return (
        values.to_numpy()
        / PER_SECOND[unit or ("s" if not values.any() else span_unit(table, role, column, typical))]
    )


def _seconds(found: SpikeTimes, table: Table, events: pd.DataFrame) -> np.ndarray:
    if found.trial is None:
        # The spikes last about as long as the trials do, so this would be 1 in seconds and 1000 in ms.
        session = (events["onset"] + events["feedback"]).max() - events["onset"].min()
        ratio = (np.nanmax(found.time) - np.nanmin(found.time)) / max(session, 1e-9)
        typical = ratio if ratio < 20 or 200 < ratio < 5000 else np.nan
    else:
        trains = pd.Series(found.time).groupby(found.trial)
        spans = trains.max() - trains.min()
        typical = spans[spans > 0].median()
    unit = span_unit(found.table, "spikes", found.column, typical)
    return found.time / PER_SECOND[unit]


def _by_clock(
    found: SpikeTimes, seconds: np.ndarray, events: pd.DataFrame
) -> tuple[pd.DataFrame, list[np.ndarray]]:
    events = events.dropna()
    onset, end = events["onset"].to_numpy(), (events["onset"] + events["feedback"]).to_numpy()
    if len(events) > 1 and np.median(np.diff(np.sort(onset))) < events["rt"].median() / 2:
        raise InputError(
            f"{found.table.source} names no trials, but the trials' onsets are not on one clock: the trials "
            "would overlap. Give the spikes a column for the trial (--column spike_trial=NAME)."
        )
    known = np.isfinite(seconds)
    by_unit = {
        unit: np.sort(each.to_numpy()) for unit, each in pd.Series(seconds[known]).groupby(found.unit[known])
    }
    times: list[np.ndarray] = []
    tables, order = [], np.argsort(onset)
    for unit, name in enumerate(found.units):
        spikes = by_unit.get(unit, np.empty(0))
        low, high = spikes.searchsorted(onset - MARGIN), spikes.searchsorted(end + MARGIN)
        first, last, kept = onset - MARGIN, end + MARGIN, np.empty(len(onset), dtype=bool)
        if found.observed is not None and len(found.observed[unit]):
            start, stop = interval_around(found.observed[unit], onset)
            first, last = np.maximum(first, start), np.minimum(last, stop)
            kept = last >= onset + events["rt"].to_numpy() - 1e-9
        else:
            kept[order] = was_recorded((high - low)[order])
        check_size(
            found.table.source, len(times) + kept.sum(), MOST_TRAINS, "pairs of unit and trial, or more"
        )
        times += [spikes[low[k] : high[k]] - onset[k] for k in np.flatnonzero(kept)]
        tables.append(
            pd.DataFrame({"unit": name, "trial": events.index, "first": first - onset, "last": last - onset})[
                kept
            ]
        )
    how = "outside its obs_intervals" if found.observed is not None else "in a long silence"
    _note_unrecorded(found, len(found.units) * len(events) - len(times), how)
    return pd.concat(tables, ignore_index=True), times


def interval_around(intervals: np.ndarray, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and stop of the last stretch of recording that began by each moment."""
    start, stop = intervals[np.argsort(intervals[:, 0])].T
    stop = np.maximum.accumulate(stop)
    begins = np.append(True, start[1:] > stop[:-1] + 1e-6)
    start, stop = start[begins], stop[np.append(begins[1:], True)]
    place = start.searchsorted(moments + 1e-9, "right") - 1
    return start[place], np.where(place < 0, -np.inf, stop[place])


def _by_trial(
    found: SpikeTimes, seconds: np.ndarray, events: pd.DataFrame, table: Table
) -> tuple[pd.DataFrame, list[np.ndarray]]:
    answered = events["rt"].notna().to_numpy()
    place = np.full(len(table.cells.rows), -1)
    place[table.positions[answered]] = np.flatnonzero(answered)
    kept = place[found.trial] >= 0
    trial, unit, written = place[found.trial][kept], found.unit[kept], seconds[kept]
    time = written - events["onset"].to_numpy()[trial]
    after = time - events["feedback"].to_numpy()[trial]
    if not np.isfinite(time).any():
        return pd.DataFrame(), []
    if np.mean((time < -FAR) | (after > FAR)) > 0.1 or (
        events["onset"].min() > 0 and np.mean(written < 0) > 0.01
    ):
        raise InputError(
            f"{found.table.source}: the spikes are not on the clock of the trials' onsets. Name the onset of "
            "the dots with --column onset=NAME, or if the spike times count from it, give --column onset= "
            "with no name."
        )
    turns = own_units(found, table, trial, unit)
    order = np.lexsort((trial, unit))
    keys, time = (unit * len(events) + trial)[order], time[order]
    times: list[np.ndarray] = []
    tables, possible = [], 0
    for each, name in enumerate(found.units):
        wanted = each * len(events) + np.flatnonzero(answered)
        low, high = keys.searchsorted(wanted), keys.searchsorted(wanted, "right")
        recorded = np.ones(len(wanted), dtype=bool)
        if turns is not None and len(found.units) > 1:
            recorded = turns[answered] == name
        elif found.sessions is not None:
            sessions = found.sessions[table.positions[answered]]
            recorded = np.isin(sessions, sessions[high > low])
        possible += recorded.sum()
        recorded[recorded] = was_recorded((high - low)[recorded])
        check_size(
            found.table.source, len(times) + recorded.sum(), MOST_TRAINS, "pairs of unit and trial, or more"
        )
        times += [
            train[~np.isnan(train)] for k in np.flatnonzero(recorded) for train in [time[low[k] : high[k]]]
        ]
        names = name if turns is None else turns[answered]
        tables.append(pd.DataFrame({"unit": names, "trial": np.flatnonzero(answered)})[recorded])
    trains = pd.concat(tables, ignore_index=True)
    _note_unrecorded(found, possible - len(times), "in a long silence")
    # Such files hold a window around each trial, and only the spikes show how wide it is.
    last = np.minimum(np.nanmax(time), events["feedback"].to_numpy()[trains["trial"]] + np.nanmax(after))
    if (cut := (last < events["rt"].to_numpy()[trains["trial"]] - 2 * BEFORE_CHOICE).sum()) > 0:
        found.table.assume(
            f"No spike comes later than {np.nanmax(time):.3g} s, but {counted(cut, 'train')} should last "
            "longer. If the spikes were cut off, the late averages are too low."
        )
    return trains.assign(first=np.nanmin(time), last=last), times


def own_units(found: SpikeTimes, table: Table, trial: np.ndarray, unit: np.ndarray) -> np.ndarray | None:
    """Each trial's unit, if units were recorded one at a time."""
    if len(found.units) == 1:
        column = table.find_spare("unit")
        return table.labels(column).astype(object).fillna("").to_numpy() if column else None
    fired = pd.Series(unit).groupby(trial).agg(["min", "max"])
    if (fired["min"] != fired["max"]).any() or len(unit) < 5 * len(fired):
        return None
    found.table.assume(
        "No trial has spikes of two units, so units are taken to have been recorded one at a time."
    )
    return np.array(found.units)[fired["min"].reindex(range(len(table))).ffill().bfill().to_numpy(int)]


def was_recorded(counts: np.ndarray) -> np.ndarray:
    """For one unit's spike counts in successive trials: false in silences too long to be chance."""
    active = np.flatnonzero(counts)
    if not active.size:
        return np.zeros(counts.size, dtype=bool)
    usual = counts.sum() / (np.ptp(active) + 1)
    stretch = np.cumsum(counts > 0)
    silence = np.bincount(stretch, counts == 0)[stretch]
    return (counts > 0) | (silence < SILENT_TRIALS) | (silence * usual < MISSED_SPIKES)


def _note_unrecorded(found: SpikeTimes, count: int, how: str) -> None:
    if count:
        found.table.assume(
            f"Left out {counted(count, 'train')} in which the unit was not being recorded: {how}."
        )


def _toward(
    table: Table, trials: TrialTable, trains: pd.DataFrame, activity: SpikeTrains
) -> np.ndarray | None:
    """Whether each train's choice was into its unit's response field."""
    if column := table.find("toward"):
        table.assume(f"{shown(column)} says whether the choice was into the response field.")
        return read_flags(table, column, trials.trials["rt"].notna().to_numpy())[trains["trial"]]
    if "choice" not in trials.trials:
        return None
    choice = trials.trials["choice"].to_numpy()[trains["trial"]]
    if given := given_codes(table, "preferred"):
        if given[0] not in trials.choices:
            raise InputError(f"--code preferred takes one of the choices: {shown_list(trials.choices)}.")
        table.assume(f"The choice {shown(given[0])} is into every unit's response field.")
        return choice == trials.choices.index(given[0])
    centres = trains[["rt"]].to_numpy() - BEFORE_CHOICE / 2
    rates = pd.Series(activity.rate(trains.index.to_numpy(), centres, BEFORE_CHOICE)[:, 0])
    preferred = rates.groupby([trains["unit"], choice]).mean().unstack().idxmax(axis=1)
    table.assume(
        f"Each unit prefers the choice before which it fires most, in the last {1000 * BEFORE_CHOICE:g} ms. "
        "That inflates the difference between choices in that window (--code preferred=VALUE, --column "
        "toward=NAME)."
    )
    return choice == preferred[trains["unit"]].to_numpy()
