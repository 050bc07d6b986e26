"""The settings and the four experiments of `t-maze`."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from populations.parameters import parameter
from populations.striatum_som import SOMParameters
from protocols.papers.shivkumar2017.settings import (
    FAST_ACTION_RATE,
    MOST_ANIMALS,
    ONE_STATE,
    BanditSettings,
    Probability,
)
from protocols.tasks.bandit import Bandit
from protocols.tasks.trial_task import MOST_TRIALS


def _label(pair: tuple[float, float], scale: float = 1.0) -> str:
    return f"{scale * pair[0]:g}:{scale * pair[1]:g}"


def _ordered(pairs: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if any(first <= second for first, second in pairs):
        raise ValueError("the first of each pair must be the larger")
    if len(set(map(_label, pairs))) < len(pairs):
        raise ValueError("each pair may be given only once")
    return pairs


Size = Annotated[float, Field(ge=0, le=1e6)]
Sizes = Annotated[tuple[tuple[Size, Size], ...], Field(min_length=1, max_length=6), AfterValidator(_ordered)]
Probabilities = Annotated[
    tuple[tuple[Probability, Probability], ...], Field(min_length=1, max_length=6), AfterValidator(_ordered)
]


class MazeSettings(BanditSettings):
    train_trials: int = parameter(50, "Trials with learning", source="Shivkumar 2017", ge=0, le=MOST_TRIALS)
    animals: int = parameter(100, "Independent animals of each model", ge=1, le=MOST_ANIMALS)
    magnitudes: Sizes = parameter(((4, 1), (4, 2), (4, 3)), "Sure rewards of the two arms, as [[4,1],[4,2]]")
    probabilities: Probabilities = parameter(
        ((1, 0), (0.5, 0), (0.75, 0.25)), "Reward probabilities of the two arms, as [[1,0],[0.5,0]]"
    )
    change_after: int = parameter(
        24, "Trials before a reversal or an extinction", source="Shivkumar 2017", ge=1, le=MOST_TRIALS
    )
    scored_block: int = parameter(2, "Which block after the change is scored", ge=1, le=MOST_TRIALS)
    block_trials: int = parameter(6, "Trials in such a block", ge=1, le=MOST_TRIALS)
    action_rate: float = parameter(FAST_ACTION_RATE, "Learning rate of the action values", ge=0)
    pretraining: int = parameter(300, "Random actions from which the maps form", ge=0, le=10**7)
    strio: SOMParameters = ONE_STATE

    @property
    def after_change(self) -> slice:
        end = self.change_after + self.scored_block * self.block_trials
        return slice(end - self.block_trials, end)


@dataclass(frozen=True)
class Condition:
    """Its score is the share of ``scored_trials`` in which ``scored_arm`` was chosen. Arm 0 starts as the better."""

    experiment: str
    label: str
    bandit: Bandit
    scored_arm: int
    scored_trials: slice

    @property
    def folder(self) -> str:
        return f"{self.experiment}={self.label}"


def conditions(settings: MazeSettings) -> list[Condition]:
    lengths, always = [settings.change_after, MOST_TRIALS], slice(None)
    largest = np.max(settings.magnitudes)
    plan = [
        Condition("magnitude", _label(pair), Bandit.of(lengths, np.ones((2, 2)), pair / largest), 0, always)
        for pair in settings.magnitudes
    ]
    for pair in settings.probabilities:
        label, late = _label(pair, 100), settings.after_change
        plan += [
            Condition("probability", label, Bandit.of(lengths, [pair, pair]), 0, always),
            Condition("reversal", label, Bandit.of(lengths, [pair, pair[::-1]]), 1, late),
            Condition("extinction", label, Bandit.of(lengths, [pair, (0, 0)]), 0, late),
        ]
    return plan
