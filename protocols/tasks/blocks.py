"""Blocks of dots trials that differ in the prior over direction, or in their payoffs."""

from dataclasses import astuple, dataclass
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from populations.parameters import Parameters, parameter
from populations.sensory import SensoryParameters
from protocols.tasks.trial_task import MOST_TRIALS

MOST_BLOCKS = 12  # in the cycle
BLOCK_TRIALS = 200
PAYOFFS = ("correct", "error", "sample")

# The rewards are constants in a task without blocks.
STATE = """
block : 1
block_kind : 1
reward_correct : 1
reward_error : 1
sample_reward : 1
"""
# The halves keep a rounded quotient from falling just short of a whole number.
LOOK_UP = """
block = floor((trial + 0.5) / block_trials)
turn = block - cycle * floor((block + 0.5) / cycle)
block_kind = block_table(turn * second, 0)
prior = block_table(turn * second, 1)
reward_correct = block_table(turn * second, 2)
reward_error = block_table(turn * second, 3)
sample_reward = block_table(turn * second, 4)
"""

Priors = Annotated[tuple[Annotated[float, Field(gt=0, lt=1)], ...], Field(max_length=MOST_BLOCKS)]
Payoffs = Annotated[tuple[Annotated[float, Field(ge=-1e6, le=1e6)], ...], Field(max_length=MOST_BLOCKS)]


@dataclass(frozen=True)
class BlockKind:
    """``prior`` is the probability of direction 0, and the rest are rewards."""

    prior: float
    correct: float
    error: float
    sample: float


@dataclass(frozen=True)
class BlockCycle:
    """Blocks of ``trials`` each follow one another in this order, over and over."""

    order: tuple[BlockKind, ...]
    trials: int

    @property
    def kinds(self) -> list[BlockKind]:
        """Blocks that are alike are one kind, with one cue."""
        return list(dict.fromkeys(self.order))

    def table(self) -> np.ndarray:
        return np.array([(self.kinds.index(each), *astuple(each)) for each in self.order])

    def kinds_in(self, first: int, count: int) -> set[BlockKind]:
        """Those that ``count`` trials meet, from trial ``first`` on."""
        blocks = range(first // self.trials, (first + count - 1) // self.trials + 1)
        return {self.order[block % len(self.order)] for block in blocks[: len(self.order)]}

    def described(self, trials: pd.DataFrame) -> pd.DataFrame:
        """Adds what each trial's `block_kind` stands for."""
        trials = trials.astype({"block": int, "block_kind": int})
        return trials.join(pd.DataFrame(self.kinds).add_prefix("block_"), on="block_kind")


class Blocks(Parameters):
    """Each list has an entry for each block of the cycle, or one for all. With no list there are no blocks."""

    priors: Priors = parameter((), "Each block's probability of direction 0, as in 0.5,0.8,0.2")
    sample: Payoffs = parameter((), "Each block's reward for a sample, as in -1,-4; else reward.sample")
    error: Payoffs = parameter((), "Each block's reward for an error; else reward.error")
    correct: Payoffs = parameter((), "Each block's reward for a correct choice; else reward.correct")
    trials: int = parameter(BLOCK_TRIALS, "Trials in a block", ge=1, le=MOST_TRIALS)
    cue: SensoryParameters = SensoryParameters()

    @model_validator(mode="after")
    def _lists_agree(self) -> Self:
        lengths = self._lengths()
        if len(set(lengths.values()) - {1}) > 1:
            found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise ValueError(f"each list needs an entry for every block, or one for all, but {found}")
        if not lengths and (self.trials != BLOCK_TRIALS or self.cue != SensoryParameters()):
            raise ValueError("there are no blocks until blocks.priors, .sample, .error or .correct is set")
        return self

    def _lengths(self) -> dict[str, int]:
        return {name: len(values) for name in ("priors", *PAYOFFS) if (values := getattr(self, name))}

    def cycle(self, reward: Parameters) -> BlockCycle | None:
        """``reward`` has the payoffs that are not listed."""
        if not (count := max(self._lengths().values(), default=0)):
            return None
        lists = [
            self.priors or (0.5,),
            *(getattr(self, name) or (getattr(reward, name),) for name in PAYOFFS),
        ]
        rows = np.column_stack([np.resize(each, count) for each in lists])
        return BlockCycle(tuple(BlockKind(*row) for row in rows.tolist()), self.trials)
