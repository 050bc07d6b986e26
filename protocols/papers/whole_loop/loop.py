"""Poisson MT pools and the actor-critic circuit, closed around the dots task."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from circuits.actor_critic import ActorCritic, ActorCriticParameters, StriatumFactory
from circuits.ideal.dots_optimum import DotsOptimum, solve_dots
from circuits.standalone import Result
from populations.actor import ActorParameters
from populations.basis import Basis
from populations.belief_model import BeliefModel
from populations.critic import CriticParameters
from populations.errors import InputError
from populations.lip import LIP
from populations.mt import MT, MTParameters
from populations.parameters import Level, Parameters, parameter
from populations.phasic_dopamine import PhasicDopamine, PhasicDopamineParameters
from populations.plastic_lip.outcomes import OutcomeLearningParameters, OutcomeLIP
from populations.plastic_lip.switch import check_switch
from populations.port import Port
from populations.striatum_rbf import StriatumParameters
from populations.time_cells import TimeCellParameters
from protocols.papers.whole_loop.block_loop import BLOCK_DEFAULTS, CuedBlocks, check_blocks
from protocols.papers.whole_loop.som import DotsSOMParameters, som_striatum
from protocols.tasks.blocks import PAYOFFS, BlockKind, Blocks
from protocols.tasks.dots import MONKEY_COHERENCES, Coherences, DotsRewards, DotsTask, TimedDotsTask
from protocols.tasks.retuning import Retuner, Retuning
from protocols.tasks.timed_task import TimedRecordParameters, TimedSchedule, TimedTask
from protocols.tasks.trial_task import MOST_TRIALS, TrialTask

DIRECTIONS = 2


class BasisParameters(Parameters):
    points: int = parameter(
        15, "Belief points, evenly spaced; each is crossed with every time cell", ge=2, le=1000
    )
    width: float = parameter(
        1.0, "Width of a unit's tuning, in distances between belief points", gt=0, le=100
    )


class DotsStriatum(StriatumParameters):
    kind: Literal["rbf", "som"] = parameter(
        "rbf", "som puts a self-organising map, set by som.*, in place of the basis and of striatum.*"
    )


class DotsSettings(ActorCriticParameters, TimedSchedule):
    train_trials: int = parameter(60_000, "Trials with learning", ge=0, le=MOST_TRIALS)
    test_trials: int = parameter(20_000, "Trials that follow, with frozen weights", ge=1, le=MOST_TRIALS)
    record: TimedRecordParameters = TimedRecordParameters(probe_trials=10_000)
    annealing: float = parameter(0.9, "Share of every learning rate that fades out over training", ge=0, le=1)
    coherences: Coherences = parameter(
        MONKEY_COHERENCES, "Equally likely fractions", source="Roitman & Shadlen 2002"
    )
    reward: DotsRewards = DotsRewards()
    blocks: Blocks = Blocks()
    step: float = parameter(0.01, "Duration of one sample", unit="s", ge=1e-4, le=1)
    max_steps: int = parameter(
        1000, "A trial that wants more samples is cut, and counts as an error", ge=1, le=10**6
    )
    patience: float = parameter(4.0, "Fixed preference for sampling over choosing", ge=-50, le=50)
    mt: MTParameters = MTParameters()
    retune: Retuning = Retuning()
    learn_model: bool = parameter(False, "LIP starts naive, and learns MT's tuning and its own leak")
    model: OutcomeLearningParameters = OutcomeLearningParameters()
    time_cells: TimeCellParameters = TimeCellParameters(width=2.5)
    basis: BasisParameters = BasisParameters()
    striatum: DotsStriatum = DotsStriatum(normalise=True)
    som: DotsSOMParameters = DotsSOMParameters()
    dopamine: PhasicDopamineParameters = PhasicDopamineParameters()
    # A critic much faster than the actor settles on a bound that is too low.
    critic: CriticParameters = CriticParameters(rate=0.01)
    actor: ActorParameters = ActorParameters(rate=0.01)

    @classmethod
    def defaults_given(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        return BLOCK_DEFAULTS if any(given.get(f"blocks.{name}") for name in ("priors", *PAYOFFS)) else {}

    @model_validator(mode="after")
    def _blocks_fit(self) -> Self:
        check_blocks(self.blocks, self.reward, self, self.striatum.kind)
        return self

    @model_validator(mode="after")
    def _learning_fits(self) -> Self:
        check_switch(self.learn_model, self.model)
        if self.learn_model and self.reward.correct <= self.reward.error:
            raise ValueError("with learn_model, reward.correct must be above reward.error: rewards teach LIP")
        if (self.retune.trial or 0) > self.train_trials:
            raise ValueError(
                f"the retuning must come by the first test trial: retune.trial={self.train_trials} at most"
            )
        if self.blocks.cycle(self.reward) and (self.learn_model or self.retune.trial is not None):
            raise ValueError("blocks cannot be combined with learn_model or retune")
        return self


class DotsLoop:
    """Make this inside `Rig.building`. LIP has one state for each direction and coherence.

    Unless ``timed``, a trial has no periods and dopamine no time course, as in the papers.
    """

    def __init__(
        self,
        settings: DotsSettings,
        level: Level,
        *,
        timed: bool = True,
        random: np.random.Generator | None = None,
    ) -> None:
        dots: dict[str, Any] = {
            name: getattr(settings, name) for name in ("coherences", "reward", "max_steps")
        }
        cycle = settings.blocks.cycle(settings.reward)
        if cycle and not timed:
            raise InputError("Blocks need the task in real time.")
        self.task = task = (
            TimedDotsTask(settings, step=settings.step, dopamine=settings.dopamine, blocks=cycle, **dots)
            if timed
            else DotsTask(settings, **dots)
        )
        tuning: dict[str, Any] = {"direction": task.direction}
        if settings.retune.trial is not None:
            retuner = task.add(Retuner(settings.retune, trial=task.port("trial"), direction=task.direction))
            tuning = {"direction": retuner.direction, "modulation": retuner.modulation}
        self.mt = MT(
            settings.mt,
            coherence=task.coherence,
            level=level,
            lesion=settings.lesion.mt,
            **tuning,
        )
        direction, coherence = states(settings)
        model, lip = (
            _naive_lip(settings, task, random)
            if settings.learn_model
            else (given_model(expected_counts(settings, direction, coherence), settings.mt), LIP)
        )
        # The belief has two entries, so the squared distance between neighbouring points counts twice.
        variance = 2 * (settings.basis.width / (settings.basis.points - 1)) ** 2
        points = Basis.line(settings.basis.points, variance)
        basis = points.crossed_with_time(settings.time_cells.cells)
        som = partial(som_striatum, settings.som, task.world.plasticity, level, settings.lesion.striatum)
        striatum: Basis | StriatumFactory = som if settings.striatum.kind == "som" else basis
        self.blocks = cycle and CuedBlocks(cycle, settings.blocks.cue, task, self.mt.counts, level)
        if self.blocks:
            striatum = partial(self.blocks.striatum, settings, points)
        self.circuit = ActorCritic(
            settings,
            world=task.world,
            evidence=self.mt.counts,
            model=model,
            lip=lip,
            readout=np.eye(DIRECTIONS)[direction],
            time=settings.time_cells,
            striatum=striatum,
            actions=task.actions,
            bias=[settings.patience, 0, 0],
            level=level,
        )
        task.act_on(self.circuit.action)
        self.parts = task, self.mt, self.circuit
        if self.blocks:
            self.blocks.set_prior_of(self.circuit.lip, direction)
            self.circuit.add(self.blocks)

    def trial_table(self, result: Result) -> pd.DataFrame:
        trials = self.task.trial_table(result)
        return self.blocks.with_evidence(trials, result) if self.blocks else trials

    def probes(self) -> dict[str, Port]:
        circuit = self.circuit
        return {
            "mt [spikes]": self.mt.counts,
            "belief": circuit.belief,
            "value [reward]": circuit.critic.value,
            "dopamine [reward]": circuit.dopamine.error,
            "action": circuit.action,
        }


def courses(task: TrialTask, circuit: ActorCritic) -> dict[str, Port]:
    """What a loop in real time stores through all periods of a trial."""
    assert isinstance(task, TimedTask) and isinstance(circuit.dopamine, PhasicDopamine)
    return {
        "time [s]": task.real_time,
        "belief": circuit.belief,
        "value [reward]": circuit.critic.value,
        "dopamine [spikes/s]": circuit.dopamine.rate,
    }


def states(settings: DotsSettings) -> tuple[np.ndarray, np.ndarray]:
    """The direction and the coherence of each of LIP's states."""
    return np.repeat(np.arange(DIRECTIONS), len(settings.coherences)), np.tile(
        settings.coherences, DIRECTIONS
    )


