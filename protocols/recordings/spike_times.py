"""Spike times as files hold them: a long table, MAT cells or NWB units. Nothing is aligned yet."""

from dataclasses import dataclass, replace
from pathlib import Path
from shlex import quote

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.formats.detect import format_of, reading
from protocols.recordings.formats.nwb import UNITS, has_units, read_nwb
from protocols.recordings.parsing.cell_values import counted, shown, shown_list
from protocols.recordings.parsing.column_names import named_columns, squeezed, usual_columns, words
from protocols.recordings.parsing.episodes import NESTING
from protocols.recordings.parsing.roles import ROLES
from protocols.recordings.parsing.table import Table
from protocols.recordings.spike_options import REGIONS, SpikeOptions
from protocols.recordings.table_options import TableOptions, listed
from protocols.recordings.tables import read_cells

SPIKE_ROLES = {
    "spikes": (*ROLES["spikes"], "spike, time, times, t, timestamp, timestamps, ts"),
    "spike_trial": ROLES["trial"][:1],
    "unit": ROLES["unit"],
    "region": ("region, brain region, area, brain area, location",),
}
# Trial numbers often start again in each of these.
GROUPS = ("subject, monkey, animal, mouse, participant", "session, session id, day, date", "block, run")
REGION_WORDS = {"lip": {"lip"}, "dopamine": {"dopamine", "da", "vta", "snc"}}


@dataclass
class SpikeTimes:
    """One entry for each spike: its `time` as written, its `unit`, and if known its `trial`.

    `trial` counts the rows of the whole trial file from 0. A time of NaN marks a trial with no spikes.
    ``units`` names the units. ``observed`` gives each one's intervals of recording, where the file does.
    ``sessions`` numbers the session of each trial, where units belong to one.
    """

    table: Table
    column: str
    time: np.ndarray
    unit: np.ndarray
    units: list[str]
    trial: np.ndarray | None = None
    observed: list[np.ndarray] | None = None
    sessions: np.ndarray | None = None
    region: str | None = None


def find_spike_times(
    trials: Table, path: Path | None, spikes: SpikeOptions, own_clocks: bool = False
) -> SpikeTimes | None:
    """The spikes in ``spikes.source``, or else those in the file of the trials, which is at ``path``.

    ``own_clocks`` allows spikes that name no trial to be on a clock for each session.
    """
    source = path if spikes.source is None else spikes.source
    options = _spike_options(trials.options)
    if isinstance(source, str | Path) and format_of(file := Path(source).expanduser()) == "NWB":
        with reading(file, "NWB"):
            if spikes.source is None and not has_units(file):
                return None
            table = Table(f"{file}, units", read_nwb(file, UNITS), options, SPIKE_ROLES)
    elif spikes.source is None:
        columns = cell_columns(trials)
        return _trial_cells(trials, columns, spikes) if columns else None
    else:
        table = read_cells(spikes.source, options, SPIKE_ROLES)
    return spike_times_in(table, trials, spikes, own_clocks)


def spike_times_in(table: Table, trials: Table, spikes: SpikeOptions, own_clocks: bool) -> SpikeTimes:
    columns = cell_columns(table)
    if columns and "obs_intervals" not in table.names and _is_by_trial(table, trials):
        return _trial_cells(table, columns, spikes)
    for column, values in spikes.neurons.items():
        table.select(table.column_named(column, "--neurons"), listed(values), "--neurons")
    region = _choose_region(table, spikes)
    found = _unit_cells(table, columns) if columns else _long_table(table, trials, own_clocks)
    return replace(found, region=region)


def _spike_options(options: TableOptions) -> TableOptions:
    """The layout that was given describes the file of the trials, so only these carry over."""
    columns, units = (
        {role: value for role, value in given.items() if role in SPIKE_ROLES}
        for given in (options.columns, options.units)
    )
    return TableOptions(columns=columns, units=units, decimal=options.decimal)


