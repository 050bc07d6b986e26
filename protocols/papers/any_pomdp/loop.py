"""Sensory neurons and the actor-critic circuit, closed around a POMDP."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import model_validator

from circuits.actor_critic import ActorCritic, ActorCriticParameters
from circuits.ideal.point_based import LARGEST_DISCOUNT, blind_returns
from circuits.ideal.pomdp import POMDP
from populations.actor import ActorParameters
from populations.basis import Basis
from populations.belief_model import BeliefModel
from populations.critic import CriticParameters
from populations.dopamine import DopamineParameters
from populations.errors import InputError
from populations.lip import LIP
from populations.parameters import Level, parameter
from populations.plastic_lip.sequences import SequenceLearningParameters, SequenceLIP
from populations.plastic_lip.switch import check_switch
from populations.port import Port
from populations.sensory import Sensory, SensoryParameters
from populations.striatum_rbf import StriatumParameters
from protocols.papers.any_pomdp.exploration import Exploration
from protocols.papers.any_pomdp.placement import PlacementParameters
from protocols.runs.memory import require_memory
from protocols.tasks.pomdp import POMDPTask
from protocols.tasks.trial_task import MOST_TRIALS, RecordParameters, Schedule

UNITS_PER_STATE = 3  # with no spare units, learning often ends in a poor local optimum
MOST_PLASTIC_SYNAPSES = 200_000
MOST_HOPE = 5.0  # scaled reward; the spike noise of a value grows with it


class POMDPCritic(CriticParameters):
    initial: float | None = parameter(  # type: ignore[assignment]
        None,
        f"Every value weight before learning; if none, the worth of the best reward at every step, up to {MOST_HOPE:g}",
        unit="scaled reward",
        ge=-1e6,
        le=1e6,
    )


class POMDPDopamine(DopamineParameters):
    error_scale: float = parameter(
        2.0, "Error that doubles the rate; its negative silences the neurons", unit="scaled reward", gt=0
    )
    discount: float | None = parameter(  # type: ignore[assignment]
        None, "Discount that the circuit learns with, if not the problem's", ge=0, le=LARGEST_DISCOUNT
    )


class POMDPSettings(ActorCriticParameters, Schedule):
    file: Path | None = parameter(None, "A problem in Cassandra's .pomdp format; the tiger problem if none")
    discount: float | None = parameter(None, "Replaces the problem's own", ge=0, le=LARGEST_DISCOUNT)
    reward_scale: float | None = parameter(
        None, "Rewards reach the circuit divided by this; their range if none", unit="reward", ge=1e-100
    )
    train_trials: int = parameter(6000, "Trials with learning", ge=0, le=MOST_TRIALS)
    test_trials: int = parameter(4000, "Trials that follow, with frozen weights", ge=1, le=MOST_TRIALS)
    annealing: float = parameter(0.9, "Share of every learning rate that fades out over training", ge=0, le=1)
    exploration: float = parameter(
        0.015,
        "First push of the actor toward trying every action; it reverses in the last quarter of training",
        unit="scaled reward",
        ge=0,
        le=1,
    )
    record: RecordParameters = RecordParameters(probe_trials=100, probe_steps=10_000, raster_trials=1)
    step: float = parameter(0.1, "Duration of one action", unit="s", ge=1e-4, le=1)
    solver_points: int = parameter(500, "Beliefs at which the solver plans, at most", ge=1, le=5000)
    learn_model: bool = parameter(False, "LIP starts naive, and learns the problem's probabilities")
    model: SequenceLearningParameters = SequenceLearningParameters()
    basis: PlacementParameters = PlacementParameters()
    mt: SensoryParameters = SensoryParameters()
    striatum: StriatumParameters = StriatumParameters(normalise=True)
    dopamine: POMDPDopamine = POMDPDopamine()
    critic: POMDPCritic = POMDPCritic(rate=0.1)
    actor: ActorParameters = ActorParameters(rate=1.0)

    @model_validator(mode="after")
    def _model_is_learned(self) -> Self:
        check_switch(self.learn_model, self.model)
        return self


class POMDPLoop:
    """Make this inside `Rig.building`. The belief points are not known yet: `WarmUp` finds them."""

    def __init__(
        self, settings: POMDPSettings, problem: POMDP, level: Level, random: np.random.Generator | None = None
    ) -> None:
        self.settings, states = settings, problem.start.size
        if settings.learn_model:
            states = _learning_units(settings.model, problem)
        units = settings.basis.units(states)
        require_memory({"basis.points": 200 * states * units})
        # One set of learning rates serves every problem once rewards span 1 and a blind policy earns 0.
        self.reward_offset = blind_returns(problem).max() * (1 - problem.discount)
        self.reward_scale = settings.reward_scale or problem.reward_range or 1.0
        self.task = task = POMDPTask(
            settings,
            problem,
            reward_offset=self.reward_offset,
            reward_scale=self.reward_scale,
            shared_views=not settings.learn_model,
        )
        self.senses = Sensory(
            settings.mt,
            symbol=task.symbol,
            symbols=task.likelihood.shape[1],
            level=level,
            lesion=settings.lesion.mt,
        )
        dopamine, critic = settings.dopamine, settings.critic
        if dopamine.discount is None:
            dopamine = dopamine.but(discount=problem.discount)
        lip: Callable[..., LIP] = LIP
        if settings.learn_model:
            observations, random = problem.observations.shape[2], np.random.default_rng(random)
            model = settings.model.naive(states, task.actions, observations, random)
            lip = partial(
                SequenceLIP,
                learning=settings.model,
                reward=task.port("payoff"),
                rewards=(problem.rewards.min(), problem.rewards.max()),
                plasticity=task.world.plasticity,
            )
        else:
            model = BeliefModel.categorical(problem.start, task.likelihood, problem.transitions)
        if critic.initial is None:
            # Values that rise from below lag most at rare beliefs, so the actor learns to shun those.
            best = (problem.expected_rewards.max() - self.reward_offset) / self.reward_scale
            critic = critic.but(initial=min(best / (1 - (dopamine.discount or 0)), MOST_HOPE))
        self.circuit = ActorCritic(
            settings.but(dopamine=dopamine, critic=critic),
            world=task.world,
            evidence=self.senses.output,
            model=model,
            lip=lip,
            striatum=Basis.at(np.zeros((units, states)), 1.0),
            actions=task.actions,
            level=level,
        )
        task.act_on(self.circuit.action)
        # It needs dopamine, as all plasticity does: otherwise a lesioned circuit would settle on habits.
        exploration = Exploration(settings.exploration * (1 - settings.lesion.dopamine), task)
        self.circuit.actor.even_out(exploration.pressure, action=self.circuit.action)
        striatum = self.circuit.striatum
        self.centres = striatum.weights["centres"]
        self.precision = striatum.weights["precision"] = striatum.matrix(self.centres.group, "precision")
        self.parts = task, self.senses, self.circuit, exploration

    def probes(self) -> dict[str, Port]:
        task, circuit = self.task, self.circuit
        return {
            "state": task.port("state"),
            "observation": task.port("observation"),
            "reward [reward]": task.port("payoff"),
            "belief": circuit.belief,
            "value [scaled reward]": circuit.critic.value,
            "dopamine [scaled reward]": circuit.dopamine.output,
            "action": circuit.action,
        }


def _learning_units(learning: SequenceLearningParameters, problem: POMDP) -> int:
    actions, states, observations = problem.observations.shape
    units = learning.units or UNITS_PER_STATE * states
    synapses = actions * units * (units + observations)
    if synapses > MOST_PLASTIC_SYNAPSES:
        raise InputError(
            f"With {units:,} units, LIP would have {synapses:,} plastic synapses, and the limit is "
            f"{MOST_PLASTIC_SYNAPSES:,}. Lower model.units, or give LIP the model (learn_model=false)."
        )
    return units
