"""A run's traces and spikes as signals, and the events of its trials, in the terms of a recording."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.analysis.activity import SpikeTrains, SteppedRate
from protocols.analysis.signals import Signal
from protocols.runs.to_pynapple import pynapple_objects
from protocols.runs.traces import REGIONS, Traces, spiking_populations

CLOCKS = ("trial", "tick", "time")
DURATIONS = ("decision_time",)


def has_clock(trials: pd.DataFrame) -> bool:
    """Whether the trials took place one after another, in simulated time."""
    times = trials.reindex(columns=["start_time", "stop_time"]).apply(pd.to_numeric, errors="coerce")
    start, stop = times.to_numpy(float, na_value=np.nan).T
    return bool(start.size and (stop >= start).all() and (np.diff(start) > 0).all())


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
    ends = np.bincount(neuron, minlength=channels.size).cumsum()
    return pd.DataFrame(labels), SpikeTrains(np.split(time[np.argsort(neuron)], ends[:-1]))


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
        traces = [f"probe/{name}" if name in populations else name for name in self._probes()]
        # LIP's output is the belief.
        return list(dict.fromkeys([*populations, *traces, *["lip"] * ("belief" in traces)]))

    def events(self) -> pd.DataFrame:
        trials = self.trials
        if not has_clock(trials):
            return pd.DataFrame(index=trials.index)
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
        for name, times in trials.select_dtypes("number").items():
            if str(name).endswith("_time") and name not in DURATIONS and times.dropna().size:
                times = times.astype(float)
                if not ((times < start - 1e-9) | (times > stop + 1e-9)).any():
                    events[str(name).removesuffix("_time")] = times
        return pd.DataFrame(events).round(9)

    def signal(self, name: str) -> Signal:
        if name in self._populations():
            return self._spikes(name)
        name = name.removeprefix("probe/")
        return self._trace(name if name in self._probes() else "belief")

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

    def _spikes(self, name: str) -> Signal:
        labels, spikes = explicit_neurons(self.traces, name)
        units = labels[["channel"]].assign(source=labels["neuron"], unit=labels["neuron"])
        trains = self._spans(self.traces["raster_trials"]).assign(shift=0.0).merge(units, how="cross")
        return Signal(self._with_toward(trains, name), spikes, step=np.nan_to_num(self.step))

    def _trace(self, name: str) -> Signal:
        probes = self.traces.under("probe")
        values = probes[name].reshape(len(probes["time"]), -1)
        if not np.isfinite(values).all():
            raise InputError(f"The trace {name} has values that are not finite, so it cannot be averaged.")
        rows = np.flatnonzero(probes["tick"] == 0)
        # The channels are laid end to end, as one long trace with no gaps.
        spans = self._spans(probes["trial"][rows], shift=rows * self.step - probes["time"][rows])
        trains = spans.merge(pd.DataFrame({"channel": range(values.shape[1])}), how="cross")
        trains = trains.assign(source=0, shift=trains["shift"] + trains["channel"] * len(values) * self.step)
        unit = self.traces.units.get(f"probe/{name}") or "belief" * (name == "belief")
        unit = "spikes a step" if unit == "spikes" and name == "mt" else unit
        return Signal(
            self._with_toward(trains, name), SteppedRate(values.T.ravel(), 0, self.step), unit, self.step
        )

    def _spans(self, numbers: np.ndarray, **more: np.ndarray) -> pd.DataFrame:
        """The trials with these ``numbers``, as far as the table has them."""
        place = pd.Index(self.trials.get("trial", range(len(self.trials)))).get_indexer(numbers)
        first, last = (self.trials[name].to_numpy(float)[place] for name in ("start_time", "stop_time"))
        return pd.DataFrame({"trial": place, "first": first, "last": last, **more})[place >= 0]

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