def cell_columns(table: Table) -> list[str]:
    """The columns with an array of spike times in each cell. A matrix of cells gives one for each unit."""
    given = table.options.columns.get("spikes")
    names = table.candidates("spikes")
    if given is not None:
        names = [name for name in table.names if named_columns((name, name.partition("(")[0]), given)]
    return [name for name in names if table.holds_arrays(name)]


def _is_by_trial(table: Table, trials: Table) -> bool:
    return len(table) == len(trials.cells.rows) and not table.cells.units


def _flattened(table: Table, column: str) -> tuple[np.ndarray, np.ndarray]:
    """All the times in a column of arrays, and the position among the table's rows of each."""
    cells = [np.ravel([] if cell is None else cell) for cell in table.raw(column)]
    table.refuse(
        column, [each.size and each.dtype.kind not in "iuf" for each in cells], "is not a list of times"
    )
    table.refuse(
        column, [each.size and np.isinf(each).any() for each in cells], "has a time that is not finite"
    )
    # Unsigned integers would wrap around when the onset is subtracted.
    times = np.concatenate([np.empty(0), *(each.astype(float) for each in cells)])
    return times, np.repeat(np.arange(len(cells)), [each.size for each in cells])


def _trial_cells(table: Table, columns: list[str], spikes: SpikeOptions) -> SpikeTimes:
    if spikes.neurons:
        raise InputError(
            "--neurons is for a long table or NWB units. With a cell for each trial, choose trials with "
            "--where, or one column of cells with --column spikes=NAME."
        )
    times, places = zip(*(_flattened(table, column) for column in columns), strict=True)
    unit = np.repeat(np.arange(len(columns)), [each.size for each in times])
    table.assume(f"Spike times are {shown_list(columns, 4)}, with a cell for each trial.")
    trial = table.positions[np.concatenate(places)]
    return SpikeTimes(table, columns[0], np.concatenate(times), unit, columns, trial, region=spikes.region)


def _unit_cells(table: Table, columns: list[str]) -> SpikeTimes:
    if len(columns) > 1:
        raise InputError(
            f"{table.source}: {shown_list(columns, 4)} have {len(table):,} cells, which is not one a trial."
        )
    times, unit = _flattened(table, columns[0])
    names = table.labels("id") if "id" in table.names else table.rows
    observed = None
    if "obs_intervals" in table.names:
        observed = [np.reshape(each, (-1, 2)) for each in table.raw("obs_intervals")]
    table.assume(
        f"Spike times are {shown(columns[0])}, with a list for each of {counted(len(table), 'unit')}."
    )
    return SpikeTimes(table, columns[0], times, unit, list(map(str, names)), observed=observed)


def _long_table(table: Table, trials: Table, own_clocks: bool) -> SpikeTimes:
    column, unit_column, trial_column = table.require("spikes"), table.find("unit"), table.find("spike_trial")
    times = table.numbers(column).to_numpy()
    if (empty := np.isnan(times)).any():
        table.assume(
            f"{shown(column)} is empty in {counted(empty.sum(), 'row')} (first: row {table.rows[empty][0]}): "
            "no spike."
        )
    groups = _shared_groups(table, trials)
    # A unit's number, too, may be used again in another session.
    sessions = [own for own, _ in groups if squeezed(own) not in ("block", "run")]
    naming = [*sessions, unit_column] if unit_column else sessions
    unit, units = np.zeros(len(table), dtype=int), ["1"]
    if naming:
        unit, distinct = _keys(table, naming).factorize()
        units = [" ".join(each) for each in distinct]
    if (
        trial_column is None
        and not own_clocks
        and any(trials.labels(theirs).nunique() > 1 for own, theirs in groups if own in sessions)
    ):
        raise table.lacks("spike_trial", advice="It needs one, since each session has a clock of its own. ")
    table.assume(
        f"Spike times are {shown(column)}, one a row, "
        + (
            f"of the units in {shown(unit_column)}."
            if unit_column
            else "with no column for the unit (--column unit=NAME)."
        )
    )
    if trial_column is None:
        return SpikeTimes(table, column, times, unit, units)
    if unit_column and (theirs := trials.find_spare("unit")):
        groups.append((unit_column, theirs))
    whole = trials.whole()
    trial = _trial_of_each(table, trial_column, whole, groups)
    for name in (name for usual in GROUPS for name in usual_columns(table.names, (usual,))):
        if (table.labels(name).groupby(trial).nunique() > 1).any():
            raise InputError(
                f"{table.source} uses a trial's number for more than one {shown(name)}, so {trials.source} "
                "needs that column too."
            )
    shared = [theirs for own, theirs in groups if own in sessions]
    session = _keys(whole, shared).factorize()[0] if shared else None
    return SpikeTimes(table, column, times, unit, units, trial, sessions=session)


