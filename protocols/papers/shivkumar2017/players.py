"""Many animals of one model on a bandit: an ideal agent in numba, or a circuit in Brian2."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from circuits.actor_critic import ActorCriticParameters
from circuits.context_belief import ContextBelief
from circuits.ideal.contexts import play_bayesian, play_theoretical
from circuits.modular_striatum import ModularStriatum
from circuits.recorder import Recorder
from populations.port import Port
from protocols.papers.shivkumar2017.settings import BanditSettings
from protocols.runs.rig import Rig
from protocols.tasks.bandit import Bandit, BanditTask

STEP = 0.1  # s
MODELS = ("bayesian", "theoretical", "modular", "single", "belief")
CIRCUITS = MODELS[2:]
SOM_POPULATIONS = {"cortex", "motor", "strio", "relay", "matri", "interneurons", "context_error"}
BELIEF_POPULATIONS = {"mt", "lip", "striatum"}


@dataclass(frozen=True, eq=False)
class Sessions:
    """Arrays of (animal, trial). ``first_context`` is the probability that a model gave it before choosing."""

    state: np.ndarray
    choice: np.ndarray
    rewarded: np.ndarray
    correct: np.ndarray
    first_context: np.ndarray


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What the full Bayesian model and the belief circuit are told, and the belief circuit's parts."""

    success: np.ndarray  # (context, action)
    hazard: float
    circuit: ActorCriticParameters


class Player:
    """One model. Its animals are numbered on from call to call, so no two share their random numbers.

    The first animal of the ``example`` leaves its trial table in ``trials``, and its traces in the rig.
    """

    def __init__(self, model: str, settings: BanditSettings, rig: Rig, example: bool = False) -> None:
        self.model, self.settings, self.rig = model, settings, rig
        self.trials: pd.DataFrame | None = None
        self.told: Knowledge | None = None
        self._example = example
        self._animals = count(MODELS.index(model), len(MODELS))

    def prepare(self, like: Bandit, told: Knowledge | None = None) -> None:
        """Get ready for every bandit with the epochs and displays of ``like``."""
        self.told = told

    def play(
        self,
        bandit: Bandit,
        animals: int,
        knobs: Mapping[str, float] | None = None,
        after_each: Callable[[], None] = lambda: None,
    ) -> Sessions:
        """``knobs`` changes some of the model's parameters, by name."""
        epoch, _ = bandit.timeline(self.settings)
        columns = []
        for _ in range(animals):
            animal = next(self._animals)
            random = np.random.default_rng([self.rig.seed, animal])
            keep = self._example and self.trials is None
            state, choice, rewarded, belief = self._session(bandit, knobs or {}, animal, random, keep)
            state, choice = state.astype(np.int16), choice.astype(np.int8)
            correct = choice == bandit.best(epoch, state)
            if keep and self.trials is not None:
                self.trials.insert(self.trials.columns.get_loc("rewarded"), "correct", correct.astype(int))
                self.trials.insert(2, "model", self.model)
            first = belief[:, self._first_context(belief, epoch == 0)]
            columns.append((state, choice, rewarded > 0, correct, first.astype(np.float32)))
            after_each()
        return Sessions(*map(np.array, zip(*columns, strict=True)))

    def _first_context(self, belief: np.ndarray, in_first: np.ndarray) -> int:
        """A model that learns its contexts numbers them as it likes: take the one that goes best with the first."""
        if self.model in ("bayesian", "belief"):
            return 0
        contrast = in_first - (0 if in_first.all() else in_first.mean())
        return int((contrast @ belief).argmax())

    def _session(
        self, bandit: Bandit, knobs: Mapping[str, float], animal: int, random: np.random.Generator, keep: bool
    ) -> tuple[np.ndarray, ...]:
        """One animal's states, choices, rewards and beliefs."""
        raise NotImplementedError


