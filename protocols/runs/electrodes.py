"""A run's traces and spikes as signals, and the events of its trials, in the terms of a recording."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circuits.spool import blocks, end_to_end
from populations.errors import InputError
from protocols.analysis.activity import SpikeTrains, SteppedRate, trains_by_neuron
from protocols.analysis.long_tables import joined, row_blocks
from protocols.analysis.signals import Signal
from protocols.runs.to_pynapple import pynapple_objects
from protocols.runs.traces import REGIONS, Traces, spiking_populations

CLOCKS = ("trial", "tick", "time")
DURATIONS = ("decision_time",)


def has_clock(trials: pd.DataFrame) -> bool:
    """Whether the trials took place one after another, in simulated time."""
    latest = -np.inf
    for block in row_blocks(trials):
        times = block.reindex(columns=["start_time", "stop_time"]).apply(pd.to_numeric, errors="coerce")
        start, stop = times.to_numpy(float, na_value=np.nan).T
        if not (start.size and (stop >= start).all() and (np.diff(start, prepend=latest) > 0).all()):
            return False
        latest = start[-1]
    return True


def watched_span(traces: Mapping[str, np.ndarray], trials: pd.DataFrame | None) -> np.ndarray:
    """A start and a stop. Empty if no spikes were stored, or if nothing says when they were."""
    if "raster_window" in traces:
        return traces["raster_window"]
    if trials is None or "trial" not in trials:
        return np.empty(0)
    shown = trials[trials["trial"].isin(traces.get("raster_trials", ()))]
    return np.array([shown["start_time"].min(), shown["stop_time"].max()] if len(shown) else [])


def explicit_neurons(traces: Mapping[str, np.ndarray], population: str) -> tuple[pd.DataFrame, SpikeTrains]:
    """A row of labels and a spike train for each, silent ones included."""
    time, neuron, channels = (
        traces[f"spikes/{population}/{name}"] for name in ("time", "neuron", "channel_of_neuron")
    )
    labels = {
        "region": REGIONS.get(population, population),
        "population": population,
        "channel": channels,
        "neuron": range(channels.size),
    }
    return pd.DataFrame(labels), trains_by_neuron(time, neuron, channels.size)


@dataclass(frozen=True)
class Electrodes:
    """``step`` is a tick in seconds, or NaN. ``directions`` is their number in our own dots protocols, or else 0."""

    trials: pd.DataFrame
    traces: Traces
    step: float
    directions: int

    def names(self) -> list[str]:
        if not has_clock(self.trials):
            return []
        populations = self._populations()
        courses = self._courses()
        traces = [f"course/{name}" if name in populations else name for name in courses]
        traces += [f"probe/{name}" if name in (*populations, *courses) else name for name in self._probes()]
        # LIP's output is the belief.
        return list(dict.fromkeys([*populations, *traces, *["lip"] * ("belief" in traces)]))

    def events(self) -> pd.DataFrame:
        if not has_clock(self.trials):
            return pd.DataFrame(index=self.trials.index)
        timed = self._event_columns()
        return joined(self._events(each, timed) for each in row_blocks(self.trials)).set_axis(
            self.trials.index
        )

    def _event_columns(self) -> list[str]:
        """Those named `*_time` that hold a time, and none outside its trial."""
        names = self.trials.iloc[:0].select_dtypes("number").columns
        inside = [name for name in names if str(name).endswith("_time") and name not in DURATIONS]
        filled = set()
        for block in row_blocks(self.trials):
            start, stop = block["start_time"].astype(float), block["stop_time"].astype(float)
            times = {name: block[name].astype(float) for name in inside}
            inside = [
                name
                for name, each in times.items()
                if not ((each < start - 1e-9) | (each > stop + 1e-9)).any()
            ]
            filled |= {name for name, each in times.items() if each.notna().any()}
        return [name for name in inside if name in filled]

    def _events(self, trials: pd.DataFrame, timed: list[str]) -> pd.DataFrame:
        start, stop = trials["start_time"].astype(float), trials["stop_time"].astype(float)
        events = {"start": start, "stimulus": trials.get("odour_time", start)}
        if np.isfinite(self.step):
            # An outcome takes a trial's last tick, and follows the choice at once.
            outcome = stop - self.step
            if "decision_time" in trials:
                events["stimulus"] = outcome - trials["decision_time"]
            if made := next((name for name in ("choice", "action") if name in trials), None):
                events["response"] = outcome.where(trials[made].notna())
            events["feedback"] = outcome
        events |= {name.removesuffix("_time"): trials[name].astype(float) for name in timed}
        return pd.DataFrame(events).round(9)

    def signal(self, name: str) -> Signal:
        if name in self._populations():
            return self._spikes(name)
        folder, _, label = name.partition("/")
        if folder in ("course", "probe") and label:
            return self._trace(folder, label)
        courses = self._courses()
        name = name if name in (*courses, *self._probes()) else "belief"
        return self._trace("course" if name in courses else "probe", name)

    def to_pynapple(self) -> dict[str, Any]:
        if not has_clock(self.trials):
            raise InputError(
                "This run's trials lie on no clock, which pynapple needs. Use its table of trials."
            )
        found = [explicit_neurons(self.traces, name) for name in self._populations()]
        return pynapple_objects(
            self.trials,
            pd.concat([labels for labels, _ in found], ignore_index=True) if found else pd.DataFrame(),
            [train for _, spikes in found for train in spikes.times],
            watched_span(self.traces, self.trials).reshape(-1, 2),
            self.traces.get("probe/time", np.empty(0)),
            self._probes(),
            self.step,
        )

    def _populations(self) -> list[str]:
        return spiking_populations(self.traces) if np.size(self.traces.get("raster_trials", ())) else []

    def _probes(self) -> dict[str, np.ndarray]:
        probes = self.traces.under("probe")
        traced = all(np.size(probes.get(name, ())) for name in CLOCKS) and np.isfinite(self.step)
        return {name: values for name, values in probes.items() if traced and name not in CLOCKS}

    def _courses(self) -> dict[str, np.ndarray]:
        courses = self.traces.under("course")
        return courses if np.size(courses.pop("time", ())) and np.isfinite(self.step) else {}

    def _spikes(self, name: str) -> Signal:
        labels, spikes = explicit_neurons(self.traces, name)
        units = labels[["channel"]].assign(source=labels["neuron"], unit=labels["neuron"])
        places = self._places(self.traces["raster_trials"])
        spans = self._with_pauses(places[places >= 0], *watched_span(self.traces, self.trials)[[0, -1]])
        trains = spans.assign(shift=0.0).merge(units, how="cross")
        return Signal(self._with_toward(trains, name), spikes, step=np.nan_to_num(self.step))

    def _trace(self, folder: str, name: str) -> Signal:
        time = self.traces[f"{folder}/time"]
        values = self.traces[f"{folder}/{name}"].reshape(len(time), -1)
        if not all(np.isfinite(each).all() for each in blocks(values)):
            raise InputError(f"The trace {name} has values that are not finite, so it cannot be averaged.")
        spans = self._probed_spans() if folder == "probe" else self._course_spans(time)
        # The channels are laid end to end, as one long trace with no gaps.
        trains = spans.merge(pd.DataFrame({"channel": range(values.shape[1])}), how="cross")
        trains = trains.assign(source=0, shift=trains["shift"] + trains["channel"] * len(values) * self.step)
        unit = self.traces.units.get(f"{folder}/{name}") or "belief" * (name == "belief")
        unit = "spikes a step" if unit == "spikes" and name == "mt" else unit
        return Signal(
            self._with_toward(trains, name), SteppedRate(end_to_end(values), 0, self.step), unit, self.step
        )

    def _places(self, numbers: np.ndarray) -> np.ndarray:
        """The rows of the trials with these ``numbers``, or -1 where the table has none."""
        return pd.Index(self.trials.get("trial", range(len(self.trials)))).get_indexer(numbers)

    def _probed_spans(self) -> pd.DataFrame:
        """A row for each unbroken stretch of a trial. In real time, its outcome lies apart from its samples."""
        trial, tick, time = (self.traces[f"probe/{name}"] for name in CLOCKS)
        rows = np.flatnonzero((tick == 0) | (np.diff(time, prepend=-np.inf) > 1.5 * self.step))
        first = time[rows]
        spans = {"first": first, "last": first + self.step * np.diff([*rows, time.size])}
        places = self._places(trial[rows])
        return pd.DataFrame({"trial": places, **spans, "shift": rows * self.step - first})[places >= 0]

    def _course_spans(self, time: np.ndarray) -> pd.DataFrame:
        start = self.trials["start_time"].to_numpy(float)
        places = np.flatnonzero((start > time[0] - self.step / 2) & (start < time[-1] + self.step / 2))
        return self._with_pauses(places, time[0], time[-1] + self.step).assign(shift=-time[0])

    def _with_pauses(self, places: np.ndarray, begins: float, ends: float) -> pd.DataFrame:
        """These trials, each with the pause before it and after it, as far as the recording reaches."""
        start, stop = (self.trials[name].to_numpy(float) for name in ("start_time", "stop_time"))
        # A table from which trials were dropped does not tell where their neighbours' pauses end.
        joined = np.diff(self.trials.get("trial", range(start.size))) == 1
        first = np.append(start[0], np.where(joined, stop[:-1], start[1:]))
        last = np.append(np.where(joined, start[1:], stop[:-1]), stop[-1])
        if start.size > 1 and joined[-1]:
            last[-1] += start[-1] - stop[-2]
        return pd.DataFrame(
            {"trial": places, "first": first[places].clip(min=begins), "last": last[places].clip(max=ends)}
        )

    def _with_toward(self, trains: pd.DataFrame, name: str) -> pd.DataFrame:
        """Adds whether a trial's choice was the one that the channel prefers, if it prefers one."""
        preferred, channels = self.traces.get(f"preferred/{name}"), trains["channel"].nunique()
        if preferred is None and self.directions and name in ("lip", "belief", "joint_belief"):
            # LIP's states go direction by direction.
            preferred = np.arange(self.directions).repeat(channels // self.directions)
        if preferred is None or "choice" not in self.trials or trains.empty:
            return trains
        if preferred.shape != (channels,):
            raise InputError(
                f"preferred/{name} needs one choice for each of the {channels} channels of {name}."
            )
        choice = self.trials["choice"].to_numpy(float, na_value=np.nan)[trains["trial"]]
        toward = pd.array(choice == preferred[trains["channel"]], dtype="boolean")
        toward[np.isnan(choice)] = pd.NA
        return trains.assign(toward=toward)
