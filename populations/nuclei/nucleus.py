"""A part whose channels are pools of integrate-and-fire neurons."""

from typing import Any, Literal

import numpy as np
from brian2 import Clock, NeuronGroup

from populations.errors import InputError
from populations.nuclei.neuron import LONGEST_STEP, NeuronParameters, Response
from populations.nuclei.size import count_neurons
from populations.part import Part, assign, declare
from populations.tick import Stage

__all__ = ["Nucleus"]

Receptor = Literal["fast", "inhibitory", "slow"]
RECEPTORS: tuple[Receptor, ...] = ("fast", "inhibitory", "slow")

NEURON = """
input = drive + fast + inhibitory + slow{more} : 1
dv/dt = (input - v) / (membrane * second) + noise * xi / sqrt(membrane * second) : 1 (unless refractory)
dfast/dt = -fast / (fast_time * second) : 1
dinhibitory/dt = -inhibitory / (inhibitory_time * second) : 1
dslow/dt = -slow / (slow_time * second) : 1
drive : 1 (constant)
"""
REFRACTORY = "t - lastspike < refractory_time * second - 0.001 * dt"
DEAD = -1000.0  # the drive of a neuron that a lesion took
GOLDEN = (np.sqrt(5) - 1) / 2


class Spiking(Part):
    """What projections and electrodes need of a source: ``neurons``, channel after channel, ``size`` in each.

    ``rest`` is the mean rate between trials when the circuit is whole, and ``surviving`` the share of that
    which reaches its targets. ``sampled`` lists the neurons that an electrode records.
    """

    neurons: NeuronGroup
    # What an experimenter's `current` (see `extra_drive`), `light` and `pulse` do to a neuron in one step.
    stimulated: str

    def __init__(
        self,
        name: str,
        channels: int,
        size: int,
        recorded: int,
        rest: float,
        lesion: float,
        clock: Clock | None,
    ) -> None:
        super().__init__(name, Stage.SENSATION, clock)
        if not 0 <= lesion <= 1:
            raise InputError(f"The lesion of {name} is a fraction from 0 to 1, not {lesion}.")
        if self.clock.dt_ > LONGEST_STEP * (1 + 1e-9):
            raise InputError(f"{name} needs a step of {LONGEST_STEP:g} s or less, not {self.clock.dt_:g} s.")
        count_neurons(name, channels * size)
        self.channels, self.size, self.rest = channels, size, rest
        recorded = min(recorded, size)
        places = ((np.arange(recorded) + 0.5) * size / max(recorded, 1)).astype(int)
        self.sampled = (size * np.arange(channels)[:, None] + places).ravel()
        # The order in which lesions, light and pulses take a channel's neurons. It is unrelated to their drive,
        # and the recorded ones are spread evenly through it, so that they show the share that was taken.
        order = np.empty(size)
        for members in (places, np.setdiff1d(np.arange(size), places)):
            order[members] = members[_scrambled(members.size)]
        self.rank = np.tile((order + 0.5) / size, channels)
        self.alive = self.rank > lesion
        self.surviving = float(self.alive.mean())

    def extra_drive(self, change: float) -> float:
        """The input that moves the resting rate by ``change`` spikes/s, or else as near to silence as it can."""
        raise NotImplementedError


class Nucleus(Spiking):
    """``channels`` pools of neurons that fire at ``parameters.rate`` while their sources are at rest.

    Each `Projection` onto the nucleus moves its tonic drive by mean-field theory, so that this stays true.
    Gains are measured where the neurons fire at ``working`` spikes/s. A nucleus that is silent until its input
    has risen by ``margin`` (in spikes/s at that gain) fires at ``working`` there, and has no ``parameters.rate``.

    ``model``, ``current``, ``reset`` and ``values`` add variables, a term of the input, and code at each spike.
    """

    stimulated = "v = (1 - light) * (v + current * dt / (membrane * second) + 5 * pulse)"

    def __init__(
        self,
        parameters: NeuronParameters | None = None,
        *,
        name: str,
        channels: int = 1,
        working: float | None = None,
        margin: float | None = None,
        lesion: float = 0.0,
        model: str = "",
        current: str = "",
        reset: str = "",
        clock: Clock | None = None,
        **values: Any,
    ) -> None:
        self.parameters = own = parameters or NeuronParameters()
        if (own.rate is None) == (margin is None):
            needs = (
                "needs a 'rate'"
                if margin is None
                else "is silent up to a threshold, so its 'rate' must be none"
            )
            raise InputError(f"{name} {needs}.")
        super().__init__(name, channels, own.neurons, own.recorded, own.rate or 0.0, lesion, clock)
        self.response = Response(own, float(self.clock.dt_))
        working = working or self.rest
        self.slope = self.response.slope(working)
        if margin is None:
            self.resting_drive = self.response.drive(self.rest)
        else:
            self.resting_drive = self.response.drive(working) - margin / self.slope
            self.rest = float(self.response.rate(self.resting_drive))
        self._rests_at_rate = margin is None
        self._expected, self._variance = np.zeros(channels), np.zeros(channels)
        self._currents = {receptor: np.zeros(channels) for receptor in RECEPTORS}

        values |= {f"{receptor}_time": getattr(own, receptor) for receptor in RECEPTORS}
        values |= {"membrane": own.membrane, "noise": own.noise, "refractory_time": own.refractory}
        equations = NEURON.format(more=f" + {current}" * bool(current)) + model.strip()
        self.neurons = self.add(
            NeuronGroup(
                channels * own.neurons,
                declare(equations, values),
                threshold="v > 1",
                reset=f"v = 0\n{reset}",
                refractory=REFRACTORY,
                method="euler",
                clock=self.clock,
                name=f"{name}_neurons",
                namespace={},
            )
        )
        voltages = 0.9 * np.tile((_scrambled(self.size) + 0.5) / self.size, channels)
        assign(self.neurons, {**values, "v": voltages})
        self._describe(f"{equations}\nv > 1: spike, v = 0\n{reset}", Stage.INTEGRATION)
        self._set_drive()

    def receive(self, receptor: Receptor, mean: np.ndarray, variance: np.ndarray, surviving: float) -> None:
        """Allow for a resting input to each channel, and for the variance that it gives the voltage."""
        self._expected += mean
        self._variance += variance
        self._currents[receptor] += surviving * mean
        assign(self.neurons, {receptor: self._currents[receptor].repeat(self.size)})
        self._set_drive()

    def extra_drive(self, change: float) -> float:
        wanted = self.rest + change
        return (
            self.response.drive(wanted) - self.resting_drive
            if wanted > 0.01
            else min(change / self.slope, -1)
        )

    def _set_drive(self) -> None:
        drive = self.resting_drive
        if self._rests_at_rate and self._variance.any():
            drive = Response(self.parameters, self.response.step, self._variance.mean()).drive(self.rest)
        tonic = ((drive - self._expected)[:, None] + self.response.offsets).ravel()
        assign(self.neurons, {"drive": np.where(self.alive, tonic, DEAD)})


def _scrambled(count: int) -> np.ndarray:
    """The numbers below ``count``, in a fixed order in which neighbours lie far apart."""
    return np.argsort(np.argsort(np.arange(1, count + 1) * GOLDEN % 1))
