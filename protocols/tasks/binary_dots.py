"""The dots task of Rao 2010, in which each sample is a symbol rather than a spike count."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from populations.port import Port
from protocols.tasks.dots import DotsTask
from protocols.tasks.trial_task import Schedule

Observations = Literal["single", "detectors"]

AS_DRAWN = -1.0
PIN = "coherence = int(pinned >= 0) * pinned + int(pinned < 0) * coherence"
# A sample shows the true direction with probability `coherence`, and otherwise any direction.
SINGLE = """
coherent = int(rand() < coherence)
seen = coherent * direction + (1 - coherent) * floor(rand() * directions)
symbol = observing * (seen + 1) - 1
reliability = log((1 + (directions - 1) * coherence) / clip(1 - coherence, 1e-12, 1))
"""
# Each direction has its own detector, which is right with probability (1 + coherence) / 2.
DETECTORS = """
fires = int(rand() < (1 + (2 * int(i == direction) - 1) * coherence) / 2)
symbol = observing * fires * (i + 1) - 1
reliability = 2 * log((1 + coherence) / clip(1 - coherence, 1e-12, 1))
"""


class BinaryDotsTask(DotsTask):
    """``symbol`` names the direction seen, or is -1. With two, it is true with probability (1 + coherence) / 2.

    With ``detectors`` there is one symbol for each direction, so a sample tells any two directions apart
    equally well however many there are. ``reliability`` is the log-likelihood that a symbol adds to its
    direction, for an observer who knows the coherence. Setting ``pinned`` gives all trials one coherence.
    """

    def __init__(
        self,
        schedule: Schedule,
        *,
        directions: int = 2,
        observations: Observations = "single",
        **options: Any,
    ) -> None:
        super().__init__(schedule, directions=directions, **options)
        knob = self.group("knob", 1, pinned=AS_DRAWN, coherence=self.coherence)
        self.update(knob, PIN)
        single = observations == "single"
        screen = self.group(
            "screen",
            1 if single else directions,
            "symbol : 1\nreliability : 1",
            coherence=self.coherence,
            direction=self.direction,
            observing=self.world.observing,
            directions=directions,
        )
        self.update(screen, SINGLE if single else DETECTORS)
        self.pinned = Port(knob, "pinned")
        self.symbol, self.reliability = Port(screen, "symbol"), Port(screen, "reliability")


def symbol_likelihood(direction: ArrayLike, coherence: ArrayLike, directions: int = 2) -> np.ndarray:
    """The probability of each single symbol, as (stimulus, symbol)."""
    strength = np.asarray(coherence, dtype=float)[:, None]
    return strength * np.eye(directions)[np.asarray(direction)] + (1 - strength) / directions
