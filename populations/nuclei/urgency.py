"""Neurons whose rate ramps with the time that a decision has taken."""

from populations.nuclei.afferents import Afferents
from populations.nuclei.neuron import NeuronParameters
from populations.nuclei.nucleus import Nucleus
from populations.nuclei.projection import Projection
from populations.parameters import parameter

__all__ = ["Ramp", "RampParameters"]

WORKING = 25.0  # spikes/s, at which gains are measured
SILENCING = 150.0  # spikes/s of inhibition


class RampParameters(NeuronParameters):
    neurons: int = parameter(50, "Neurons", ge=1, le=10**8)
    recorded: int = parameter(3, "Neurons whose spikes are stored", ge=0, le=10**4)
    rate: float = parameter(2.0, "Mean rate between trials", unit="spikes/s", ge=1e-3, le=150)
    noise: float = parameter(
        0.3, "Strength of each neuron's own white noise", unit="thresholds", ge=0.05, le=5
    )
    slow: float = parameter(0.2, "Time constant of the recurrent synapses", unit="s", ge=0.001, le=10)
    recurrence: float = parameter(1.0, "Gain of the neurons onto themselves", ge=0, le=1.2)
    drive: float = parameter(10.0, "Input while the stimulus lasts", unit="spikes/s", ge=0, le=200)
    gain: float = parameter(0.42, "Rise in all of LIP's pools for each spike/s of these neurons", ge=0, le=10)


class Ramp(Nucleus):
    """Integrates the spikes of ``start`` through its own slow synapses. ``stop`` silences it."""

    def __init__(
        self,
        parameters: RampParameters | None = None,
        *,
        start: Afferents,
        stop: Afferents,
        name: str = "urgency",
    ) -> None:
        own = parameters or RampParameters()
        super().__init__(own, name=name, working=WORKING)
        self.add(Projection(self, self, own.recurrence, receptor="slow"))
        self.add(Projection(start, self, own.drive / start.full, receptor="slow"))
        self.add(Projection(stop, self, -SILENCING / stop.full))
