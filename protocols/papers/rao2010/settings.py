"""The parameters of the paper's three examples."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, Field

from circuits.actor_critic import ActorCriticParameters
from populations.actor import ActorParameters
from populations.critic import CriticParameters
from populations.dopamine import DopamineParameters
from populations.lip import LIPParameters
from populations.parameters import Parameters, parameter
from populations.sensory import SensoryParameters
from populations.striatum_rbf import StriatumParameters
from populations.time_cells import TimeCellParameters
from protocols.tasks.binary_dots import Observations
from protocols.tasks.cued_rewards import CuedRewards
from protocols.tasks.dots import Coherences, DotsRewards
from protocols.tasks.trial_task import MOST_TRIALS, RecordParameters, Schedule

PAPER = "Rao 2010"
# Trials last hundreds of steps, and in each of them spike noise could tip a choice early.
POOL = 10_000
TENTHS = tuple(tenth / 10 for tenth in range(1, 11))
# Those that the paper's text names for Figs 7-9, and the monkeys'.
FIGURE_COHERENCES = (0.02, 0.032, 0.04, 0.064, 0.08, 0.128, 0.2, 0.256, 0.37, 0.512, 1.0)

OptionalCoherences = Annotated[
    tuple[Annotated[float, Field(ge=0, le=1)], ...],
    Field(max_length=100),
    AfterValidator(lambda values: tuple(sorted(set(values)))),
]


class BeliefPoints(Parameters):
    points: int = parameter(11, "Belief points in each additive set", source=PAPER, ge=2, le=1000)
    variance: float = parameter(0.05, "Width of a unit's tuning", source=f"{PAPER}, sigma^2", ge=1e-6, le=100)
    start: Literal["even", "random"] = parameter("even", "Where the belief points lie before learning")
    spread: float = parameter(0.2, "A random start lies within this of a belief of one half", ge=0, le=0.5)


class RaoSettings(ActorCriticParameters, Schedule):
    """Example I's values, which the other examples change."""

    train_trials: int = parameter(6000, "Trials with learning", source=PAPER, ge=0, le=MOST_TRIALS)
    test_trials: int = parameter(6000, "Trials that follow, with frozen weights", ge=1, le=MOST_TRIALS)
    record: RecordParameters = RecordParameters(probe_trials=6000, probe_steps=200_000, raster_steps=5000)
    coherences: Coherences = parameter(TENTHS, "Equally likely fractions")
    reward: DotsRewards = DotsRewards()
    step: float = parameter(0.01, "Duration of one sample; the paper gives none", unit="s", ge=1e-4, le=1)
    mt: SensoryParameters = SensoryParameters()
    lip: LIPParameters = LIPParameters(neurons=POOL)
    dopamine: DopamineParameters = DopamineParameters(neurons=10 * POOL)
    basis: BeliefPoints = BeliefPoints()
    critic: CriticParameters = CriticParameters(rate=5e-4)
    actor: ActorParameters = ActorParameters(rate=5e-4)
    striatum: StriatumParameters = StriatumParameters(neurons=POOL, centre_rate=2.5e-7)


class UntimedSettings(RaoSettings):
    max_steps: int = parameter(
        20_000, "A trial that wants more samples is cut, and counts as an error", ge=1, le=10**6
    )


class KnownSettings(UntimedSettings):
    VARIANTS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "paper": {"max_steps": 1000, "cut_scoring": "chance", "point_trials": 2_000_000}
    }

    variant: Literal["default", "paper"] = parameter(
        "default", "paper: other defaults where the text is silent, found by searching for Figs 7, 8 and 10D"
    )
    cut_scoring: Literal["omitted", "chance"] = parameter(
        "omitted", "Accuracy leaves out the trials that max_steps cuts, or counts each as half correct"
    )
    test_coherences: OptionalCoherences = parameter(
        (), "Fractions in test trials. If empty: coherences, or 2% to 100% while those keep their default"
    )
    point_coherences: OptionalCoherences = parameter(
        (0.3, 0.95),
        "At each of these a further circuit learns its belief points from a random start",
        source=f"{PAPER}, Fig 10",
    )
    point_trials: int | None = parameter(
        None, "Trials of learning in those circuits; none is train_trials", ge=0, le=10**7
    )

    @property
    def tested(self) -> tuple[float, ...]:
        return self.test_coherences or (FIGURE_COHERENCES if self.coherences == TENTHS else self.coherences)


