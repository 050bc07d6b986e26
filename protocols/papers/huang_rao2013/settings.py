"""The parameters of optimal-bound."""

from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from populations.lip_urgency import UrgentLIPParameters
from populations.mt import MTParameters
from populations.parameters import Parameters, parameter
from protocols.papers.whole_loop.loop import DotsSettings
from protocols.tasks.dots import MONKEY_COHERENCES, Coherences, DotsRewards
from protocols.tasks.trial_task import MOST_TRIALS, RecordParameters, Schedule

PAPER = "Huang & Rao 2013"
MOST_SPIKES_A_TICK = 0.8  # on average; LIP counts one
MOST_TICKS = 10**6


def delay_by_side(mean: float, difference: float) -> np.ndarray:
    """The mean non-decision time of choices 0 and 1. Neither falls below a tenth of their ``mean``."""
    return np.maximum(mean + difference * np.array([-0.5, 0.5]), mean / 10)


class BoundRewards(DotsRewards):
    correct: float = parameter(50.0, "Reward for a correct choice", source=PAPER, ge=-1e6, le=1e6)
    error: float = parameter(0.0, "Reward for an error", source=PAPER, ge=-1e6, le=1e6)
    sample: float = parameter(-0.1, "Reward for each MT spike", source=PAPER, ge=-1e6, lt=0)


class BoundLesions(Parameters):
    mt: float = parameter(0.0, "Fraction of MT silenced", ge=0, le=1)
    lip: float = parameter(0.0, "Fraction of LIP silenced", ge=0, le=1)


class BoundSettings(Schedule):
    train_trials: int = parameter(
        60_000,
        "Trials in which random-dots learns its bound, for one figure; 0 leaves that out",
        ge=0,
        le=MOST_TRIALS,
    )
    test_trials: int = parameter(20_000, "Trials of the circuit, which learns nothing", ge=1, le=MOST_TRIALS)
    annealing: float = parameter(
        DotsSettings().annealing, "Share of its learning rates that fades out over those trials", ge=0, le=1
    )
    record: RecordParameters = RecordParameters(probe_trials=3000)
    coherences: Coherences = parameter(
        MONKEY_COHERENCES, "Equally likely fractions", source="Roitman & Shadlen 2002"
    )
    reward: BoundRewards = BoundRewards()
    prior: tuple[Annotated[float, Field(gt=0, le=1e6)], ...] = parameter(
        (1.0, 1.0),
        "Alpha and beta of the first belief; a larger alpha favours direction 0",
        source=PAPER,
        min_length=2,
        max_length=2,
    )
    cost_growth: float = parameter(
        0.0,
        "The spike after m others costs 1 + cost_growth × m² times the first",
        unit="1/spikes²",
        ge=0,
        le=1e6,
    )
    cost_power: float = parameter(
        2.0, "The power of m in that growth: the cost is 1 + (cost_growth × m²)^(cost_power / 2)", gt=0, le=20
    )
    rate_variation: float = parameter(
        0.0, "Standard deviation of a gain on all of MT's rates, drawn anew each trial", ge=0, le=1
    )
    imbalance: float = parameter(
        0.0, "Share of MT's baseline that pool 1 gains and pool 0 loses: a bias to direction 1", ge=-1, le=1
    )
    soft_bound: bool = parameter(False, "Let the bound lie between two counts, as `fit` does")
    horizon: int | None = parameter(
        None, "Spikes at which a choice is forced; by default, more than any trial takes", ge=0, le=10**6
    )
    step: float = parameter(0.002, "Duration of a tick of the circuit", unit="s", ge=1e-5, le=0.1)
    max_time: float = parameter(
        10.0, "A longer trial is cut, and counts as an error", unit="s", gt=0, le=1000
    )
    non_decision: float = parameter(
        0.3585, "Mean time that the column rt adds to a decision", unit="s", source=PAPER, ge=0, le=10
    )
    non_decision_sd: float = parameter(0.0, "Its standard deviation; it is log-normal", unit="s", ge=0, le=10)
    side_delay: float = parameter(
        0.0, "How much longer that mean is for choice 1 than for choice 0", unit="s", ge=-10, le=10
    )
    deadline: float | None = parameter(
        None, "A later response is missed, and its rt is left empty", unit="s", gt=0, le=1000
    )
    variant: Literal["default", "paper"] = parameter(
        "default", "With paper, Fig 6b takes mu from Table 1, and its lines start at the baseline"
    )
    mt: MTParameters = MTParameters()
    lip: UrgentLIPParameters = UrgentLIPParameters()
    lesion: BoundLesions = BoundLesions()

    @property
    def ticks(self) -> int:
        return max(round(self.max_time / self.step), 1)

    @property
    def intact(self) -> bool:
        """Whether the exact solution describes the circuit."""
        return not (self.lesion.mt or self.lesion.lip or self.perturbations or self.mt.shared_noise)

    @property
    def offsets(self) -> np.ndarray:
        """What the imbalance adds to a neuron of each pool, in spikes/s."""
        return self.mt.baseline * self.imbalance * np.array([-1, 1])

    def pool_rates(self, coherences: ArrayLike, direction: int = 0) -> np.ndarray:
        """Spikes/s of each pool as (coherence, pool), the one that prefers the motion first."""
        change = np.ravel(coherences)[:, None] * self.mt.slopes(2)[direction]
        rates = self.mt.neurons * np.maximum(self.mt.baseline + self.offsets + change, 0)
        return rates[:, ::-1] if direction else rates

    def shares(self, coherences: ArrayLike, direction: int = 0) -> np.ndarray:
        """Eq. 3: the probability that a spike comes from the pool that prefers the motion."""
        rates = self.pool_rates(coherences, direction)
        return rates[:, 0] / rates.sum(axis=1)

    @model_validator(mode="after")
    def _fits_the_clock(self) -> Self:
        fastest = max(self.pool_rates(self.coherences, each).sum(axis=1).max() for each in (0, 1))
        if fastest * self.step > MOST_SPIKES_A_TICK:
            raise ValueError(
                f"MT fires up to {fastest:,.0f} spikes/s and LIP counts one a tick, so step must be at most "
                f"{MOST_SPIKES_A_TICK / fastest:.2g} s, or mt.neurons lower"
            )
        if self.ticks > MOST_TICKS:
            raise ValueError(f"max_time is {self.ticks:,} ticks of step, and the limit is {MOST_TICKS:,}")
        return self
