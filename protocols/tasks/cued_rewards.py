"""Pavlovian rewards of several sizes, with or without a cue that tells their time but not their size."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from circuits.standalone import Result
from populations.belief_model import BeliefModel
from populations.parameters import Parameters, parameter
from populations.port import Port
from protocols.tasks.trial_task import Schedule, TrialTask

LEAD, TAIL = 2.1, 1.2  # s of quiet before a trial's first event, and after its last
LOTS = 2000  # in the urn from which sizes are drawn
LONGEST_WAIT = 10  # times the mean

STATE = """
cued : 1
size : 1
onset : 1   # tick of the cue, or of a reward without one
due : 1     # tick of the reward
symbol : 1  # 1 while the cue is on
"""
RULES = """
cued += starts * (int(rand() >= uncued_share) - cued)
size = (1 - starts) * size + starts * size_of(floor(rand() * lots) * second)
onset += starts * (lead + floor(clip(-wait * log(1 - rand()), 0, longest_wait)) - onset)
due = onset + cued * delay
symbol = cued * int(tick == onset)
observing = 1
reward = int(tick == due) * size**utility_power
ends = int(tick >= due + tail)
"""

Positives = Annotated[tuple[Annotated[float, Field(gt=0, le=1000)], ...], Field(min_length=1, max_length=50)]


class RewardSizes(Parameters):
    sizes: Positives = parameter(
        (0.1, 0.3, 1.2, 2.5, 5.0, 10.0, 20.0), "Rewards", unit="µl", source="eshel2016"
    )
    shares: Positives = parameter(
        (0.075, 0.1, 0.15, 0.15, 0.3, 0.15, 0.075), "How often each size comes", source="counted in eshel2016"
    )
    uncued_share: float = parameter(0.5, "Share of the rewards that come with no cue", ge=0, le=1)

    @model_validator(mode="after")
    def _one_share_a_size(self) -> Self:
        if len(self.shares) != len(self.sizes):
            raise ValueError(f"{len(self.sizes)} sizes need as many shares, not {len(self.shares)}")
        return self

    def urn(self) -> np.ndarray:
        """`LOTS` sizes, each in its share."""
        cumulative = np.cumsum(self.shares) / np.sum(self.shares)
        return np.array(self.sizes)[cumulative.searchsorted((np.arange(LOTS) + 0.5) / LOTS)]


class CuedRewards(RewardSizes):
    utility_power: float = parameter(1.0, "The reward felt is the size to this power", gt=0, le=2)
    delay: int = parameter(6, "From the cue to the reward", unit="steps", ge=1, le=100)
    wait: float = parameter(
        15.0, "Mean of the random wait before a trial's first event", unit="steps", ge=0, le=1000
    )


class CuedRewardTask(TrialTask):
    """Trials run into one another, and the circuit is not told where one ends: ``world`` never starts or ends."""

    def __init__(self, schedule: Schedule, rewards: CuedRewards, step: float) -> None:
        lead, tail = (int(np.ceil(seconds / step - 1e-9)) for seconds in (LEAD, TAIL))
        longest_wait = int(LONGEST_WAIT * rewards.wait)
        super().__init__(
            schedule,
            STATE,
            RULES,
            longest=lead + tail + longest_wait + rewards.delay + 1,
            columns=("cued", "size", "onset", "due"),
            tables={"size_of": rewards.urn()},
            lots=LOTS,
            lead=lead,
            tail=tail,
            longest_wait=longest_wait,
            **rewards.model_dump(include={"uncued_share", "wait", "delay", "utility_power"}),
        )
        never = Port(self.group("continuity", 1, never=0), "never")
        self.world = replace(self.world, starts=never, ends=never)
        self.symbol = self.port("symbol")
        self._rewards, self._step = rewards, step

    def belief_model(self) -> BeliefModel:
        """State 0 is waiting, and state ``k`` is the ``k``-th step from the cue. Only state 1 shows the cue."""
        states = self._rewards.delay + 1
        transitions = np.roll(np.eye(states), 1, axis=1)
        hazard = 1 / (self._rewards.wait + 2)
        transitions[0, :2] = 1 - hazard, hazard
        shows_cue = np.arange(states) == 1
        return BeliefModel.categorical(np.eye(states)[0], np.eye(2)[shows_cue.astype(int)], transitions[None])

    def events(self, result: Result) -> pd.DataFrame:
        """The test trials: `cued`, `size`, and the `onset` of the first event and the `time` of the reward (s)."""
        trials = self.trial_table(result).query("phase == 'test'")
        onset, time = (trials["start_time"] + self._step * trials[tick] for tick in ("onset", "due"))
        return pd.DataFrame(
            {"cued": trials["cued"] == 1, "size": trials["size"], "onset": onset, "time": time}
        )
