"""Three-factor plasticity: spikes leave an eligibility trace, and dopamine turns it into a change of weight."""

from typing import Any

import numpy as np
from brian2 import Clock, second
from numpy.typing import ArrayLike

from populations.nuclei.neuron import NeuronParameters
from populations.nuclei.nucleus import Nucleus, Spiking
from populations.nuclei.projection import Axons, Projection
from populations.parameters import Parameters, parameter
from populations.port import Port, link

__all__ = ["PlasticProjection", "PlasticityParameters", "StriatalNucleus"]

CLEARANCE = 0.05  # s, the time constant of dopamine at the synapses
TRACE = 0.05  # s, that of the mark which a neuron's own spikes leave
UPDATE = 0.02  # s between changes of the weights
TYPICAL_RATE = 40.0  # spikes/s on both sides of a synapse, which give an eligibility of 1 in a second

RECEPTORS = f"""
ddopamine/dt = -dopamine / ({CLEARANCE} * second) : 1
dtrace/dt = -trace / ({TRACE} * second) : 1
"""
# Receptors are half bound at rest. Their saturation evens out bursts, which have no limit, and pauses, which do.
LEARNING = """
teaching = 2 * (dopamine_post - set_point) / (dopamine_post + 1)
change = rate * eligibility * teaching - forgetting * (w - start)
w = clip(w + plasticity * change, lowest, highest)
eligibility = kept * eligibility + passed * primed
primed += passed * (tagged - primed)
tagged *= 1 - passed
"""


class PlasticityParameters(Parameters):
    rate: float = parameter(0.1, "Learning rate", ge=0, le=1000)
    eligibility: float = parameter(0.4, "Time constant of the eligibility trace", unit="s", ge=0.04, le=10)
    # Dopamine reports a change of value late. A trace that rose sooner would be credited with its own effect.
    rise: float = parameter(
        0.12, "Time constant of each of two steps by which the trace rises", unit="s", ge=0.01, le=10
    )
    forgetting: float = parameter(0.0, "Rate at which weights return to their start", unit="1/s", ge=0, le=10)


class StriatalNucleus(Nucleus):
    """Neurons that dopamine reaches. Their variable `dopamine` is 1 while a whole midbrain is at rest."""

    def __init__(self, parameters: NeuronParameters, **options: Any) -> None:
        reset = f"trace += {1 / (TRACE * TYPICAL_RATE)}"
        super().__init__(parameters, model=RECEPTORS, reset=reset, **options)
        self.set_point = self.group("receptors", 1, level=0.0)

    def innervate(self, dopamine: Spiking, release: float = 1.0, delay: float = 0.01) -> None:
        """The synapses adapt to a lasting loss: they measure dopamine against the resting level that is left."""
        jump = release / (dopamine.size * dopamine.rest * CLEARANCE)
        self.add(Axons(dopamine, self, "dopamine", np.full((1, self.channels), jump), delay))
        self.neurons.dopamine = self.set_point.level = release * dopamine.surviving


class PlasticProjection(Projection):
    """A `Projection` with a weight `w` on each synapse, from ``start`` and within ``limits``.

    Dopamine above its resting level strengthens eligible synapses, or with a ``sign`` of -1 weakens them. A
    presynaptic spike makes its synapse eligible: if ``hebbian``, in proportion to the target's recent spikes.
    ``plasticity`` scales all change.
    """

    def __init__(
        self,
        source: Spiking,
        target: StriatalNucleus,
        gain: ArrayLike,
        parameters: PlasticityParameters | None = None,
        *,
        sign: float = 1.0,
        hebbian: bool = True,
        start: float = 1.0,
        limits: tuple[float, float] = (0.0, 10.0),
        plasticity: Port | float = 1.0,
        delay: float = 0.002,
    ) -> None:
        own, step = parameters or PlasticityParameters(), float(source.clock.dt_)
        update = round(UPDATE / step) * step
        super().__init__(
            source,
            target,
            gain,
            delay=delay,
            resting_weight=start,
            weight=" * w",
            model="w : 1\ntagged : 1\nprimed : 1\neligibility : 1",
            on_spike=f"tagged += {'trace_post' if hebbian else 1} * {1 / TYPICAL_RATE}",
            w=start,
            start=start,
            lowest=limits[0],
            highest=limits[1],
            rate=sign * own.rate * update,
            forgetting=own.forgetting * update,
            passed=-np.expm1(-update / own.rise),
            kept=np.exp(-update / own.eligibility),
            plasticity=plasticity,
        )
        link(self.synapses, "set_point", Port(target.set_point, "level"))
        clock = Clock(update * second, name=f"{self.name}_clock")
        self.synapses.run_regularly(LEARNING, clock=clock, when="end", name=f"{self.name}_learning")
        self._describe(f"every {1000 * update:g} ms:{LEARNING}", self.stage)
        self.weights["w"] = Port(self.synapses, "w", (self.count // target.size, target.size))
