"""The actor-critic circuit of Rao 2010 on a bandit: LIP filters the hidden context from the outcomes."""

from dataclasses import replace

import numpy as np

from circuits.actor_critic import ActorCritic, ActorCriticParameters, SelectorFactory
from circuits.modular_striatum import ChoiceWorld
from populations.basis import Basis
from populations.belief_model import BeliefModel
from populations.parameters import Level
from populations.part import Part
from populations.port import Port
from populations.sensory import Sensory
from populations.tick import Stage


class ContextBelief(Part):
    """LIP is given ``success[context, action]``, and the ``hazard`` that the context changes before a trial.

    What to do at each belief is learned from dopamine. The belief lasts from trial to trial, and returns to
    the prior when ``world.fresh`` is 1; the policy stays.
    """

    def __init__(
        self,
        parameters: ActorCriticParameters,
        *,
        world: ChoiceWorld,
        success: np.ndarray,
        hazard: float,
        selector: SelectorFactory | None = None,
        level: Level = "rate",
    ) -> None:
        super().__init__("context_belief", Stage.SENSATION)
        contexts, actions = success.shape
        outcome = self.group(
            "outcome", 1, "symbol : 1", action=world.action, reward=world.reward, ends=world.ends
        )
        self.update(outcome, "symbol = ends * (2 * action + int(reward > 0) + 1) - 1")
        self.senses = self.add(
            Sensory(
                symbol=Port(outcome, "symbol"), symbols=2 * actions, level=level, lesion=parameters.lesion.mt
            )
        )
        self.loop = self.add(
            ActorCritic(
                parameters,
                # LIP's transitions go by `action`: the context can change only as a trial starts.
                world=replace(world, starts=world.fresh, action=world.starts, observing=world.ends),
                evidence=self.senses.output,
                model=context_model(success, hazard),
                striatum=Basis.star(contexts),
                actions=actions,
                selector=selector,
                level=level,
            )
        )
        self.action, self.belief = self.loop.action, self.loop.belief
        self.value, self.dopamine = self.loop.critic.value, self.loop.dopamine
        self.knobs = {"temperature": Port(self.loop.actor.channels, "temperature")}


def context_model(success: np.ndarray, hazard: float) -> BeliefModel:
    """LIP's inputs are the pairs of action and outcome. Its second set of transitions opens a trial."""
    contexts = len(success)
    stay = np.eye(contexts)
    change = (1 - hazard) * stay + hazard * (1 - stay) / (contexts - 1)
    likelihood = np.stack([1 - success, success], axis=2).reshape(contexts, -1)
    return BeliefModel.categorical(np.full(contexts, 1 / contexts), likelihood, [stay, change])
