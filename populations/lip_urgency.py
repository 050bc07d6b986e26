"""Area LIP as a divisively normalised spike count plus urgency (Huang & Rao 2013, Eq. 6 and 23)."""

from typing import Literal, Self

import numpy as np
from brian2 import Clock, defaultclock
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
"""
# Each spike that a channel lacks takes a third of its drive, so the last one makes the largest step, however
# late it comes. By Eq. 23 that step shrinks as 1 / total.
KEPT = 2 / 3
LACKING_AT_REST = 5  # as at the start of a trial with the paper's rewards
MOST_SURPLUS = 2  # spikes past the bound, at which the rate saturates
REST = KEPT**LACKING_AT_REST
THRESHOLD = 0.6  # of that last step: a false crossing is final, but a missed one has the next tick
CODES = {
    "eq23": "activity = estimate - bound + height",
    "distance": f"activity = ({KEPT}**clip(enough - count, -{MOST_SURPLUS}, 100) - {REST}) / {1 - REST}",
}
LARGEST_POOL = 10**8
NEURON_SECONDS = (
    10.0  # in a tick; the threshold is then 4 standard deviations above a channel that lacks a spike
)


class UrgentLIPParameters(PoolParameters):
    code: Literal["eq23", "distance"] | None = parameter(
        None,
        "What the rate follows: the estimate less the bound, or the spikes still needed; "
        "if none, eq23 at the rate level and distance at the spiking level",
    )
    neurons: int | None = parameter(  # type: ignore[assignment]
        None,
        "Neurons in each channel's pool; if none, 10 s / step for distance, and 10⁸ for eq23",
        ge=1,
        le=LARGEST_POOL,
    )
    explicit: int = parameter(10, "Neurons of each pool that are simulated one by one", ge=0, le=10**6)
    baseline: float = parameter(35.0, "Rate at rest", unit="spikes/s", gt=0, le=1000)
    gain: float = parameter(
        49.6,
        "Rate per unit of estimate less bound; for distance, the rise from rest to the bound",
        unit="spikes/s",
        source="Huang & Rao 2013, Eq. 23",
        gt=0,
        le=1000,
    )

    def settled(self, level: Level, step: float) -> Self:
        """With the code and the pool's size that suit this level, and ticks of ``step`` seconds."""
        code = self.code or ("distance" if level == "spiking" else "eq23")
        enough = LARGEST_POOL if code == "eq23" else round(NEURON_SECONDS / step)
        return self.but(code=code, neurons=self.neurons or enough)

    def heights(self, prior: ArrayLike) -> np.ndarray:
        """Each channel's threshold, in activity: between the count that stops and the one below."""
        if self.code == "distance":
            return np.full(2, (KEPT + THRESHOLD * (1 - KEPT) - REST) / (1 - REST))
        return 1 - np.array(prior) / np.sum(prior)


class UrgentLIP(Population):
    """Two channels, each driven by one pool of ``evidence``. A channel's activity passes ``height`` at its bound.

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
        step = float((defaultclock if clock is None else clock).dt)
        self.parameters = parameters = (parameters or UrgentLIPParameters()).settled(level, step)
        needed = np.asarray(needed, dtype=float)
        if evidence.size != 2 or needed.ndim != 2 or len(needed) != 2:
            raise InputError(
                f"{name} takes two pools and a bound of shape (2, steps), not {evidence.size} and {needed.shape}."
            )
        self.height = parameters.heights(prior)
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
        self.table(
            self.units, "needed", (_looking_ahead(needed) if parameters.code == "distance" else needed).T
        )
        self.update(self.units, "waiting = (1 - starts) * waiting + observing * evidence")

        inhibition = self.group("inhibition", 1, INHIBITION, starts=starts, observing=observing)
        pooling = self.project("pooling", self.units, inhibition)
        self.total(pooling, "queue", "waiting_pre")
        self.total(pooling, "first_queue", "waiting_pre * int(i == 0)")
        self.update(inhibition, TAKE_ONE)
        for variable in ("takes", "side", "total", "jitter"):
            link(self.units, variable, Port(inhibition, variable))
        self.emit(RESPOND + CODES[str(parameters.code)])
        self.spikes = Port(inhibition, "total")
        self.estimate = Port(self.units, "estimate")


def _looking_ahead(needed: np.ndarray) -> np.ndarray:
    """Where no count stops yet, ``needed`` is just one too many. Put the first count that will stop there."""
    steps = np.arange(needed.shape[1])
    ahead = np.empty_like(needed)
    for side, counts in enumerate(needed):
        possible = np.flatnonzero(counts < steps + 1)
        coming = np.append(counts[possible], steps.size + LACKING_AT_REST)
        ahead[side] = np.maximum(counts, coming[possible.searchsorted(steps)])
    return ahead
