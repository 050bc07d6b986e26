"""Area LIP as a divisively normalised spike count plus urgency (Huang & Rao 2013, Eq. 6 and 23)."""

import numpy as np
from brian2 import Clock
from numpy.typing import ArrayLike

from populations.errors import InputError
from populations.parameters import Level, PoolParameters, parameter
from populations.population import Population
from populations.port import Port, link
from populations.tick import Stage

__all__ = ["UrgentLIP", "UrgentLIPParameters"]

UNITS = """
waiting : 1   # spikes that have arrived, and are not yet counted
count : 1     # the pool's spikes so far
estimate : 1  # of the pool's share of all spikes
bound : 1
"""
INHIBITION = """
queue : 1
first_queue : 1
takes : 1   # 1 if a spike is counted in this tick
side : 1    # whose it is
total : 1   # both pools' spikes so far
jitter : 1  # rounds a soft bound, anew for each spike
"""
TAKE_ONE = """
takes = observing * int(queue > 0)
side = int(rand() * queue >= first_queue)
total = (1 - starts) * total + takes
jitter += int(starts + takes > 0) * (rand() - jitter)
"""
# The bound lies half a spike below the count that stops, so that noise has room on both sides.
RESPOND = """
counted = takes * int(i == side)
waiting -= counted
count = (1 - starts) * count + counted
estimate = (count + prior) / (total + prior_total)
enough = ceil(needed(total * second, i) - jitter)
bound = 1 + int(enough <= total) * ((enough - 0.5 + prior) / (total + prior_total) - 1)
activity = estimate - bound + height
"""


class UrgentLIPParameters(PoolParameters):
    neurons: int = parameter(
        10**8, "Neurons in each channel's pool; small pools cross the threshold by chance", ge=1, le=10**8
    )
    explicit: int = parameter(10, "Neurons of each pool that are simulated one by one", ge=0, le=10**6)
    baseline: float = parameter(35.0, "Rate before the first spike from MT", unit="spikes/s", gt=0, le=1000)
    gain: float = parameter(
        49.6,
        "Rate per unit of estimate less bound",
        unit="spikes/s",
        source="Huang & Rao 2013, Eq. 23",
        gt=0,
        le=1000,
    )


class UrgentLIP(Population):
    """Two channels, each driven by one pool of ``evidence``. A channel's activity reaches ``height`` at its bound.

    ``needed[side, step]`` is the count at which a side is to be chosen, after ``step`` spikes in all. The
    policy looks after every spike, so one is counted in a tick and the others wait their turn, in random
    order. Counts, normalisation and urgency act on membrane potentials at both levels.
    """

    def __init__(
        self,
        parameters: UrgentLIPParameters | None = None,
        *,
        evidence: Port,
        needed: ArrayLike,
        prior: tuple[float, float] = (1.0, 1.0),
        starts: Port | float = 0.0,
        observing: Port | float = 1.0,
        level: Level = "rate",
        lesion: float = 0.0,
        name: str = "lip",
        clock: Clock | None = None,
    ) -> None:
        parameters = parameters or UrgentLIPParameters()
        needed = np.asarray(needed, dtype=float)
        if evidence.size != 2 or needed.ndim != 2 or len(needed) != 2:
            raise InputError(
                f"{name} takes two pools and a bound of shape (2, steps), not {evidence.size} and {needed.shape}."
            )
        self.height = 1 - np.array(prior) / sum(prior)
        super().__init__(
            name,
            Stage.BELIEF,
            2,
            UNITS,
            pool=parameters,
            gain=parameters.gain,
            baseline=parameters.baseline,
            level=level,
            lesion=lesion,
            clock=clock,
            evidence=evidence,
            starts=starts,
            observing=observing,
            prior=np.array(prior),
            prior_total=sum(prior),
            height=self.height,
        )
        self.table(self.units, "needed", needed.T)
        self.update(self.units, "waiting = (1 - starts) * waiting + observing * evidence")

        inhibition = self.group("inhibition", 1, INHIBITION, starts=starts, observing=observing)
        pooling = self.project("pooling", self.units, inhibition)
        self.total(pooling, "queue", "waiting_pre")
        self.total(pooling, "first_queue", "waiting_pre * int(i == 0)")
        self.update(inhibition, TAKE_ONE)
        for variable in ("takes", "side", "total", "jitter"):
            link(self.units, variable, Port(inhibition, variable))
        self.emit(RESPOND)
        self.spikes = Port(inhibition, "total")
        self.estimate = Port(self.units, "estimate")
