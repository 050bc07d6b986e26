"""Rao's actor-critic on an animal's trials, with a belief about the stimulus or about the context."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from circuits.actor_critic import ActorCritic, ActorCriticParameters
from circuits.context_belief import ContextBelief, context_model
from circuits.learners.learner import Learner
from circuits.world import ReplayWorld
from populations.basis import Basis
from populations.belief_model import BeliefModel
from populations.port import Port, link
from populations.striatum_rbf import StriatumParameters
from populations.tick import Stage

PARAMETERS = ActorCriticParameters(striatum=StriatumParameters(normalise=True))

# The softmax's noise is logistic. Given the choice, its mean is the choice's entropy over its probability.
# The compiler may move the floor of 1 - attentive across the 1, where a smaller floor would be lost.
RECALL = """
entropy = -attentive * log(clip(attentive, 1e-300, 1)) - (1 - attentive) * log(clip(1 - attentive, 1e-15, 1))
recalled = int(i == action) * (1 - lapse) * entropy / (gain * clip(probability, 1e-300, 1))
sensed = share * evidence + revising * acted * recalled
"""


class _BeliefLearner(Learner):
    lip_rate = PARAMETERS.lip.peak_rate

    def _follow(self, loop: ActorCritic) -> None:
        """Each session starts from a trained animal's values, and from no learned preference."""
        world = self.world
        self.belief, self.value, self.error = loop.belief, loop.critic.value, loop.dopamine.output
        self._certainty = Basis.star(world.options).centres.max(axis=0)
        trained = self.group(
            "trained",
            self._certainty.size,
            weight=loop.critic.weight,
            fresh=world.fresh,
            usual=self._certainty,
        )
        self._usual = Port(trained, "usual")
        self.update(trained, "weight = fresh * usual + (1 - fresh) * weight")
        fading = self.group("fading", 1, "lost : 1", fresh=world.fresh, ends=world.ends, forgetting=0.0)
        self.update(fading, "lost = fresh + ends * forgetting")
        loop.actor.forget(1.0, when=Port(fading, "lost"))
        self.expose(fading, "forgetting")
        self.knobs |= {"value_rate": loop.critic.rate, "action_rate": loop.actor.rate}


class BeliefTD(_BeliefLearner):
    """LIP holds the belief that each option is the right one, and its log odds drive the choice.

    What the animal saw is hidden from us, but its choice tells of it. So after the choice LIP takes in the
    perceptual noise that such a choice implies on average, and learning goes by that belief.
    """

    def __init__(self, world: ReplayWorld, sees_stimulus: bool) -> None:
        super().__init__(world, sees_stimulus)
        self.forewarned, options = sees_stimulus, world.options
        percept = self.group(
            "percept",
            options,
            "sensed : 1",
            evidence=self.evidence,
            share=world.share,
            acted=world.acted,
            action=world.action,
            revising=float(sees_stimulus),
        )
        loop = self.add(
            ActorCritic(
                PARAMETERS,
                world=replace(world, starts=world.resting),
                evidence=Port(percept, "sensed"),
                model=BeliefModel(np.full(options, 1 / options), np.eye(options), np.zeros(options)),
                striatum=Basis.star(options),
                actions=options,
                selector=self.choose,
            )
        )
        for name in ("attentive", "probability", "gain"):
            link(percept, name, getattr(self.chooser, name))
        link(percept, "lapse", self.knobs["lapse"])
        self.update(percept, RECALL)
        self.chooser.innate(loop.lip.log_belief)
        self._follow(loop)


class ContextLearner(_BeliefLearner):
    """`ContextBelief`, with one context for each option, in which that option is the better."""

    def __init__(self, world: ReplayWorld, sees_stimulus: bool) -> None:
        super().__init__(world, sees_stimulus)
        # Any values will do for the build: `values` gives each run its own.
        circuit = self.add(
            ContextBelief(
                PARAMETERS,
                world=self.as_bandit(),
                success=self._success(0.75, 0.25),
                hazard=0.1,
                selector=self._choose_by_belief,
            )
        )
        link(self._policy, "belief", circuit.belief)
        self._lip = circuit.loop.lip
        self._follow(circuit.loop)

    def _choose_by_belief(self, preference: Port) -> Any:
        self._policy = self.group(
            "policy", self.world.options, "drive : 1", evidence=self.evidence, belief_gain=0.0
        )
        self.update(self._policy, "drive = belief_gain * belief + evidence", Stage.SELECTION)
        self.expose(self._policy, "belief_gain")
        self.choose(preference).innate(Port(self._policy, "drive"))
        return self.chooser

    def _success(self, better: float, worse: float) -> np.ndarray:
        return np.where(np.eye(self.world.options), better, worse)

    def values(self, parameters: Mapping[str, float]) -> dict[Any, Any]:
        better, worse = parameters["success_better"], parameters["success_worse"]
        return {
            **super().values(parameters),
            **self._lip.values_for(context_model(self._success(better, worse), parameters["hazard"])),
            self._usual: worse + (better - worse) * self._certainty,
        }
