"""A cue that names the context, and its two ways into the actor-critic circuit."""

import numpy as np

from populations.lip import LIP
from populations.parameters import Level
from populations.part import Part
from populations.port import Port, link
from populations.sensory import Sensory, SensoryParameters
from populations.tick import Stage


class ContextCue(Sensory):
    """One pool for each of ``contexts``, which fires for as long as its context lasts."""

    def __init__(self, parameters: SensoryParameters, *, context: Port, contexts: int, level: Level) -> None:
        super().__init__(parameters, symbol=context, symbols=contexts, level=level, name="cue")

    def set_prior_of(self, lip: LIP, priors: np.ndarray) -> None:
        """Fixed synapses carry the log of ``priors`` (context, state) to the potential at which LIP starts."""
        dendrites = self.group("dendrites", lip.channels, "drive : 1", resting=Port(lip.units, "log_prior"))
        self.project(
            "to_lip",
            self.units,
            dendrites,
            "drive_post = weight * output_pre : 1 (summed)",
            weight=np.log(priors),
        )
        self.update(dendrites, "resting = drive")


class Conjunction(Part):
    """Dendrites that multiply. ``output`` has a copy of ``inner`` for each entry of ``outer``, scaled by it."""

    def __init__(self, outer: Port, inner: Port) -> None:
        super().__init__("conjunction", Stage.STRIATUM)
        pairs = np.divmod(np.arange(outer.size * inner.size), inner.size)
        self.output = Port(self.group("dendrites", pairs[0].size, "output : 1"), "output")
        synapses = self.project("input", outer.group, inner.group, pairs=pairs)
        link(synapses, "product", self.output, index="_idx")
        self.update(synapses, f"product = {outer.variable}_pre * {inner.variable}_post")
