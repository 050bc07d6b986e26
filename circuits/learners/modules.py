"""The modular striatum of Shivkumar et al. 2017 on an animal's trials."""

import numpy as np

from circuits.learners.learner import Learner
from circuits.modular_striatum import ModularStriatum, ModularStriatumParameters
from circuits.world import ReplayWorld
from populations.port import Port, link
from populations.tick import Stage

PAPER = ModularStriatumParameters()

# A responsibility over its step is a discounted log-likelihood of the module's predictions.
WEIGH = """
opener = fresh * module + (1 - fresh) * opener
lead = (1 - 2 * opener) * contrast / responsibility_step
changed = 1 / (1 + exp(-clip(lead, -700, 700)))
"""


class ModularLearner(Learner):
    """Two modules and one state. ``belief`` is in the module that opened the session, and in the other."""

    pretraining = PAPER.pretraining
    belief_in_options = False

    def __init__(self, world: ReplayWorld, sees_stimulus: bool) -> None:
        super().__init__(world, sees_stimulus)
        parameters = PAPER.but(
            strio=PAPER.strio.but(rows=1, columns=1),
            matri=PAPER.matri.but(columns=max(PAPER.matri.columns, 2 * world.options - 1)),
            # Only its product with the action rate can be told from choices.
            inverse_temperature=1.0,
        )
        circuit = self.add(ModularStriatum(parameters, world=self.as_bandit(), selector=self.choose))
        self.chooser.innate(self.evidence)
        self.knobs |= circuit.knobs
        self.value, self.error = circuit.value, circuit.dopamine.output
        self._forget(circuit)
        self._believe(circuit)

    def _forget(self, circuit: ModularStriatum) -> None:
        """Not in the paper. Only the module that acts forgets, so the other keeps its context's policy."""
        weight = circuit.synapses["action"].weight
        fading = self.group(
            "fading",
            weight.size,
            weight=weight,
            module=2 * np.arange(weight.size) // weight.size,
            acting=circuit.module,
            ends=self.world.ends,
            forgetting=0.0,
        )
        self.update(fading, "weight *= 1 - ends * forgetting * int(module == acting)", Stage.PLASTICITY)
        self.expose(fading, "forgetting")

    def _believe(self, circuit: ModularStriatum) -> None:
        scales = self.group(
            "scales",
            1,
            "opener : 1\ncontrast : 1\nchanged : 1",
            fresh=self.world.fresh,
            module=circuit.module,
            responsibility_step=self.knobs["responsibility_step"],
        )
        weighing = self.project("weighing", circuit.responsibility.group, scales)
        self.total(weighing, "contrast", "(2 * i - 1) * responsibility_pre", Stage.SELECTION)
        self.update(scales, WEIGH, Stage.SELECTION)
        contexts = self.group("contexts", 2, "belief : 1")
        link(contexts, "changed", Port(scales, "changed"))
        self.update(contexts, "belief = i * changed + (1 - i) * (1 - changed)", Stage.SELECTION)
        self.belief = Port(contexts, "belief")
