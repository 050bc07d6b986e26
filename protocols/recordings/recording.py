"""A public data set or a lab's own file, with the calls that a run has."""

from typing import Any

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.analysis.signals import LABELS, Signal, aligned_spikes
from protocols.recordings.datasets import data_folder, find_dataset, named_dataset, refuse_options
from protocols.recordings.neurons import Neurons
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.spikes import read_recording
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, name_of
from protocols.runs.notebook import card
from protocols.runs.session import Session
from protocols.runs.to_pynapple import pynapple_objects
from protocols.runs.traces import REGIONS

__all__ = ["Recording", "load_recording"]

PAUSE = 1.0  # s between trials that are laid end to end


class Recording(Session):
    """An animal's ``trials`` and spikes, from `load_recording`. ``assumptions`` says how they were read."""

    def __init__(self, name: str, neurons: Neurons, assumptions: list[str]) -> None:
        self.name, self.trials, self.assumptions = name, neurons.trials, assumptions
        self._neurons = neurons

    @property
    def signals(self) -> list[str]:
        """The names that `psth` takes."""
        return list(self._neurons.signals)

    @property
    def events(self) -> pd.DataFrame:
        """When each event came in each trial, in seconds on the clock of that trial's spikes."""
        return self._neurons.events

    def to_pynapple(self) -> dict[str, Any]:
        """The `trials` as an IntervalSet, and the `units` as a TsGroup.

        The trials that have spikes are laid end to end, on a clock made for the purpose. A unit may have been
        recorded in only some of them: ``["observed"]`` has each unit's own intervals, and its `observed_rate` is
        over those, where pynapple's `rate` is over all.
        """
        if not self.signals:
            raise InputError(
                f"{self.name} has no spikes, and no clock for pynapple. Use its table of trials."
            )
        ((region, signal),) = self._neurons.signals.items()
        spans = signal.trains.groupby("trial").agg(first=("first", "min"), last=("last", "max"))
        lengths = spans["last"] - spans["first"]
        start = (lengths + PAUSE).cumsum() - lengths - PAUSE
        shift = start - spans["first"]
        times = self.events.iloc[spans.index].set_axis(spans.index).add(shift, axis=0).add_suffix("_time")
        trials = self.trials.iloc[spans.index].set_axis(spans.index)
        trials = trials.assign(**times, start_time=start, stop_time=start + lengths)

        signal = signal.around(-shift.reindex(range(len(self.trials))).to_numpy())
        train, time = aligned_spikes(signal, None)
        unit, names = pd.factorize(signal.trains["unit"], sort=True)
        observed = signal.trains[["first", "last"]].sub(signal.trains["event"], axis=0).to_numpy()
        counts = np.bincount(unit[train], minlength=len(names))
        labels = {"region": REGIONS.get(region, region), "population": region, "neuron": names}
        found = pynapple_objects(
            trials,
            pd.DataFrame(labels | {"observed_rate": counts / np.bincount(unit, np.diff(observed)[:, 0])}),
            [np.sort(time[unit[train] == each]) for each in range(len(names))],
            trials[["start_time", "stop_time"]].to_numpy(),
        )
        intervals = type(found["trials"])
        spans_of = {each: intervals(np.sort(observed[unit == each], axis=0)) for each in range(len(names))}
        return found | {"observed": spans_of}

    def _signal(self, name: str) -> Signal:
        return self._neurons.signals[name]

    def _title(self) -> str:
        return self.name

    def _repr_html_(self) -> str:
        facts = {
            "Trials": f"{len(self.trials):,}, with {', '.join(map(str, self.trials.columns))}",
            "Signals": [
                f"{name} ({each.trains['unit'].nunique():,} units)"
                for name, each in self._neurons.signals.items()
            ],
            "Events": list(self.events),
            "Notes": " ".join(self.assumptions),
        }
        return card(f"Recording {self.name}", facts)

    def __repr__(self) -> str:
        return f"<Recording {self.name}: {len(self.trials):,} trials>"


def load_recording(
    source: Source, options: TableOptions | None = None, *, spikes: SpikeOptions | None = None
) -> Recording:
    """Open a public data set by its name, or dots trials and spikes as `summarize` reads them."""
    if name := named_dataset(source):
        return _load_dataset(name, options, spikes)
    table, found = read_recording(source, options, spikes)
    trials = table.trials
    events = pd.DataFrame({"stimulus": 0.0, "response": trials["rt"]})
    if found is None:
        return Recording(name_of(source), Neurons(trials, events, {}), table.assumptions)
    if found.region != "lip":
        events["feedback"] = found.trains.groupby("trial")["feedback"].first()
    columns = ["trial", "first", "last", *(name for name in LABELS if name in found.trains)]
    trains = found.trains[columns].assign(source=found.trains.index)
    neurons = Neurons.of(found.region or "units", trials, events, trains, found.activity)
    return Recording(name_of(source), neurons, table.assumptions)


def _load_dataset(name: str, options: TableOptions | None, spikes: SpikeOptions | None) -> Recording:
    dataset = find_dataset(name)
    if not dataset.reader:
        raise InputError(
            f"The data set {name} has no reader of its own. Name one of its files, in {data_folder() / name}."
        )
    refuse_options(name, options, spikes)
    reader = dataset.module()
    if hasattr(reader, "read_neurons"):
        neurons = reader.read_neurons()
    else:
        trials = reader.read_trials()
        events = {"stimulus": 0.0, "response": trials["rt"]} if "rt" in trials else {}
        neurons = Neurons(trials, pd.DataFrame(events, index=trials.index), {})
    return Recording(name, neurons, [f"Data: {dataset.credit}."])
