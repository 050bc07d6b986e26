"""The settings that the three bandit protocols share."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field

from circuits.ideal.contexts import TheoryParameters
from circuits.modular_striatum import ModularStriatumParameters
from populations.parameters import parameter
from populations.striatum_som import SOMParameters
from protocols.tasks.trial_task import MOST_TRIALS, RecordParameters, Schedule

MOST_ANIMALS = 100_000
FAST_ACTION_RATE = 0.005  # for sessions of 200 trials or fewer
ONE_STATE = SOMParameters(rows=1, columns=1, width=0.01, explicit=4)


def distinct(values: tuple) -> tuple:
    if len(set(values)) < len(values):
        raise ValueError("each may be given only once")
    return values


Probability = Annotated[float, Field(ge=0, le=1)]
Learners = Annotated[
    tuple[Literal["theoretical", "modular", "single"], ...], Field(min_length=1), AfterValidator(distinct)
]


class BanditSettings(ModularStriatumParameters, Schedule):
    test_trials: int = parameter(20, "Trials that follow, with frozen weights", ge=0, le=MOST_TRIALS)
    record: RecordParameters = RecordParameters(probe_trials=20, raster_trials=20)
    animals: int = parameter(200, "Independent animals of each model", ge=1, le=MOST_ANIMALS)
    models: Learners = parameter(("theoretical", "modular", "single"), "Which models run")
    epsilon: float = parameter(
        0.1, "Probability that the theoretical model explores", source="Shivkumar 2017, Eq. 11", ge=0, le=1
    )
    theory: TheoryParameters = TheoryParameters()
    literal: bool = parameter(False, "Run the paper's text: this overrides every repaired parameter")

    @property
    def exploring(self) -> float:
        return self.epsilon

    def in_force(self) -> Self:
        """These settings, with `literal` applied."""
        return self.as_printed().but(theory=self.theory.as_printed()) if self.literal else self
