"""Dots for a time that the experimenter sets, and then perhaps a sure reward (Kiani & Shadlen 2009)."""

from functools import partial
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, model_validator

from circuits.standalone import Result
from populations.errors import InputError
from populations.parameters import Parameters, parameter
from populations.phasic_dopamine import PhasicDopamineParameters
from protocols.tasks.dots import MONKEY_COHERENCES, Coherences, sorted_distinct
from protocols.tasks.periods import LONGEST
from protocols.tasks.timed_task import TimedSchedule, TimedTask

SURE = 2  # actions 0 and 1 name a direction
ACTIONS = 3
SCENES = 3  # 0 until the offer is revealed; then 1 without the sure target, and 2 with it

STATE = """
condition : 1
coherence : 1
direction : 1
length : 1     # which of the durations
viewing : 1    # in steps
duration : 1   # in seconds
offered : 1
visible : 1    # the coherence that MT sees
choosing : 1   # the offer has been revealed
scene : 1
sure_shown : 1
"""
# Only the action of the tick that reveals the offer counts. One aimed at an absent target is no answer.
RULES = f"""
condition += starts * (floor(rand() * conditions) - condition)
direction += starts * (floor(rand() * 2) - direction)
length += starts * (floor(rand() * lengths) - length)
offered += starts * (int(rand() < offer_share) - offered)
coherence = coherence_of(condition * second)
viewing = viewing_of(length * second)
duration = viewing * dt / second
closes = asked * int(circuit_tick > viewing + delay_ticks + 1)
answer = action - (action + 1) * int(action == {SURE}) * (1 - offered)
outcome = int(answer == direction) + int(answer == {SURE}) * sure_worth
"""
DISPLAY = """
observing *= int(circuit_tick <= viewing)
visible = observing * coherence
choosing = (1 - resting) * int(circuit_tick > viewing + delay_ticks)
sure_shown = choosing * offered
scene = choosing + sure_shown
"""


Durations = Annotated[
    tuple[Annotated[float, Field(gt=0, le=LONGEST)], ...],
    Field(min_length=1, max_length=100),
    AfterValidator(partial(sorted_distinct, "duration")),
]


class OptOutRewards(Parameters):
    correct: float = parameter(1.0, "Reward for the right direction", ge=-1e6, le=1e6)
    error: float = parameter(0.0, "Reward for the wrong one", ge=-1e6, le=1e6)
    sure: float = parameter(
        0.8, "Reward of the sure target: at least an error's, and below a correct choice's", ge=-1e6, le=1e6
    )

    @model_validator(mode="after")
    def _sure_lies_between(self) -> Self:
        if not self.error <= self.sure < self.correct:
            raise ValueError(
                f"reward.sure ({self.sure:g}) must be at least reward.error ({self.error:g}) and below "
                f"reward.correct ({self.correct:g}), or there is nothing to weigh"
            )
        return self

    @property
    def sure_worth(self) -> float:
        """The sure reward on the circuit's scale, where an error is 0 and a correct choice 1."""
        return (self.sure - self.error) / (self.correct - self.error)

    def paid(self, worth: float) -> float:
        """From the circuit's scale to that of these rewards."""
        return self.error + (self.correct - self.error) * worth


class OptOutParameters(Parameters):
    coherences: Coherences = parameter(
        MONKEY_COHERENCES, "Equally likely fractions", source="Roitman & Shadlen 2002"
    )
    durations: Durations = parameter(
        (0.1, 0.15, 0.25, 0.4, 0.6, 0.9), "Equally likely viewing times, in whole steps", unit="s"
    )
    delay: float = parameter(0.1, "From the end of the dots to the offer", unit="s", ge=0, le=LONGEST)
    offer_share: float = parameter(0.5, "Probability that a trial has the sure target", ge=0, le=1)
    reward: OptOutRewards = OptOutRewards()
    step: float = parameter(0.01, "Duration of one sample", unit="s", ge=1e-4, le=1)

    def viewing_steps(self) -> np.ndarray:
        steps = np.array(self.durations) / self.step
        if (uneven := ~np.isclose(steps, steps.round(), rtol=1e-9, atol=0)).any():
            raise InputError(
                f"durations must be whole steps of {self.step:g} s, and {self.durations[uneven.argmax()]:g} is not."
            )
        return steps.round().astype(int)


class OptOutTask(TimedTask):
    """Each trial draws a coherence, a direction, a duration and an offer, all independently.

    The circuit gets rewards on a scale from 0 to 1, so that its learning rates suit any; the table has them as set.
    """

    def __init__(
        self, schedule: TimedSchedule, design: OptOutParameters, *, dopamine: PhasicDopamineParameters
    ) -> None:
        viewing, self._reward = design.viewing_steps(), design.reward
        delay = round(design.delay / design.step)
        super().__init__(
            schedule,
            STATE,
            RULES,
            step=design.step,
            dopamine=dopamine,
            blank=True,
            most_samples=int(viewing.max()) + delay + 1,
            columns=("coherence", "direction", "duration", "offered", "choice"),
            tables={"coherence_of": np.array(design.coherences), "viewing_of": viewing},
            conditions=len(design.coherences),
            lengths=viewing.size,
            delay_ticks=delay,
            offer_share=design.offer_share,
            sure_worth=design.reward.sure_worth,
        )
        self.update(self.unit, DISPLAY)
        self._delay = delay * design.step
        self.coherence, self.direction = self.port("visible"), self.port("direction")
        self.scene, self.choosing, self.sure_shown = map(self.port, ("scene", "choosing", "sure_shown"))

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        table = super()._finished(table, result).astype({"direction": int, "offered": int})
        sure, correct = ((table["choice"] == each).fillna(False) for each in (SURE, table["direction"]))
        table.insert(list(table.columns).index("choice"), "sure", sure.astype(int))
        table.insert(list(table.columns).index("reward"), "correct", correct.astype(int))
        offer = table["stimulus_time"] + table["duration"] + self._delay
        table.insert(list(table.columns).index("response_time"), "offer_time", offer.round(9))
        return table.assign(
            duration=table["duration"].round(9), reward=np.round(self._reward.paid(table["reward"]), 9)
        )