def given_model(counts: np.ndarray, mt: MTParameters) -> BeliefModel:
    """For equally likely states, in which MT's pools have the mean ``counts`` (state, pool)."""
    dispersion = 1 + counts.mean() * mt.shared_noise**2
    return BeliefModel.poisson(np.full(len(counts), 1 / len(counts)), counts, dispersion=dispersion)


def _naive_lip(
    settings: DotsSettings, task: TrialTask, random: np.random.Generator | None
) -> tuple[BeliefModel, Callable[..., LIP]]:
    targets, world = states(settings)[0], task.world
    resting = np.full(DIRECTIONS, settings.mt.baseline * settings.mt.neurons * settings.step)
    return settings.model.naive(resting, targets.size, np.random.default_rng(random)), partial(
        OutcomeLIP,
        learning=settings.model,
        targets=targets,
        reward=world.reward,
        neutral=(settings.reward.correct + settings.reward.error) / 2,
        ends=world.ends,
        plasticity=world.plasticity,
    )


def expected_counts(settings: DotsSettings, direction: np.ndarray, coherence: np.ndarray) -> np.ndarray:
    """Each MT pool's mean spike count in a step, as (stimulus, pool)."""
    return settings.mt.rates(direction, coherence) * settings.mt.neurons * settings.step


def pool_counts(settings: DotsSettings) -> tuple[np.ndarray, np.ndarray]:
    """The mean counts of the preferred pool and of the null pool in the test trials, by coherence."""
    coherences = np.array(settings.coherences)
    preferred, null = expected_counts(settings, np.zeros(coherences.size, dtype=int), coherences).T
    return settings.retune.gain * preferred, settings.retune.gain * null


def optimum(settings: DotsSettings, block: BlockKind | None = None) -> DotsOptimum | None:
    """The best policy for an intact MT. None with shared noise, where the counts no longer say all."""
    if settings.mt.shared_noise:
        return None
    terms = vars(block) if block else dict(settings.reward)
    return solve_dots(*pool_counts(settings), **terms, max_steps=settings.max_steps)
