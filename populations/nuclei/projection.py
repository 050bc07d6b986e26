"""Synapses between nuclei. Each carries spikes, with a delay, onto a current that decays."""

from typing import Any

import numpy as np
from brian2 import Synapses, second
from numpy.typing import ArrayLike

from populations.errors import InputError
from populations.nuclei.nucleus import Nucleus, Receptor, Spiking
from populations.nuclei.size import connect_if_it_fits
from populations.parameters import Parameters, parameter
from populations.part import Part, assign, declare
from populations.tick import Stage

__all__ = ["Projection", "ProjectionParameters"]

IRREGULARITY = 0.4  # Fano factor of a typical source, which is more regular than a Poisson one


class ProjectionParameters(Parameters):
    gain: float = parameter(1.0, "Change in the targets' rate for each spike/s of the sources", ge=0, le=1000)
    delay: float = parameter(0.002, "Conduction delay", unit="s", ge=0.0005, le=1)


class Axons(Part):
    """Every neuron of a source channel reaches every neuron of the target channels that ``jumps`` names.

    ``jumps`` (source channel, target channel) is what one spike adds to the target's ``variable``, before
    any factor in ``weight``. ``model``, ``on_spike`` and ``values`` add variables and code to each synapse.
    """

    def __init__(
        self,
        source: Spiking,
        target: Nucleus,
        variable: str,
        jumps: np.ndarray,
        delay: float,
        *,
        name: str = "",
        weight: str = "",
        model: str = "",
        on_spike: str = "",
        **values: Any,
    ) -> None:
        super().__init__(
            name or f"{source.name}_to_{target.name}_{variable}", Stage.TRANSMISSION, source.clock
        )
        # A pathway that is turned off keeps its synapses, so that the network needs no new build.
        joined = jumps != 0 if jumps.any() else np.ones(jumps.shape, bool)
        uniform = np.ptp(jumps[joined]) == 0
        code = f"{variable}_post += jump{weight}\n{on_spike}".strip()
        self.synapses = self.add(
            Synapses(
                source.neurons,
                target.neurons,
                declare(f"{model}\njump : 1 ({'shared, ' * bool(uniform)}constant)", values),
                on_pre=code,
                delay=delay * second,
                clock=self.clock,
                name=f"{self.name}_synapses",
                namespace={},
            )
        )
        self.count = int(joined.sum()) * source.size * target.size
        self._describe(f"on a spike, {1000 * delay:g} ms later:\n{code}", Stage.TRANSMISSION)

        def connect() -> None:
            pre, channel = np.nonzero(joined.repeat(source.size, axis=0))
            post = channel[:, None] * target.size + np.arange(target.size)
            self.synapses.connect(i=pre.repeat(target.size), j=post.ravel())
            jump = jumps[joined][0] if uniform else jumps[pre // source.size, channel].repeat(target.size)
            assign(self.synapses, {**values, "jump": jump})

        connect_if_it_fits(f"The projection from {source.name} to {target.name}", self.count, connect)


class Projection(Axons):
    """A rise of 1 spike/s in a channel of ``source`` moves the rate of its targets by ``gain``, if nothing feeds back.

    ``gain`` is negative for inhibition. It is a matrix (source channel, target channel), or else a number: for
    the channel of the same number if both sides have as many, and otherwise for every channel. ``diffuse``
    shares that number among all source channels. ``receptor`` names the time constant of ``target`` that applies.
    ``release`` scales the synapses after the target's drive has been set, as a disease would. A second projection
    between two nuclei, onto the same receptor, needs a ``name``.
    """

    def __init__(
        self,
        source: Spiking,
        target: Nucleus,
        gain: ArrayLike,
        *,
        delay: float = 0.002,
        receptor: Receptor | None = None,
        diffuse: bool = False,
        release: float = 1.0,
        resting_weight: float = 1.0,
        **synapse: Any,
    ) -> None:
        gains = _matrix(source, target, np.asarray(gain, dtype=float), diffuse)
        receptor = receptor or ("inhibitory" if np.signbit(gain).any() else "fast")
        decay = getattr(target.parameters, receptor)
        jumps = gains / target.slope / (source.size * decay)
        super().__init__(source, target, receptor, release * jumps, delay, **synapse)
        spikes, charge = source.size * source.rest, resting_weight * jumps * decay
        variance = (
            IRREGULARITY * spikes * (charge**2).sum(axis=0) / (2 * (decay + target.parameters.membrane))
        )
        target.receive(receptor, spikes * charge.sum(axis=0), variance, release * source.surviving)


def _matrix(source: Spiking, target: Nucleus, gain: np.ndarray, diffuse: bool) -> np.ndarray:
    shape = source.channels, target.channels
    if gain.ndim and gain.shape != shape:
        raise InputError(
            f"The gains from {source.name} to {target.name} need the shape {shape}, not {gain.shape}."
        )
    if gain.ndim:
        return gain
    if diffuse:
        return np.full(shape, gain / source.channels)
    return gain * np.eye(source.channels) if source.channels == target.channels else np.full(shape, gain)
