"""Sessions of trials as arrays, for training and analysing networks outside Brian2."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from protocols.tasks.designs import FIRST_REWARD, NOTHING, ODOUR, ODOUR_HAZARD, SHORTEST_PAUSE, Design


@dataclass(frozen=True, eq=False)
class Session:
    """``trials`` has `pause` and `delay` (steps), `reward`, and `block_trial` (from 1)."""

    design: Design
    trials: pd.DataFrame

    @classmethod
    def draw(cls, design: Design, count: int, random: np.random.Generator) -> "Session":
        pause = SHORTEST_PAUSE + random.geometric(ODOUR_HAZARD, count) - 1
        delay = random.choice(design.delays, count, p=design.delay_chances)
        omitted = random.random(count) < design.omission
        block, place = np.divmod(np.arange(count), design.block_trials)
        size = random.choice(design.sizes, block[-1] + 1, p=design.size_chances)[block]
        columns = {"pause": pause, "delay": np.where(omitted, design.omitted_delay, delay)}
        return cls(design, pd.DataFrame({**columns, "reward": size * ~omitted, "block_trial": place + 1}))

    @cached_property
    def lengths(self) -> np.ndarray:
        return (self.trials["pause"] + 1 + self.trials["delay"]).to_numpy()

    @property
    def last_steps(self) -> np.ndarray:
        return self.lengths.cumsum() - 1

    @property
    def odour_steps(self) -> np.ndarray:
        return self.last_steps - self.trials["delay"].to_numpy()

    @cached_property
    def symbols(self) -> np.ndarray:
        symbols, reward = np.full(self.lengths.sum(), NOTHING), self.trials["reward"].to_numpy()
        symbols[self.odour_steps] = ODOUR
        symbols[self.last_steps[reward > 0]] = FIRST_REWARD + np.searchsorted(
            self.design.sizes, reward[reward > 0]
        )
        return symbols

    @property
    def observations(self) -> np.ndarray:
        return self.design.observations[self.symbols]

    @property
    def rewards(self) -> np.ndarray:
        return self.observations[:, 1]

    @cached_property
    def beliefs(self) -> np.ndarray:
        return self.design.model.beliefs(self.symbols)

    @cached_property
    def states(self) -> np.ndarray:
        """The true state of each step, among the model's. The odour of an omission starts the pause."""
        design, steps = self.design, np.arange(self.symbols.size)
        reward = self.trials["reward"].to_numpy()
        in_delay = np.zeros(steps.size, dtype=bool)
        in_delay[self.odour_steps[reward > 0]] = True
        event = np.maximum.accumulate(np.where(self.symbols != NOTHING, steps, -1))
        paused = design.delay_states + np.minimum(steps - event, SHORTEST_PAUSE)
        block = np.abs(np.subtract.outer(reward, design.known_sizes)).argmin(axis=1).repeat(self.lengths)
        return np.where(in_delay[event] & (event >= 0), steps - event, paused) + design.block_states * block

    @property
    def knowable(self) -> np.ndarray:
        """Steps outside the first trial of a block, in which no model can know the block."""
        first = (self.trials["block_trial"] == 1) & self.design.has_blocks
        return ~first.to_numpy().repeat(self.lengths)

    def episodes(self, trials: int) -> list[np.ndarray]:
        """The observations, cut after every so many trials."""
        return np.split(self.observations, self.last_steps[trials - 1 : -1 : trials] + 1)

    def with_errors(self, errors: np.ndarray) -> pd.DataFrame:
        """The trials, with a model's TD error at each odour and reward."""
        at_reward = np.where(self.trials["reward"] > 0, errors[self.last_steps], np.nan)
        return self.trials.assign(rpe_at_odour=errors[self.odour_steps], rpe_at_reward=at_reward)

    def example_steps(self) -> slice:
        """Three trials in a row, around an omission or a change of block if there is one."""
        changes = np.flatnonzero(np.diff(self.trials["reward"]))
        first, edges = (
            changes[0] if changes.size else len(self.trials) // 2,
            np.append(0, self.last_steps + 1),
        )
        return slice(edges[first], edges[min(first + 3, len(self.trials))] + 5)
