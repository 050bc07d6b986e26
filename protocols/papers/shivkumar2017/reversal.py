"""The settings and the task of `context-reversal`."""

from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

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
    tuple[Annotated[float, Field(ge=0, le=0.5)], ...], Field(max_length=11), AfterValidator(distinct)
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
    train_trials: int = parameter(2000, "Trials with learning", ge=0, le=MOST_TRIALS)
    models: Models = parameter(MODELS, "Which models run")  # type: ignore[assignment]
    epsilon: float = parameter(
        0.2, "A worse arm pays with this probability, and the best with 1 - epsilon", ge=0, le=0.5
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

    @property
    def exploring(self) -> float:
        return self.exploration

    def animals_by_epsilon(self) -> dict[float, int]:
        further = {each: self.sweep_animals for each in self.epsilons if each != self.epsilon}
        return {self.epsilon: self.animals, **further}

    def bandit(self, epsilon: float) -> Bandit:
        return Bandit.of(self.block_trials, np.where(np.eye(self.arms), 1 - epsilon, epsilon))

    def knowledge(self, success: np.ndarray, hazard: float) -> Knowledge:
        circuit = ActorCriticParameters(
            **dict(self.belief),
            dopamine=self.dopamine,
            pallidum=self.pallidum,
            lesion=Lesions(**dict(self.lesion)),
        )
        return Knowledge(success, hazard, circuit)
