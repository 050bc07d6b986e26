"""A two-armed bandit in real time, whose better arm changes unannounced from block to block."""

from typing import Annotated

import pandas as pd
from pydantic import Field

from circuits.standalone import Result
from populations.parameters import Parameters, parameter
from populations.phasic_dopamine import PhasicDopamineParameters
from protocols.tasks.timed_task import TimedSchedule, TimedTask
from protocols.tasks.trial_task import MOST_TRIALS

ARMS = 2

STATE = """
block : 1
better : 1
cue : 1     # 0 while the senses have the signal to choose, and -1 otherwise
"""
RULES = """
plasticity = 1 - annealing * clip(trial, 0, train_trials) / (train_trials + 1)
block = floor((trial + 0.5) / block_trials)
better = (block + first_better) % 2
closes = asked
answer = action
outcome = int(rand() < high * int(action == better) + low * int(action != better))
"""
CUE = "cue = int(place >= sensed_at and place - closed_at < lingering) - 1"

Probabilities = Annotated[tuple[Annotated[float, Field(ge=0, le=1)], ...], Field(min_length=2, max_length=2)]


class ReversalParameters(Parameters):
    probabilities: Probabilities = parameter(
        (0.8, 0.2), "Each arm's probability of a reward of 1 in the first block; they swap in every block"
    )
    block_trials: int = parameter(80, "Trials from one reversal to the next", ge=1, le=MOST_TRIALS)

    @property
    def first_better(self) -> int:
        """The better arm of the first block; arm 0 if they pay alike."""
        return int(self.probabilities[1] > self.probabilities[0])


class ReversalTask(TimedTask):
    """The stimulus is a signal to choose, and the action of its first tick counts. Learning never stops."""

    def __init__(
        self,
        schedule: TimedSchedule,
        reversals: ReversalParameters,
        *,
        step: float,
        dopamine: PhasicDopamineParameters,
    ) -> None:
        super().__init__(
            schedule,
            STATE,
            RULES,
            step=step,
            dopamine=dopamine,
            blank=False,
            most_samples=0,
            columns=("block", "choice", "better"),
            block_trials=reversals.block_trials,
            first_better=reversals.first_better,
            high=max(reversals.probabilities),
            low=min(reversals.probabilities),
        )
        self.update(self.unit, CUE)
        self.cue = self.port("cue")

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        return super()._finished(table, result).astype({"block": int, "better": int})
