"""The leaky integrate-and-fire neuron, and the rate that theory gives it.

Voltage is 0 at reset and 1 at threshold. A drive is a steady input, as the voltage that it would hold.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq
from scipy.special import erfcx, ndtri

from populations.errors import InputError
from populations.parameters import Parameters, parameter

__all__ = ["NeuronParameters"]

MOST_NEURONS = 20_000  # in a network
LONGEST_STEP = 0.0005  # s
# Between steps, noise crosses the threshold unseen. This many standard deviations of one step make up for
# it (Siegmund 1979).
OVERSHOOT = 0.5826


class NeuronParameters(Parameters):
    """The neurons of one nucleus. Its tonic drive follows from ``rate`` and from its inputs."""

    neurons: int = parameter(40, "Neurons in each channel", ge=1, le=10**8)
    recorded: int = parameter(5, "Neurons of each channel whose spikes are stored", ge=0, le=MOST_NEURONS)
    rate: float | None = parameter(
        5.0, "Mean rate between trials; none if a threshold sets it", unit="spikes/s", ge=1e-3, le=150
    )
    spread: float = parameter(
        0.0, "Standard deviation of the drive over neurons", unit="thresholds", ge=0, le=5
    )
    noise: float = parameter(
        0.5, "Strength of each neuron's own white noise", unit="thresholds", ge=0.05, le=5
    )
    membrane: float = parameter(0.02, "Time constant of the membrane", unit="s", ge=0.004, le=0.2)
    refractory: float = parameter(0.002, "Refractory period", unit="s", ge=LONGEST_STEP, le=0.05)
    fast: float = parameter(0.005, "Time constant of fast excitation", unit="s", ge=0.001, le=10)
    inhibitory: float = parameter(0.008, "Time constant of fast inhibition", unit="s", ge=0.001, le=10)
    slow: float = parameter(0.1, "Time constant of slow synapses", unit="s", ge=0.001, le=10)


@dataclass(frozen=True)
class Response:
    """The mean rate of a channel at each drive: Siegert's formula, corrected for Euler steps of ``step``.

    ``variance`` is what the noise of its synapses adds to the variance of the voltage.
    """

    neuron: NeuronParameters
    step: float
    variance: float = 0.0

    @cached_property
    def offsets(self) -> np.ndarray:
        """How each neuron's drive differs from the channel's, in rising order."""
        return self.neuron.spread * ndtri((np.arange(self.neuron.neurons) + 0.5) / self.neuron.neurons)

    def rate(self, drive: ArrayLike) -> np.ndarray:
        neuron, share = self.neuron, self.step / self.neuron.membrane
        noise = np.sqrt(neuron.noise**2 / (1 - share / 2) + 2 * self.variance)
        threshold = 1 + OVERSHOOT * neuron.noise * np.sqrt(share)
        drives = np.asarray(drive, dtype=float)[..., None] + self.offsets
        passage = _integral((threshold - drives) / noise) - _integral(-drives / noise)
        # The step of the spike counts toward the refractory period.
        dead = (np.ceil(neuron.refractory / self.step - 1e-6) - 1) * self.step
        interval = dead - self.step / np.log1p(-share) * np.sqrt(np.pi) * passage
        return np.mean(np.where(passage > 0, 1 / np.maximum(interval, self.step), 0), axis=-1)

    def drive(self, rate: float) -> float:
        """The drive that gives this mean rate."""
        lowest, highest = -6 * self.neuron.noise - 5 * self.neuron.spread, 50.0
        if not self.rate(lowest) < rate < self.rate(highest):
            raise InputError(
                f"Neurons with a refractory period of {self.neuron.refractory:g} s and a membrane time constant of "
                f"{self.neuron.membrane:g} s cannot fire {rate:g} spikes/s."
            )
        return brentq(lambda drive: self.rate(drive) - rate, lowest, highest, xtol=1e-9)

    def slope(self, rate: float, span: float = 0.2) -> float:
        """Spikes/s for each unit of drive, over the rates within the share ``span`` of this one."""
        return 2 * span * rate / (self.drive((1 + span) * rate) - self.drive((1 - span) * rate))


_POINTS = np.concatenate([-np.geomspace(1e5, 4, 4000, endpoint=False), np.linspace(-4, 12, 8001)])
_SUMS = cumulative_trapezoid(erfcx(-_POINTS), _POINTS, initial=0)


def _integral(limit: np.ndarray) -> np.ndarray:
    return np.interp(limit, _POINTS, _SUMS)
