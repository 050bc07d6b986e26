"""Area MT: direction-tuned Poisson neurons."""

from typing import Any

import numpy as np
from brian2 import Clock
from numpy.typing import ArrayLike

from populations.parameters import Level, PoolParameters, parameter
from populations.population import Population
from populations.port import Port
from populations.tick import Stage

__all__ = ["MT", "MTParameters"]

HUANG_RAO = "Huang & Rao 2013, Eq. 3"


class MTParameters(PoolParameters):
    neurons: int = parameter(3, "Neurons that prefer each direction", ge=1, le=10**8)
    explicit: int = parameter(3, "Neurons of each pool that are simulated one by one", ge=0, le=10**6)
    baseline: float = parameter(
        20.0, "Rate at 0% coherence", unit="spikes/s", source=HUANG_RAO, gt=0, le=1000
    )
    preferred_slope: float = parameter(
        40.0,
        "Change at 100% coherence, preferred direction",
        unit="spikes/s",
        source=HUANG_RAO,
        ge=0,
        le=1000,
    )
    null_slope: float = parameter(
        -20.0,
        "Change at 100% coherence, opposite direction",
        unit="spikes/s",
        source=HUANG_RAO,
        ge=-1000,
        le=1000,
    )
    concentration: float = parameter(2.0, "Sharpness of the von Mises direction tuning", gt=0, le=100)
    shared_noise: float = parameter(
        0.0, "Standard deviation of a gain that a pool's neurons share, drawn anew each step", ge=0, le=3
    )

    def slopes(self, directions: int) -> np.ndarray:
        """Change in rate at 100% coherence, as (motion direction, pool). Directions are evenly spaced."""
        angle = 2 * np.pi * np.arange(directions) / directions
        bump = np.exp(self.concentration * (np.cos(angle[:, None] - angle) - 1))
        opposite = np.exp(-2 * self.concentration)
        return self.null_slope + (self.preferred_slope - self.null_slope) * (bump - opposite) / (1 - opposite)

    def rates(self, direction: ArrayLike, coherence: ArrayLike, directions: int = 2) -> np.ndarray:
        """Spikes/s of one neuron of each pool, as (stimulus, pool)."""
        change = np.asarray(coherence)[..., None] * self.slopes(directions)[np.asarray(direction)]
        return np.maximum(self.baseline + change, 0)


class MT(Population):
    """One pool for each of ``directions`` evenly spaced directions; ``counts`` is its spikes in a step.

    ``direction`` is an index and ``coherence`` a fraction. MT's spikes are the animal's observations,
    so they are Poisson at both levels; the spiking level adds explicit neurons. ``offsets`` (spikes/s) add to
    each pool's baseline, and ``modulation`` multiplies every rate.
    """

    def __init__(
        self,
        parameters: MTParameters | None = None,
        *,
        direction: Port | int,
        coherence: Port | float,
        directions: int = 2,
        level: Level = "rate",
        lesion: float = 0.0,
        name: str = "mt",
        clock: Clock | None = None,
        offsets: ArrayLike = 0.0,
        modulation: Port | None = None,
    ) -> None:
        parameters = parameters or MTParameters()
        modulated: dict[str, Any] = {} if modulation is None else {"modulation": modulation}
        super().__init__(
            name,
            Stage.SENSATION,
            directions,
            pool=parameters,
            gain=1.0,
            level=level,
            lesion=lesion,
            always_poisson=True,
            clock=clock,
            direction=direction,
            coherence=coherence,
            resting_rate=parameters.baseline + np.asarray(offsets, dtype=float),
            spread=np.sqrt(np.log1p(parameters.shared_noise**2)),
            **modulated,
        )
        self.table(self.units, "slope", parameters.slopes(directions))
        code = "activity = clip(resting_rate + coherence * slope(direction * second, i), 0, inf)"
        if parameters.shared_noise:
            code += "\nactivity *= exp(spread * randn() - spread**2 / 2)"  # log-normal, with mean 1
        if modulated:
            code += "\nactivity *= modulation"
        self.emit(code)
        self.counts = Port(self.units, "spike_count")
