"""Spikes as NWB units, and probes as time series. Each function returns the traces that it has used."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from hdmf.common import VectorData, VectorIndex
from pynwb import NWBFile, TimeSeries
from pynwb.misc import Units

from protocols.runs.electrodes import explicit_neurons
from protocols.runs.nwb.tables import MOST_DIMENSIONS, free_name, packed
from protocols.runs.nwb.timeline import Recording
from protocols.runs.record import Run
from protocols.runs.traces import spiking_populations

UNIT_COLUMNS = {
    "region": "The brain region that the neuron's population models.",
    "population": "The population's name in the model.",
    "channel": "Which of the population's pools the neuron is in: a direction, state or action, from 0.",
    "neuron": "The neuron's number among the explicit neurons of its population.",
    "recording": "The circuit that the neuron is in: a row of the epochs table.",
}
POISSON_UNITS = (
    "Simulated Poisson neurons: the explicit members of each pool. The model counts spikes in each time step, "
    "and places them in it at random."
)
LIF_UNITS = (
    "Simulated integrate-and-fire neurons, a sample of each population. Those of MT are Poisson neurons. "
    "A spike's time is that of the integration step in which it fell."
)
PROBES = {
    "trial": "The trial that each sample belongs to, counted from 0.",
    "tick": "Time steps since the trial began.",
}
ROUNDING = 2e-9  # seconds by which two forms of one time may differ


def add_units(file: NWBFile, run: Run, recordings: Sequence[Recording]) -> set[str]:
    """A neuron that never fired while it was watched is a unit with no spikes."""
    used: set[str] = set()
    labels, times, intervals = [], [], []
    for recording in (each for each in recordings if each.watched.size):
        traces = recording.traces
        for population in spiking_populations(traces):
            neurons, spikes = explicit_neurons(traces, population)
            labels.append(neurons.assign(recording=recording.name))
            times += [train + recording.offset for train in spikes.times]
            intervals.append(np.tile(recording.watched + recording.offset, (len(neurons), 1)))
            names = [
                f"spikes/{population}/{each}" for each in ("time", "neuron", "channel", "channel_of_neuron")
            ]
            used.update(map(recording.path, [*names, "raster_window"]))
    if not labels:
        return used
    table, kind = pd.concat(labels), LIF_UNITS if run.level == "lif" else POISSON_UNITS
    file.units = Units(
        name="units",
        description=f"{kind} Spikes were stored only within obs_intervals.",
        id=np.arange(len(table)),
        resolution=_longest_step(run, recordings),
        columns=[
            *_ragged(
                "spike_times", "Spike times (s).", np.concatenate(times), np.array(list(map(len, times)))
            ),
            *_ragged(
                "obs_intervals",
                "When spikes were stored (s).",
                np.vstack(intervals),
                np.ones(len(table), int),
            ),
            *(
                VectorData(name=name, description=text, data=table[name].tolist())
                for name, text in UNIT_COLUMNS.items()
            ),
        ],
    )
    return used


def add_probes(file: NWBFile, run: Run, recordings: Sequence[Recording]) -> set[str]:
    used: set[str] = set()
    series: dict[str, TimeSeries] = {}
    for recording in (each for each in recordings if "probe/time" in each.traces):
        time = (recording.traces["probe/time"] + recording.offset).round(9)
        probes = {name: each for name, each in recording.traces.items() if name.startswith("probe/")}
        # NWB's tools take an array that is wider than it is long for a transposed one.
        fitting = {
            name: values
            for name, values in probes.items()
            if values.shape[:1] == time.shape and 0 < max(values.shape) == time.size
            if values.ndim <= MOST_DIMENSIONS and name != "probe/time"
        }
        clock = series_clock(time)
        for name, values in fitting.items():
            label = name.removeprefix("probe/")
            stored = free_name(recording.path(label), series)
            series[stored] = TimeSeries(
                name=stored,
                description=PROBES.get(label, f"The model's '{label}' in each step of the traced trials."),
                comments="Simulated. Each sample is stamped with the start of its time step.",
                data=packed(values),
                unit=run.traces.units.get(recording.path(name)) or "dimensionless",
                **clock,
            )
            if "timestamps" in clock and not isinstance(clock["timestamps"], TimeSeries):
                clock = {"timestamps": series[stored]}
        used.update(map(recording.path, fitting))
        if len(fitting) == len(probes) - 1:
            used.add(recording.path("probe/time"))
    if series:
        file.create_processing_module("traces", "The simulated circuit's signals, step by step.").add(
            list(series.values())
        )
    return used


def _longest_step(run: Run, recordings: Sequence[Recording]) -> float | None:
    """The model says in which step a spike fell, and no more."""
    steps = [run.timing.get("step_seconds") if run.level == "lif" else run.parameters.get("step")]
    for recording in recordings:
        gaps = np.diff(recording.traces.get("probe/time", ()))
        if gaps.size and recording.watched.size:
            steps.append(round(gaps.min(), 9))
    return max((float(step) for step in steps if isinstance(step, float)), default=None)


def series_clock(time: np.ndarray) -> dict[str, Any]:
    """A rate if the samples have no gap, as NWB prefers, and else every timestamp."""
    if time.size > 1 and time[-1] > time[0]:
        rate = round((time.size - 1) / (time[-1] - time[0]), 9)
        if np.abs(time[0] + np.arange(time.size) / rate - time).max() < ROUNDING:
            return {"starting_time": float(time[0]), "rate": float(rate)}
    return {"timestamps": packed(time)}


def _ragged(name: str, description: str, values: np.ndarray, lengths: np.ndarray) -> list[Any]:
    data = VectorData(name=name, description=description, data=packed(values))
    return [data, VectorIndex(name=f"{name}_index", data=np.cumsum(lengths, dtype=np.uint64), target=data)]
