"""The settings and the task of `context-reversal`."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from circuits.actor_critic import ActorCriticParameters
from circuits.lesions import Lesions
from circuits.modular_striatum import BasalLesions
from populations.actor import ActorParameters
from populations.critic import CriticParameters
from populations.lip import LIPParameters
from populations.parameters import Parameters, parameter
from populations.striatum_rbf import StriatumParameters
from populations.striatum_som import SOMParameters
from protocols.papers.shivkumar2017.players import MODELS, Knowledge
from protocols.papers.shivkumar2017.settings import MOST_ANIMALS, ONE_STATE, BanditSettings, distinct
from protocols.recordings.parsing.sides import MOST_OPTIONS
from protocols.tasks.bandit import Bandit
from protocols.tasks.trial_task import MOST_TRIALS

Models = Annotated[
    tuple[Literal["bayesian", "theoretical", "modular", "single", "belief"], ...],
    Field(min_length=1),
    AfterValidator(distinct),
]
Epsilons = Annotated[
    tuple[Annotated[float, Field(ge=0, le=1)], ...], Field(max_length=11), AfterValidator(distinct)
]


class ReversalLesions(BasalLesions):
    mt: float = parameter(0.0, "Fraction of the belief circuit's sensory neurons silenced", ge=0, le=1)
    lip: float = parameter(0.0, "Fraction of the belief circuit's LIP silenced", ge=0, le=1)


class BeliefParameters(Parameters):
    """The belief circuit shares its dopamine and pallidum parameters with the modular striatum."""

    lip: LIPParameters = LIPParameters()
    striatum: StriatumParameters = StriatumParameters(normalise=True)
    critic: CriticParameters = CriticParameters(rate=0.1)
    actor: ActorParameters = ActorParameters(rate=0.5)


class ReversalSettings(BanditSettings):
    VARIANTS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "paper": {"best_pays": 1.0, "epsilons": (0.0, 0.2, 0.4, 0.6, 0.8)}
    }

    variant: Literal["default", "paper"] = parameter(
        "default", "paper: the best arm always pays and epsilon runs to 0.8, which gives Figs 7 and 8"
    )
    train_trials: int = parameter(2000, "Trials with learning", ge=0, le=MOST_TRIALS)
    models: Models = parameter(MODELS, "Which models run")  # type: ignore[assignment]
    epsilon: float = parameter(0.2, "A worse arm pays with this probability", ge=0, le=1)
    best_pays: float | None = parameter(
        None, "The best arm pays with this probability; none is 1 - epsilon", gt=0, le=1
    )
    epsilons: Epsilons = parameter((0.0, 0.1, 0.2, 0.3, 0.4), "Further values, for Figs 7-9")
    sweep_animals: int = parameter(
        25, "Animals of each model at each further value", source="Shivkumar 2017", ge=1, le=MOST_ANIMALS
    )
    block_trials: int = parameter(
        500, "Trials between changes of context", source="Shivkumar 2017", ge=1, le=MOST_TRIALS
    )
    arms: int = parameter(2, "Arms; each is the best in one context", ge=2, le=MOST_OPTIONS)
    exploration: float = parameter(
        0.1, "Probability that the theoretical model explores", source="Shivkumar 2017, Eq. 11", ge=0, le=1
    )
    pretraining: int = parameter(300, "Random actions from which the maps form", ge=0, le=10**7)
    strio: SOMParameters = ONE_STATE
    belief: BeliefParameters = BeliefParameters()
    lesion: ReversalLesions = ReversalLesions()

    @model_validator(mode="after")
    def _no_arm_beats_the_best(self) -> Self:
        largest = max((self.epsilon, *self.epsilons))
        if largest > self.best_chance(largest):
            limit = (
                "0.5 unless best_pays is set" if self.best_pays is None else f"best_pays, {self.best_pays:g}"
            )
            raise ValueError(f"each of epsilon and epsilons must be at most {limit}, and {largest:g} is not")
        return self

    def best_chance(self, epsilon: float) -> float:
        return 1 - epsilon if self.best_pays is None else self.best_pays

    @property
    def exploring(self) -> float:
        return self.exploration

    def animals_by_epsilon(self) -> dict[float, int]:
        further = {each: self.sweep_animals for each in self.epsilons if each != self.epsilon}
        return {self.epsilon: self.animals, **further}

    def bandit(self, epsilon: float) -> Bandit:
        return Bandit.of(self.block_trials, np.where(np.eye(self.arms), self.best_chance(epsilon), epsilon))

    def knowledge(self, success: np.ndarray, hazard: float) -> Knowledge:
        circuit = ActorCriticParameters(
            **dict(self.belief),
            dopamine=self.dopamine,
            pallidum=self.pallidum,
            lesion=Lesions(**dict(self.lesion)),
        )
        return Knowledge(success, hazard, circuit)
