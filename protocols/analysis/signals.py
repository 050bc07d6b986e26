"""One population's activity beside a table of trials: its averages and spikes around an event."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from populations.errors import InputError, unknown_name
from protocols.analysis.activity import Activity, SpikeTrains, aligned_average

BIN, SHORTEST_BIN = 0.02, 0.01  # s
LABELS = ("unit", "channel", "toward")
MOST_GROUPS, MOST_BINS, MOST_VALUES = 1000, 10**5, 10**8
ROUNDING = 1e-9  # s

Window = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Signal:
    """``trains`` has a row for each unit on each trial in which it was recorded.

    `trial` is a place in the table of trials, and `source` the unit's number in ``activity``. `first` and
    `last` bound what was recorded, on the clock of the trial's events; `shift` leads from that clock to
    the activity's. The other columns are among `LABELS`. ``step`` is a model's, and 0 for an animal.
    """

    trains: pd.DataFrame
    activity: Activity
    unit: str = "spikes/s"
    step: float = 0.0

    @property
    def has_spikes(self) -> bool:
        return isinstance(self.activity, SpikeTrains)

    def column(self, name: str, trials: pd.DataFrame) -> pd.Series:
        """One of the units' labels or of the trials' columns, for each train."""
        labels = [each for each in LABELS if each in self.trains]
        if name in labels:
            return self.trains[name]
        if name not in trials:
            raise unknown_name("column", str(name), {*labels, *map(str, trials.columns)})
        return trials[name].iloc[self.trains["trial"]].set_axis(self.trains.index)

    def select(self, trials: pd.DataFrame, where: Mapping[str, Any]) -> Self:
        """The trains that have the value, or one of the values, given for each column."""
        chosen = self
        for name, wanted in where.items():
            column = chosen.column(name, trials)
            kept = _matches(column, list(wanted) if pd.api.types.is_list_like(wanted) else [wanted])
            if not kept.any():
                values = column.dropna().drop_duplicates().sort_values().tolist()
                raise InputError(
                    f"No recorded trial has {name} = {wanted!r}. Those that are left have "
                    f"{', '.join(map(repr, values[:12])) or 'none'}{', ...' * (len(values) > 12)}."
                )
            chosen = replace(chosen, trains=chosen.trains[kept])
        return chosen

    def around(self, event: np.ndarray, until: np.ndarray | None = None) -> Self:
        """Adds each train's `event`, and drops the trials without one. A train ends at ``until``, if it has one."""
        trial = self.trains["trial"].to_numpy()
        last = self.trains["last"] if until is None else np.fmin(self.trains["last"], until[trial])
        return replace(self, trains=self.trains.assign(event=event[trial], last=last).dropna(subset="event"))


def _matches(column: pd.Series, values: list[Any]) -> np.ndarray:
    numbers = all(isinstance(each, int | float | np.number) for each in values)
    if numbers and pd.api.types.is_float_dtype(column):
        # A coherence that was computed, as 12.8 / 100, must still match 0.128.
        found = column.to_numpy(float, na_value=np.nan)[:, None]
        return np.asarray(np.isclose(found, np.array(values, dtype=float), rtol=1e-9, atol=0).any(axis=1))
    return column.isin(values).to_numpy(bool)


def signal_averages(
    signal: Signal, trials: pd.DataFrame, by: Sequence[str], window: Window | None, width: float | None
) -> pd.DataFrame:
    """`time`, the columns ``by``, `rate`, `sem` and `trials`, for a signal from `Signal.around`.

    Without a ``window``, each average reaches as far to each side as half of its trials do.
    """
    # A bin wider than a step would lose a trial's last tick, which holds its outcome.
    width = width or (max(SHORTEST_BIN, signal.step) if signal.step else BIN)
    keys = [signal.column(name, trials) for name in by]
    groups = signal.trains.groupby(keys or np.zeros(len(signal.trains)), observed=True, dropna=False)
    if groups.ngroups > MOST_GROUPS:
        raise InputError(
            f"Grouping by {', '.join(by)} gives {groups.ngroups:,} averages, and the limit is {MOST_GROUPS:,}. "
            "Group continuous values into levels first."
        )
    tables = []
    for key, trains in groups:
        edges = _edges(trains, window, width)
        if edges.size > 1:
            event, first, last = (trains[name] + trains["shift"] for name in ("event", "first", "last"))
            table = aligned_average(
                signal.activity,
                trains["source"],
                edges,
                event=event,
                valid_from=first,
                valid_to=last,
                together=trains["trial"],
            )
            labels = dict(zip(by, key, strict=True)) if by else {}
            tables.append(table[table["trials"] > 0].assign(**labels))
    if not any(map(len, tables)):
        raise InputError(
            f"No trial holds a whole bin of {width:g} s there. Give another window, or a smaller bin."
        )
    return pd.concat(tables, ignore_index=True)[["time", *by, "rate", "sem", "trials"]]


def _edges(trains: pd.DataFrame, window: Window | None, width: float) -> np.ndarray:
    if window is None:
        start, stop = ((trains[name] - trains["event"]).median() for name in ("first", "last"))
        window = width * np.ceil((start - ROUNDING) / width), stop
    bins = np.floor((window[1] - window[0] + 2 * ROUNDING) / width)
    if bins > MOST_BINS or bins * len(trains) > MOST_VALUES:
        raise InputError(
            f"An average of {len(trains):,} trains in {bins:,.0f} bins is too large: the limits are {MOST_BINS:,} "
            f"bins and {MOST_VALUES:,} values. Give a larger bin, a shorter window or fewer trials."
        )
    return window[0] + width * np.arange(bins + 1)


def aligned_spikes(signal: Signal, window: Window | None) -> tuple[np.ndarray, np.ndarray]:
    """For each spike of a signal from `Signal.around`: its place in ``trains``, and its time from the event."""
    assert isinstance(signal.activity, SpikeTrains)
    before, after = window or (-np.inf, np.inf)
    times = []
    for source, shift, first, last, event in signal.trains[
        ["source", "shift", "first", "last", "event"]
    ].to_numpy():
        spikes = signal.activity.times[int(source)]
        span = np.array([max(first, event + before), min(last, event + after)]) + shift - ROUNDING
        times.append(spikes[slice(*spikes.searchsorted(span))] - shift - event)
    return np.repeat(np.arange(len(times)), list(map(len, times))), np.concatenate([[], *times]).round(9)
