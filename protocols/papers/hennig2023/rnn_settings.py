"""The parameters of value-rnn, and the training jobs that they describe."""

from enum import IntEnum
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from circuits.value_rnn.job import TrainingJob
from circuits.value_rnn.training import TrainingParameters
from populations.gru_weights import GRUWeights
from populations.parameters import Parameters, parameter
from protocols.papers.hennig2023.sessions import Session
from protocols.papers.hennig2023.settings import OMISSIONS, SOURCE, CircuitSettings
from protocols.tasks.designs import Design, Omissions
from protocols.tasks.perturbation import Perturbation
from protocols.tasks.trial_task import MOST_TRIALS, RecordParameters

INPUTS = 2  # odour and reward

Units = Annotated[int, Field(ge=1, le=1000)]
Gain = Annotated[float, Field(ge=0, le=100)]
Ascending = AfterValidator(lambda values: tuple(sorted(set(values))))


def _task_name(task: Any) -> Any:
    return "blocks" if task in (3, "babayan") else task


class Stream(IntEnum):
    """Each use has random numbers of its own, so adding networks or sweeps changes no earlier one."""

    TRAINING = 1
    WEIGHTS = 2
    SESSIONS = 3
    ANALYSIS = 4
    RESERVOIR = 5

    def random(self, seed: int, number: int = 0) -> np.random.Generator:
        return np.random.default_rng([self, number, seed])


class AnalysisParameters(Parameters):
    trials: int = parameter(
        1000, "Trials in the fitting session, and in the scoring one", source=SOURCE, ge=50, le=10**5
    )
    noise: Gain = parameter(0.05, "Noise added to each unit, over its standard deviation", source=SOURCE)
    decoded: int | None = parameter(
        None, "Networks whose states are decoded, which is slow; all if none", ge=0
    )
    reward_on_arrival: bool = parameter(True, "Eq. 2 and 13 use the next step's reward; false is as printed")
    rpe_bins: Literal["all", "rewards"] = parameter(
        "all", "Steps that enter the RPE error; the text has rewards"
    )
    squared_distance: bool = parameter(False, "Fixed points and memory use squared distances, as printed")


class SweepParameters(Parameters):
    networks: int = parameter(3, "Networks at each point of a sweep, at most `networks`", ge=1, le=1000)
    hidden: Annotated[tuple[Units, ...], Ascending] = parameter(
        (), "Sizes to train as well (Fig 6); the paper has 2, 5, 10, 20, 50, 100", max_length=100
    )
    gains: Annotated[tuple[Gain, ...], Ascending] = parameter(
        (0.5, 0.9, 1.3, 1.7, 1.9, 2.1, 2.5), "Gains of echo-state networks (Fig 8)", max_length=100
    )
    noise: Annotated[tuple[Gain, ...], Ascending] = parameter(
        (0.01, 0.05, 0.2, 1.0), "Levels of analysis noise (S4 Fig)", max_length=100
    )
    orthogonal_per_gate: bool = parameter(
        True, "An echo-state network has one orthogonal matrix for each gate"
    )


class RNNSettings(CircuitSettings):
    task: Annotated[Literal[1, 2, "blocks"], BeforeValidator(_task_name)] = parameter(
        1, "Starkweather's task 1 or 2, or Babayan's blocks (also 3 or babayan)", source=SOURCE
    )
    omissions: Omissions = parameter("authors", OMISSIONS)
    networks: int = parameter(
        12, "Networks, each with its own start and its own session", source=SOURCE, ge=1, le=1000
    )
    hidden: Units = parameter(50, "Units of a network", source=SOURCE)
    train_trials: int = parameter(
        10_000, "Trials in a network's training session", source=SOURCE, ge=0, le=10**7
    )
    episode_trials: int | None = parameter(
        None, "Trials in an episode. If none: 20, or 50 in the blocks task", source=SOURCE, ge=1
    )
    training: TrainingParameters = TrainingParameters()
    jobs: int = parameter(
        0, "Training processes; 0 is one for each core. Results do not depend on it", ge=0, le=1024
    )
    analysis: AnalysisParameters = AnalysisParameters()
    sweep: SweepParameters = SweepParameters()
    test_trials: int = parameter(1000, "Trials of the first network in Brian2", ge=1, le=MOST_TRIALS)
    record: RecordParameters = RecordParameters(probe_trials=600, raster_trials=10)
    perturbations: tuple[Perturbation, ...] = parameter(
        (), "Timed stimulation or silencing in Brian2", max_length=100
    )

    @property
    def design(self) -> Design:
        return Design.blocks() if self.task == "blocks" else Design.timing(self.task, self.omissions)

    @property
    def trials_per_episode(self) -> int:
        return self.episode_trials or (50 if self.task == "blocks" else 20)

    @property
    def swept_networks(self) -> int:
        return min(self.sweep.networks, self.networks)

    def untrained(self, seed: int, number: int, units: int) -> GRUWeights:
        return GRUWeights.uniform(units, INPUTS, Stream.WEIGHTS.random(seed, number))

    def job(self, seed: int, number: int, start: GRUWeights) -> TrainingJob:
        session = Session.draw(self.design, self.train_trials, Stream.TRAINING.random(seed, number))
        return TrainingJob(start, session.episodes(self.trials_per_episode), self.discount, self.training)
