"""The reaction-time random-dots task: sample for as long as you like, then name the direction."""

from collections.abc import Sequence
from functools import partial
from math import lcm
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from circuits.standalone import Result
from populations.parameters import Parameters, parameter
from populations.phasic_dopamine import PhasicDopamineParameters
from protocols.tasks import blocks as blocked
from protocols.tasks.timed_task import TimedSchedule, TimedTask
from protocols.tasks.trial_task import Schedule, TrialTask

__all__ = ["DotsRewards", "DotsTask"]

SAMPLE = 0  # action k + 1 names direction k
MONKEY_COHERENCES = (0.0, 0.032, 0.064, 0.128, 0.256, 0.512)

STATE = """
condition : 1  # which of the coherences
coherence : 1
direction : 1
steps : 1      # samples taken
"""
DRAW_WITH = """
condition_lot = rand()
direction_lot = rand()
condition += int(is_opening_tick) * (floor(condition_lot * conditions) - condition)
direction += int(is_opening_tick) * ({direction} - direction)
coherence = int(is_opening_tick) * coherence_of(condition * second, int(testing)) + int(not is_opening_tick) * coherence
"""
DRAW = DRAW_WITH.format(direction="floor(direction_lot * directions)")
RULES = """
decides = (1 - starts) * int(action > 0)
cut = (1 - starts) * (1 - decides) * int(tick > max_steps)
ends = decides + cut
observing = (1 - starts) * (1 - ends)
steps = tick - ends
choice = decides * action - 1
correct = int(choice == direction)
outcome = correct * reward_correct + (1 - correct) * reward_error
reward = observing * reward_sample + decides * outcome + cut * reward_cut
"""
TIMED_RULES = """
decides = asked * int(action > 0)
cut = asked * (1 - decides) * int(circuit_tick > max_steps)
closes = decides + cut
steps = circuit_tick - closed - closes
answer = decides * action - 1
outcome = reward_error + int(answer == direction) * (reward_correct - reward_error)
"""


def sorted_distinct(noun: str, values: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(values)) < len(values):
        raise ValueError(f"each {noun} may be given only once")
    return tuple(sorted(values))


Coherences = Annotated[
    tuple[Annotated[float, Field(ge=0, le=1)], ...],
    Field(min_length=1, max_length=100),
    AfterValidator(partial(sorted_distinct, "coherence")),
]


class DotsRewards(Parameters):
    correct: float = parameter(20.0, "Reward for a correct choice", source="Rao 2010", ge=-1e6, le=1e6)
    error: float = parameter(-400.0, "Reward for an error", source="Rao 2010", ge=-1e6, le=1e6)
    sample: float = parameter(-1.0, "Reward for each sample", source="Rao 2010", ge=-1e6, le=1e6)


class DotsTask(TrialTask):
    """Each trial draws a coherence and a direction, all equally likely.

    The first tick shows nothing, so the circuit may guess at once. A trial that wants more than
    ``max_steps`` samples is cut: it has no choice, and earns ``cut_reward``, by default that of an error.
    Test trials use ``test_coherences`` if there are any.
    """

    def __init__(
        self,
        schedule: Schedule,
        *,
        coherences: Sequence[float],
        reward: DotsRewards,
        max_steps: int,
        directions: int = 2,
        test_coherences: Sequence[float] = (),
        cut_reward: float | None = None,
    ) -> None:
        lists = coherences, test_coherences or coherences
        conditions = lcm(*map(len, lists))
        super().__init__(
            schedule,
            STATE + "choice : 1  # -1 until there is one",
            DRAW + RULES,
            longest=max_steps + 2,
            columns=("coherence", "direction", "choice", "steps"),
            tables={"coherence_of": np.column_stack([np.resize(each, conditions) for each in lists])},
            conditions=conditions,
            directions=directions,
            max_steps=max_steps,
            reward_correct=reward.correct,
            reward_error=reward.error,
            reward_sample=reward.sample,
            reward_cut=reward.error if cut_reward is None else cut_reward,
        )
        self.actions = directions + 1
        self.coherence, self.direction = self.port("coherence"), self.port("direction")

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        table = super()._finished(table, result)
        table["choice"] = table["choice"].mask(table["choice"] < 0).astype("Int64")
        return self._with_events(_scored(table, result[self.port("dt")][0]), result, blank=1)


class TimedDotsTask(TimedTask):
    """`DotsTask` with two directions, in real time. ``coherence`` is what MT sees: 0 until the dots reach it.

    With ``blocks``, the prior over the directions and the rewards are those of each trial's block.
    """

    def __init__(
        self,
        schedule: TimedSchedule,
        *,
        coherences: Sequence[float],
        reward: DotsRewards,
        max_steps: int,
        step: float,
        dopamine: PhasicDopamineParameters,
        blocks: blocked.BlockCycle | None = None,
    ) -> None:
        self.blocks, model, draw = blocks, STATE, DRAW
        columns = ["coherence", "direction", "choice", "steps"]
        tables = {"coherence_of": np.column_stack([coherences, coherences])}
        values: dict[str, Any] = {}
        if blocks:
            model = STATE + blocked.STATE
            draw = blocked.LOOK_UP + DRAW_WITH.format(direction="int(direction_lot >= prior)")
            columns = ["block", "block_kind", *columns]
            tables["block_table"] = blocks.table()
            values = {"block_trials": blocks.trials, "cycle": len(blocks.order)}
        super().__init__(
            schedule,
            model + "visible : 1",
            draw + TIMED_RULES,
            step=step,
            dopamine=dopamine,
            blank=True,
            most_samples=max_steps,
            sample_reward=reward.sample,
            columns=columns,
            tables=tables,
            conditions=len(coherences),
            directions=2,
            max_steps=max_steps,
            reward_correct=reward.correct,
            reward_error=reward.error,
            **values,
        )
        self.update(self.unit, "visible = observed * coherence")
        self.actions = 3
        self.coherence, self.direction = self.port("visible"), self.port("direction")

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        table = _scored(super()._finished(table, result), self.world.step)
        return self.blocks.described(table) if self.blocks else table


def _scored(table: pd.DataFrame, step: float) -> pd.DataFrame:
    table = table.astype({"direction": int, "steps": int})
    place = list(table.columns).index("steps")
    table.insert(place, "correct", (table["choice"] == table["direction"]).fillna(False).astype(int))
    table.insert(place + 2, "decision_time", (table["steps"] * step).round(9))
    return table