def _shared_groups(table: Table, trials: Table) -> list[tuple[str, str]]:
    def columns(of: Table, role: str, usual: str) -> list[str]:
        given = of.options.columns.get(role)
        return named_columns(of.names, given) if given else usual_columns(of.names, (usual,))

    pairs = (
        [columns(each, *group) for each in (table, trials)] for group in zip(NESTING, GROUPS, strict=True)
    )
    return [(own[0], theirs[0]) for own, theirs in pairs if own and theirs]


def _keys(table: Table, columns: list[str]) -> pd.MultiIndex:
    labels = [table.labels(column) for column in columns]
    for column, each in zip(columns, labels, strict=True):
        table.refuse(column, each.isna(), "cannot say which trial or unit this row belongs to")
    return pd.MultiIndex.from_arrays(labels)


def _trial_of_each(table: Table, column: str, trials: Table, groups: list[tuple[str, str]]) -> np.ndarray:
    theirs = trials.find("trial")
    if theirs is None:
        numbers = table.numbers(column)
        table.refuse(
            column,
            ~(numbers.between(0, len(trials)) & (numbers % 1 == 0)),
            f"is not one of the {len(trials):,} trials",
        )
        from_zero, from_one = numbers.min() == 0, numbers.max() == len(trials)
        if from_zero == from_one:
            raise trials.lacks(
                "trial", advice="It needs one, since the spikes' trial numbers could count from 0 or from 1. "
            )
        table.assume(f"{shown(column)} counts the rows of the trial table, from {int(from_one)}.")
        return numbers.to_numpy(int) - int(from_one)
    known = _keys(trials, [*(name for _, name in groups), theirs])
    trials.refuse(
        theirs,
        known.duplicated(),
        "is used twice, so its spikes cannot be told apart",
        "Give both tables a column named session, or number the trials through.",
    )
    places = known.get_indexer(_keys(table, [*(name for name, _ in groups), column]))
    table.refuse(column, places < 0, f"is not among the trials of {trials.source}")
    return places


def _choose_region(table: Table, spikes: SpikeOptions) -> str | None:
    """Where units are labelled by region, keeps those of one, since an average over several means nothing."""
    column = table.find("region")
    if column is None:
        return spikes.region
    present = list(table.labels(column).dropna().unique())
    matching = {
        region: [each for each in present if REGION_WORDS[region] & set(words(each))] for region in REGIONS
    }
    region = spikes.region or next((each for each in REGIONS if matching[each]), None)
    if region and matching[region] and not spikes.region:
        table.assume(
            f"By {shown(column)}, these are {'LIP' if region == 'lip' else region} neurons (--region)."
        )
    if squeezed(column) in map(squeezed, spikes.neurons) or not present:
        return region
    if region is None or (len(present) > 1 and not matching[region]):
        raise InputError(
            f"{table.source} has no {region or 'LIP or dopamine'} units by {shown(column)}, which holds "
            f"{shown_list(present, 12)}. Choose with --neurons {quote(column)}=VALUE."
        )
    if len(present) > 1:
        table.select(column, matching[region], "--region, --neurons")
    return region
