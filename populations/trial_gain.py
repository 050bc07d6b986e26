"""A gain that holds for one trial, as arousal might."""

import numpy as np
from scipy.special import gammaincinv

from populations.part import Part
from populations.port import Port
from populations.tick import Stage

QUANTILES = 4096  # Brian2 has no gamma-distributed numbers


class TrialGain(Part):
    """``output`` is drawn when a trial ``starts``: gamma-distributed, with mean 1 and this ``variation`` (its SD)."""

    def __init__(self, variation: float, *, starts: Port) -> None:
        super().__init__("trial_gain", Stage.SENSATION)
        shape = 1 / variation**2
        unit = self.group("unit", 1, "output : 1", starts=starts, quantiles=QUANTILES)
        self.table(unit, "quantile", gammaincinv(shape, (np.arange(QUANTILES) + 0.5) / QUANTILES) / shape)
        self.update(
            unit,
            """
            drawn = floor(rand() * quantiles)
            output += starts * (quantile(drawn * second) - output)
            """,
        )
        self.output = Port(unit, "output")