class VariableReward(CuedRewards):
    """A second circuit learns this task, to be set beside Eshel et al.'s neurons."""

    step: float = parameter(0.25, "Duration of a step", unit="s", ge=0.05, le=0.6)
    train_trials: int = parameter(6000, "Trials with learning", ge=0, le=10**6)
    test_trials: int = parameter(400, "Trials that follow, with frozen weights", ge=1, le=10**4)
    critic: CriticParameters = CriticParameters(rate=0.02)
    dopamine: DopamineParameters = DopamineParameters(
        explicit=40, baseline=6.0, error_scale=6.0, discount=0.92
    )


class ConditioningSettings(UntimedSettings):
    VARIANTS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "paper": {"clock": "trials", "train_trials": 6600, "record.early_probes": 6600}
    }

    variant: Literal["default", "paper"] = parameter(
        "default", "paper: Fig 11's t counts trials, and training lasts past its last panel"
    )
    clock: Literal["steps", "trials"] = parameter("steps", "What Fig 11's t counts")
    test_trials: int = parameter(1000, "Trials that follow, with frozen weights", ge=1, le=MOST_TRIALS)
    record: RecordParameters = RecordParameters(early_probes=6000, probe_steps=200_000, raster_trials=100)
    coherences: Coherences = parameter((1.0,), "Equally likely fractions", source=PAPER)
    variable_reward: VariableReward = VariableReward()


class ChoiceSettings(UntimedSettings):
    directions: int = parameter(4, "Directions of motion; a circuit with two runs beside it", ge=2, le=32)
    observations: Observations = parameter(
        "detectors", "detectors: one binary detector for each direction; single: one symbol a step"
    )


class UnknownSettings(UntimedSettings):
    train_trials: int = parameter(4000, "Trials with learning", source=PAPER, ge=0, le=MOST_TRIALS)
    coherences: Coherences = parameter((0.08, 0.6), "Equally likely fractions", source=PAPER)
    basis: BeliefPoints = BeliefPoints(points=25)
    critic: CriticParameters = CriticParameters(rate=3e-4)
    actor: ActorParameters = ActorParameters(rate=4e-6, temperature=0.5)
    striatum: StriatumParameters = StriatumParameters(neurons=POOL, centre_rate=2.5e-8)


class DeadlineRewards(DotsRewards):
    missed: float = parameter(-2000.0, "Reward for missing the deadline", source=PAPER, ge=-1e6, le=1e6)


class DeadlineSettings(RaoSettings):
    deadline: int = parameter(20, "Most samples before a choice", unit="steps", source=PAPER, ge=1, le=10**4)
    coherences: Coherences = parameter((0.08, 0.6), "Equally likely fractions", source=PAPER)
    reward: DeadlineRewards = DeadlineRewards()
    basis: BeliefPoints = BeliefPoints(points=65, variance=0.08)
    time_cells: TimeCellParameters = TimeCellParameters(cells=65, spacing="geometric", explicit=1)
    # Spikes cannot signal an error below -error_scale, and a missed deadline must register in full.
    dopamine: DopamineParameters = DopamineParameters(neurons=10 * POOL, error_scale=2100.0)
    critic: CriticParameters = CriticParameters(rate=2.5e-5)
    actor: ActorParameters = ActorParameters(rate=1e-5, temperature=1.5)
    striatum: StriatumParameters = StriatumParameters(neurons=POOL, centre_rate=4e-8)
