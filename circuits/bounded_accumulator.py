"""The circuit of Huang & Rao 2013, Fig 3: LIP turns a collapsing bound into a fixed threshold."""

import numpy as np

from circuits.ideal.beta_bound import BetaBound
from circuits.world import World
from populations.lip_urgency import UrgentLIP, UrgentLIPParameters
from populations.parameters import Level
from populations.part import Part
from populations.port import Port
from populations.readout import Readout
from populations.tick import Stage
from populations.winner import Winner

__all__ = ["BoundedAccumulator"]


class BoundedAccumulator(Part):
    """Carries out ``policy`` on the spike counts of two MT pools, in trials of up to ``longest`` ticks.

    ``action`` is 0 until a channel of LIP passes its threshold, and then 1 more than that channel. At
    the spiking level the threshold sees only LIP's spikes of the present tick. ``spikes`` counts the MT
    spikes that the trial has used.
    """

    def __init__(
        self,
        parameters: UrgentLIPParameters | None = None,
        *,
        world: World,
        evidence: Port,
        policy: BetaBound,
        longest: int,
        level: Level = "rate",
        lesion: float = 0.0,
    ) -> None:
        super().__init__("accumulator", Stage.SELECTION)
        # The table's length is compiled in, so it must not follow the policy's horizon.
        steps = 2 ** int(longest).bit_length()
        self.lip = self.add(
            UrgentLIP(
                parameters,
                evidence=evidence,
                needed=policy.counts(steps),
                prior=policy.prior,
                starts=world.starts,
                observing=world.observing,
                level=level,
                lesion=lesion,
            )
        )
        drive = self.add(Readout(self.lip.output, np.eye(2, 3, 1), stage=Stage.SELECTION, name="drive"))
        actions = self.group("actions", 3, "excess : 1", drive=drive.output, threshold=[0, *self.lip.height])
        # Rounded, so that a tie between the sides stays a tie.
        self.update(actions, "excess = floor(1e12 * (drive - threshold) + 0.5)")
        self.action = self.add(Winner(Port(actions, "excess"), name="threshold")).index
        self.spikes = self.lip.spikes