class IdealPlayer(Player):
    def _session(
        self, bandit: Bandit, knobs: Mapping[str, float], animal: int, random: np.random.Generator, keep: bool
    ) -> tuple[np.ndarray, ...]:
        changes = dict(knobs)
        exploration = changes.pop("exploration", 0 if self.model == "bayesian" else self.settings.exploring)
        offers, theory = bandit.offers(self.settings, random), self.settings.theory.but(**changes)
        if self.model == "bayesian":
            assert self.told
            play = play_bayesian(offers, self.told.success, random, theory, exploration)
        else:
            play = play_theoretical(offers, random, theory, exploration)
        if keep:
            trial = np.arange(play.choice.size)
            self.trials = pd.DataFrame(
                {
                    "trial": trial,
                    "phase": pd.Categorical.from_codes((~offers.learning).astype("int8"), ["train", "test"]),
                    "epoch": bandit.timeline(self.settings)[0],
                    "state": offers.state,
                    "choice": play.choice,
                    "rewarded": play.rewarded.astype(int),
                    "reward": play.rewarded * offers.magnitude[trial, play.choice],
                }
            )
        return offers.state, play.choice, play.rewarded, play.belief


class CircuitPlayer(Player):
    """One build serves every animal."""

    circuit: Any = None

    @property
    def _restored(self) -> bool:
        return self._example and self.rig.start_weights is not None

    def prepare(self, like: Bandit, told: Knowledge | None = None) -> None:
        model, settings, rig = self.model, self.settings, self.rig
        if self.circuit is not None and (model != "belief" or told is self.told):
            return
        self.told = told
        with rig.building(STEP), self._stored_weights():
            if model == "belief":
                assert told
                self.task = task = BanditTask(self._schedule(SOM_POPULATIONS), like, thinking=1)
                self.circuit = ContextBelief(
                    told.circuit, world=task.world, success=told.success, hazard=told.hazard, level=rig.level
                )
                self._estimate, shown = self.circuit.belief, {"belief": self.circuit.belief}
            else:
                self.task = task = BanditTask(
                    self._schedule(BELIEF_POPULATIONS),
                    like,
                    thinking=like.actions,
                    pretraining=settings.pretraining,
                )
                parameters = settings.but(modules=1) if model == "single" else settings
                self.circuit = ModularStriatum(parameters, world=task.world, level=rig.level)
                self._estimate, shown = self.circuit.module, {"responsibility": self.circuit.responsibility}
            task.act_on(self.circuit.action)
            self._estimates = Recorder({"estimate": self._estimate}, gate=task.world.starts, name="estimates")
            probes = {
                **shown,
                "value [reward]": self.circuit.value,
                "dopamine [reward]": self.circuit.dopamine.output,
            }
            self.experiment = rig.compile(task, self.circuit, self._estimates, probes=probes)

    def _schedule(self, foreign: set[str]) -> BanditSettings:
        """A perturbation of a population that only another model of the run has is left to that model."""
        settings = self.settings
        others = {"belief"} if self.model != "belief" else {"modular", "single"}
        skipped = foreign if others & set(settings.models) else set()
        return settings.but(
            perturbations=tuple(each for each in settings.perturbations if each.population not in skipped)
        )

    @contextmanager
    def _stored_weights(self) -> Iterator[None]:
        """A run stores the example's weights, so only the example can start from them."""
        stored = self.rig.start_weights
        self.rig.start_weights = stored if self._restored else None
        try:
            yield
        finally:
            self.rig.start_weights = stored

    def _session(
        self, bandit: Bandit, knobs: Mapping[str, float], animal: int, random: np.random.Generator, keep: bool
    ) -> tuple[np.ndarray, ...]:
        values: dict[Port, Any] = {self.circuit.knobs[name]: value for name, value in knobs.items()}
        values |= self.task.values(bandit)
        if self.model != "belief" and not self._restored:
            for layer in (self.circuit.maps.strio, self.circuit.maps.matri):
                values[layer.centres] = random.random(layer.centres.shape)
        result = self.rig.run(self.experiment, values=values, animal=animal, keep="" if keep else None)
        if keep:
            self.trials = self.task.trial_table(result)
        log, belief = self.task.log.read(result), self._estimates.read(result)["estimate"]
        if self.model != "belief":
            belief = belief[:, None] == np.arange(self.circuit.parameters.modules)
        return log["state"], log["choice"], log["rewarded"], belief


def new_player(model: str, settings: BanditSettings, rig: Rig, example: bool = False) -> Player:
    return (CircuitPlayer if model in CIRCUITS else IdealPlayer)(model, settings, rig, example)
