"""Time cells: a wave of spikes that an event starts, and that travels along a chain of pools."""

import numpy as np

from populations.nuclei.afferents import Afferents
from populations.nuclei.neuron import NeuronParameters
from populations.nuclei.nucleus import Nucleus
from populations.nuclei.projection import Projection
from populations.parameters import parameter

__all__ = ["Chain", "ChainParameters"]

WORKING, MARGIN = 40.0, 36.0  # spikes/s; see Nucleus
SILENCING = 300.0  # spikes/s of inhibition, well above the strongest excitation


class ChainParameters(NeuronParameters):
    neurons: int = parameter(8, "Neurons in each pool", ge=1, le=10**8)
    recorded: int = parameter(1, "Neurons of each pool whose spikes are stored", ge=0, le=10**4)
    rate: None = parameter(None, "These neurons are silent until the wave comes")
    noise: float = parameter(
        0.25, "Strength of each neuron's own white noise", unit="thresholds", ge=0.05, le=5
    )
    membrane: float = parameter(0.01, "Time constant of the membrane", unit="s", ge=0.004, le=0.2)
    refractory: float = parameter(0.012, "Refractory period", unit="s", ge=0.0005, le=0.05)
    fast: float = parameter(0.015, "Time constant of fast excitation", unit="s", ge=0.001, le=10)
    inhibitory: float = parameter(
        0.04, "Time constant of the inhibition that ends a wave", unit="s", ge=0.001, le=10
    )
    gain: float = parameter(
        1.3, "Gain of a pool onto the next; more makes later time fields wider", gt=0, le=10
    )
    link: float = parameter(
        0.08, "Delay between pools, which stands for a path of several synapses", unit="s", ge=0.01, le=1
    )


class Chain(Nucleus):
    """The pool that fires tells the time since ``start`` did, for ``span`` seconds at least. ``stop`` ends the wave."""

    def __init__(
        self,
        parameters: ChainParameters | None = None,
        *,
        start: Afferents,
        span: float,
        stop: Afferents | None = None,
        lesion: float = 0.0,
        name: str = "time_cells",
    ) -> None:
        own = parameters or ChainParameters()
        pools = max(2, int(np.ceil(span / (own.link + own.fast))))
        super().__init__(own, name=name, channels=pools, working=WORKING, margin=MARGIN, lesion=lesion)
        self.add(Projection(self, self, own.gain * np.eye(pools, k=1), delay=own.link))
        self.add(Projection(start, self, 3 * MARGIN / start.full * np.eye(1, pools)))
        # A new wave ends the last one, which is by then far down the chain.
        self.add(Projection(start, self, -SILENCING / start.full * (np.arange(pools)[None] > 5)))
        if stop is not None:
            self.add(Projection(stop, self, -SILENCING / stop.full))
