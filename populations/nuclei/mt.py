"""Area MT as single Poisson neurons, whose spikes other nuclei can receive."""

import numpy as np
from brian2 import Clock, NeuronGroup

from populations.mt import MTParameters
from populations.nuclei.nucleus import Spiking
from populations.parameters import parameter
from populations.part import assign, declare
from populations.port import Port, link

__all__ = ["PoissonMT", "PoissonMTParameters"]

POOLS = """
rate : 1
gain : 1
seen : 1  # whether the last step showed the stimulus
"""
RATE = """
gain += visible * (1 - seen) * (exp(spread * randn() - spread**2 / 2) - gain)
seen = visible
driven = gain * clip(baseline + coherence * slope(direction * second, i), 0, inf)
rate = visible * driven + (1 - visible) * spontaneous
"""


class PoissonMTParameters(MTParameters):
    shared_noise: float = parameter(
        0.0, "Standard deviation of a gain that a pool's neurons share, drawn anew each trial", ge=0, le=3
    )
    spontaneous: float = parameter(2.0, "Rate without a stimulus", unit="spikes/s", ge=0, le=100)


class PoissonMT(Spiking):
    """One pool for each of ``directions``. It sees the motion while ``visible`` is 1."""

    stimulated = "added += current\nunlit *= 1 - light\nadded += pulse * second / dt"

    def __init__(
        self,
        parameters: PoissonMTParameters | None = None,
        *,
        direction: Port | int,
        coherence: Port | float,
        visible: Port | float = 1.0,
        directions: int = 2,
        lesion: float = 0.0,
        name: str = "mt",
        clock: Clock | None = None,
    ) -> None:
        self.parameters = own = parameters or PoissonMTParameters()
        super().__init__(name, directions, own.neurons, own.explicit, own.spontaneous, lesion, clock)
        pools = self.group(
            "pools",
            directions,
            POOLS,
            direction=direction,
            coherence=coherence,
            visible=visible,
            baseline=own.baseline,
            spontaneous=own.spontaneous,
            spread=np.sqrt(np.log1p(own.shared_noise**2)),
        )
        self.table(pools, "slope", own.slopes(directions))
        self.update(pools, RATE)
        values = {
            "alive": self.alive.astype(float),
            "unlit": 1.0,
            "channel": np.arange(directions).repeat(self.size),
        }
        self.neurons = self.add(
            NeuronGroup(
                directions * self.size,
                declare("firing : 1\nadded : 1\nunlit : 1\nchannel : integer (constant)", values),
                threshold="rand() < firing * dt / second",
                # No refractory period, but Brian2 then keeps the time of the last spike.
                refractory=0 * self.clock.dt,
                method=None,
                clock=self.clock,
                name=f"{name}_neurons",
                namespace={},
            )
        )
        assign(self.neurons, values)
        link(self.neurons, "rate", Port(pools, "rate"), index="channel")
        self.update(self.neurons, "firing = alive * unlit * (rate + added)\nadded = 0\nunlit = 1")

    def extra_drive(self, change: float) -> float:
        return change
