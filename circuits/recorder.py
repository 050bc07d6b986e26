"""Electrodes that record only while a gate is open, so that memory does not grow with training."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from brian2 import EventMonitor, NeuronGroup

from circuits.spool import Spool, blocks, converted
from circuits.standalone import Result
from populations.nuclei.nucleus import Spiking
from populations.part import Part
from populations.population import Population
from populations.port import Port, link
from populations.tick import Stage, schedule

__all__ = ["Recorder", "SpikeRecorder"]

EVENTS_AT_ONCE = 2**15


class _Electrodes(Part):
    def _monitor(
        self,
        label: str,
        size: int,
        ports: Mapping[str, Port],
        gate: Port,
        condition: str,
        timed: bool,
        sites: np.ndarray | None = None,
    ) -> Any:
        """``sites`` are the units of ``ports`` that the condition watches. With them, only times are stored."""
        model = "" if sites is None else "site : integer (constant)"
        probe = NeuronGroup(
            size, model, events={"sample": condition}, method=None, name=f"{self.name}_{label}", namespace={}
        )
        if sites is not None:
            probe.site = sites
        link(probe, "gate", gate)
        for name, port in ports.items():
            link(probe, name, port, None if sites is None else "site")
        variables = list(ports) if sites is None else []
        monitor = EventMonitor(
            probe, "sample", variables=variables, record=timed, name=f"{probe.name}_monitor"
        )
        schedule(probe.thresholder["sample"], self.stage)
        schedule(monitor, self.stage)
        self.add(probe)
        return self.add(monitor)


class Recorder(_Electrodes):
    """Takes one row from each of ``ports`` at the end of every tick, or of those in which ``gate`` is above 0."""

    def __init__(
        self, ports: Mapping[str, Port], *, gate: Port | None = None, name: str = "recorder"
    ) -> None:
        super().__init__(name, Stage.RECORDING)
        self.ports = dict(ports)
        gate = gate or Port(self.group("switch", 1, closed=1), "closed")
        # Labels are free text, so the variables go by number.
        self._variables = {label: f"column{number}" for number, label in enumerate(ports)}
        by_size: dict[int, dict[str, Port]] = defaultdict(dict)
        for label, port in ports.items():
            by_size[port.size][self._variables[label]] = port
        self._monitors = {
            size: self._monitor(f"width{size}", size, columns, gate, "gate > 0", timed=False)
            for size, columns in by_size.items()
        }

    @property
    def row_bytes(self) -> int:
        return 8 * sum(port.size for port in self.ports.values())

    def read(self, result: Result) -> dict[str, np.ndarray]:
        """For each label, (rows,) from a single value and (rows, units) from several."""
        traces = {}
        for label, port in self.ports.items():
            values = result.recorded(self._monitors[port.size], self._variables[label])
            traces[label] = values.reshape(-1, port.size) if port.size > 1 else values
        return traces


class SpikeRecorder(_Electrodes):
    """Takes the spikes of a population's explicit neurons while ``gate`` is above 0."""

    def __init__(self, population: Population, *, gate: Port) -> None:
        super().__init__(f"{population.name}_raster", Stage.RECORDING)
        assert population.neurons is not None
        self.population = population
        self.channel_of_neuron = np.arange(population.channels).repeat(population.explicit)
        ports = {"fired": Port(population.neurons, "spike_count")}
        self._events = self._monitor(
            "probe", len(population.neurons), ports, gate, "gate > 0 and fired > 0", timed=True
        )

    def read(self, result: Result, random: np.random.Generator, shift: float = 0.0) -> dict[str, np.ndarray]:
        """Each spike's ``time`` (s), ``neuron`` and ``channel``, in order of time.

        Given their number, the spikes of a Poisson neuron lie uniformly in the step; ``random`` places them.
        ``shift`` is added to every time.
        """
        events = [result.recorded(self._events, name) for name in ("fired", "i", "t")]
        step = result[Port(self.clock, "dt")]
        times, neurons = Spool(float), Spool(events[1].dtype)
        time, neuron = np.empty(0), events[1][:0]
        for counts, fired, start in zip(*(blocks(each, EVENTS_AT_ONCE) for each in events), strict=True):
            time = np.append(time, start.repeat(counts) + step * random.random(counts.sum()))
            order = np.argsort(time)
            time, neuron = time[order], np.append(neuron, fired.repeat(counts))[order]
            # The block's last step may go on in the next block, so its spikes wait for that.
            settled = time.searchsorted(start[-1])
            times.append(time[:settled] + shift)
            neurons.append(neuron[:settled])
            time, neuron = time[settled:], neuron[settled:]
        times.append(time + shift)
        neurons.append(neuron)
        neuron = neurons.array()
        channel = converted(neuron, lambda each: each // self.population.explicit)
        return {"time": times.array(), "neuron": neuron, "channel": channel}


class NucleusRecorder(_Electrodes):
    """Takes the spikes of the sampled neurons of a nucleus while ``gate`` is above 0, up to ``most`` of them."""

    def __init__(self, population: Spiking, *, gate: Port, most: float = 1e8) -> None:
        super().__init__(f"{population.name}_raster", Stage.RECORDING)
        self.population = population
        self.channel_of_neuron = population.sampled // population.size
        ports = {"fired": Port(population.neurons, "lastspike")}
        # Thresholds are tested after this stage, so these are the spikes of the last step.
        condition = "gate > 0 and t - fired < 1.5 * dt"
        self._events = self._monitor(
            "probe", population.sampled.size, ports, gate, condition, timed=True, sites=population.sampled
        )
        message = f"{population.name} passed the limit of {most:,.0f} recorded spikes. Record fewer trials or neurons."
        self.guard(Port(self._events, "N"), most, message)

    def read(
        self, result: Result, random: np.random.Generator | None = None, shift: float = 0.0
    ) -> dict[str, np.ndarray]:
        """Each spike's ``time`` (s), ``neuron`` and ``channel``, in order of time. Nothing is drawn."""
        neuron = converted(result.recorded(self._events, "i"), lambda each: each.astype(np.int16))
        # A spike is stamped with the end of the step in which the threshold was crossed.
        time = converted(result.recorded(self._events, "t"), lambda each: each.round(9) + shift)
        channel = converted(neuron, self.channel_of_neuron.astype(np.int16).take)
        return {"time": time, "neuron": neuron, "channel": channel}
