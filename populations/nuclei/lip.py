"""Area LIP as a line attractor: its own spikes hold the log belief."""

import numpy as np
from numpy.typing import ArrayLike

from populations.errors import InputError
from populations.nuclei.neuron import NeuronParameters
from populations.nuclei.nucleus import Nucleus, Spiking
from populations.nuclei.projection import Projection
from populations.parameters import parameter
from populations.part import Part
from populations.tick import Stage

__all__ = ["RecurrentLIP", "RecurrentLIPParameters"]

LOCAL = 0.001  # s, the delay within the area
FOLLOWING = 2.0  # gain of the pools onto the interneurons, whose high rates keep their inhibition smooth


class RecurrentLIPParameters(NeuronParameters):
    neurons: int = parameter(200, "Neurons for each state", ge=1, le=10**8)
    recorded: int = parameter(6, "Neurons of each state whose spikes are stored", ge=0, le=10**4)
    rate: float = parameter(12.0, "Mean rate between trials", unit="spikes/s", ge=1, le=150)
    spread: float = parameter(
        0.6, "Standard deviation of the drive over neurons", unit="thresholds", ge=0, le=5
    )
    noise: float = parameter(
        1.7, "Strength of each neuron's own white noise", unit="thresholds", ge=0.05, le=5
    )
    refractory: float = parameter(0.003, "Refractory period", unit="s", ge=0.0005, le=0.05)
    working: float = parameter(46.0, "Mean rate at which the pools integrate", unit="spikes/s", ge=10, le=100)
    scale: float = parameter(
        4.8, "Difference of two pools' rates at log odds of 1", unit="spikes/s", gt=0, le=100
    )
    recurrence: float = parameter(
        1.03,
        "Gain of a pool onto itself. A little over 1 holds the belief, as the neurons' own gain falls to both sides",
        ge=0,
        le=2,
    )
    normalisation: float = parameter(2.0, "Gain of the loop through the interneurons", ge=1, le=4)
    interneurons: NeuronParameters = NeuronParameters(
        neurons=64, recorded=3, rate=15, noise=0.4, membrane=0.01
    )


class RecurrentLIP(Part):
    """One pool for each of ``states``, whose rate is a common level plus ``scale`` times its log belief.

    Slow synapses return each pool's spikes to it with a gain of 1, so a difference between pools lasts. Shared
    ``interneurons`` hold the pools' mean, which is the normalisation. At the low rate between trials the neurons'
    gain is lower, and the belief fades. An input to all pools (`input_for`) raises them to where they integrate.
    """

    def __init__(
        self,
        parameters: RecurrentLIPParameters | None = None,
        *,
        states: int = 2,
        lesion: float = 0.0,
        name: str = "lip",
    ) -> None:
        super().__init__(f"{name}_area", Stage.BELIEF)
        self.parameters = own = parameters or RecurrentLIPParameters()
        self.pools = pools = self.add(
            Nucleus(own, name=name, channels=states, working=own.working, lesion=lesion)
        )
        busy = (own.interneurons.rate or 0) + FOLLOWING * max(own.working - own.rate, 0)
        self.interneurons = self.add(Nucleus(own.interneurons, name=f"{name}_interneurons", working=busy))
        self.add(Projection(pools, pools, own.recurrence, delay=LOCAL, receptor="slow"))
        self.add(Projection(pools, self.interneurons, FOLLOWING, delay=LOCAL, diffuse=True))
        self.add(Projection(self.interneurons, pools, -own.normalisation / FOLLOWING, delay=LOCAL))

    def listen(self, senses: Spiking, log_rates: ArrayLike, delay: float = 0.002) -> None:
        """Add ``log_rates`` (channel of ``senses``, state) to each state's log belief at each spike.

        The expected number of spikes, all channels together, must be the same in every state.
        """
        own, weights = self.parameters, np.asarray(log_rates, dtype=float)
        if weights.shape != (senses.channels, self.pools.channels) or not np.isfinite(weights).all():
            raise InputError(
                f"log_rates needs finite values of shape {senses.channels, self.pools.channels}."
            )
        # A constant leaves the belief as it is, and makes every synapse excitatory.
        gains = own.scale * own.slow * senses.size * (weights - weights.min(axis=1, keepdims=True))
        self.add(Projection(senses, self.pools, gains, delay=delay, receptor="slow"))
        shared = FOLLOWING * gains.mean(axis=1, keepdims=True) / own.normalisation
        self.add(Projection(senses, self.interneurons, shared, delay=delay, receptor="slow"))

    def input_for(self, rate: float) -> float:
        """The input to all pools that holds them at ``rate``, in the units of a projection's gain times spikes/s."""
        own, inhibitory, rise = self.parameters, self.interneurons, rate - self.parameters.rate
        answer = (
            inhibitory.response.rate(inhibitory.resting_drive + FOLLOWING * rise / inhibitory.slope)
            - inhibitory.rest
        )
        needed = self.pools.slope * self.pools.extra_drive(rise)
        return float(needed - own.recurrence * rise + own.normalisation / FOLLOWING * answer)
