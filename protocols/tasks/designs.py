"""The tasks of Starkweather et al. 2017 and Babayan et al. 2018, as trials and as chains of hidden states.

A trial is a pause, an odour, a delay, and a reward in its last step. The states count the steps of the
delay, and then of the pause, which stays in its last state until the next odour.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy.special import softmax

from circuits.ideal.hidden_chain import HiddenChain
from populations.errors import InputError

__all__ = ["task_chain"]

STEP = 0.2  # seconds
SHORTEST_PAUSE = 10  # empty steps
ODOUR_HAZARD = 1 / 8
NOTHING, ODOUR, FIRST_REWARD = range(3)  # symbols; each size of reward has its own
SMALL, LARGE = 1.0, 10.0
BLOCK_TRIALS = 5
# The probe sessions of S2 Fig: blocks of each size of reward.
PROBE_BLOCKS = {SMALL: 39, 2.0: 3, 4.0: 3, 6.0: 3, 8.0: 3, LARGE: 39}

Omissions = Literal["chain", "authors"]


@dataclass(frozen=True, eq=False)
class Design:
    """Delays are in steps from the odour. Every ``block_trials`` trials, a size of reward is drawn anew.

    The animal's model has one copy of the states for each of the ``known_sizes``, and puts a reward down
    to one of them by Gaussian likelihoods of width ``size_noise`` (Eq. 12).
    """

    delays: np.ndarray
    delay_chances: np.ndarray
    omission: float = 0.0
    omitted_delay: int = 0  # steps that a trial without reward goes on after its odour
    sizes: tuple[float, ...] = (1.0,)
    size_chances: tuple[float, ...] = (1.0,)
    known_sizes: tuple[float, ...] = (1.0,)
    size_noise: float = 0.001
    block_trials: int = 1

    @classmethod
    def timing(cls, task: int, omissions: Omissions = "chain") -> Self:
        delays = np.arange(6, 15)
        chances = softmax(-0.5 * ((delays - 10) / 2.5) ** 2)
        return cls(
            delays, chances, 0.1 * (task == 2), int(delays[-1]) * (task == 2 and omissions == "authors")
        )

    @classmethod
    def blocks(cls, intermediate: bool = False, size_noise: float = 0.001) -> Self:
        counts = PROBE_BLOCKS if intermediate else {SMALL: 1, LARGE: 1}
        return cls(
            np.arange(9, 12),
            np.full(3, 1 / 3),
            sizes=tuple(counts),
            size_chances=tuple(count / sum(counts.values()) for count in counts.values()),
            known_sizes=(SMALL, LARGE),
            size_noise=size_noise,
            block_trials=BLOCK_TRIALS,
        )

    @property
    def has_blocks(self) -> bool:
        return self.block_trials > 1

    @property
    def delay_states(self) -> int:
        return int(self.delays[-1])

    @property
    def block_states(self) -> int:
        return self.delay_states + SHORTEST_PAUSE + 1

    @property
    def observations(self) -> np.ndarray:
        """(symbol, input): what a recurrent network receives, the odour and the size of the reward."""
        return np.array([[0, 0], [1, 0], *([0, size] for size in self.sizes)], dtype=float)

    @property
    def attribution(self) -> np.ndarray:
        """(size, known size): Eq. 12, in logs, since with a narrow Gaussian it would be 0 / 0."""
        return softmax(
            -0.5 * (np.subtract.outer(self.sizes, self.known_sizes) / self.size_noise) ** 2, axis=1
        )

    @cached_property
    def model(self) -> HiddenChain:
        """What the animal assumes. A state's block is the one that the last reward was put down to."""
        shares = np.array(self.size_chances)[:, None] * self.attribution
        return self._chain(
            self._following((shares / shares.sum(axis=0)).T), self.attribution, omitted_delay=0
        )

    @cached_property
    def world(self) -> HiddenChain:
        """The trials as they are, but with blocks that end at random instead of after a fixed count."""
        same = np.eye(len(self.sizes))
        return self._chain(self._following(same), same, self.omitted_delay)

    def _following(self, lasting: np.ndarray) -> np.ndarray:
        """(block, size): the chance of each next reward, from its chance if the block goes on."""
        return lasting + (np.array(self.size_chances) - lasting) / self.block_trials

    def _chain(self, following: np.ndarray, leads_to: np.ndarray, omitted_delay: int) -> HiddenChain:
        pause, waiting = self.delay_states, self.block_states - 1
        states = self.block_states + omitted_delay
        hazard = np.zeros(states)
        hazard[self.delays - 1] = self.delay_chances / self.delay_chances[::-1].cumsum()[::-1]

        nothing = np.diag(1 - hazard[:-1], k=1)
        nothing[waiting] = (1 - ODOUR_HAZARD) * np.eye(states)[waiting]
        odour = np.zeros((states, states))
        odour[waiting, 0] = ODOUR_HAZARD * (1 - self.omission)
        odour[waiting, waiting + 1 if omitted_delay else pause] = ODOUR_HAZARD * self.omission
        if omitted_delay:
            nothing[-1, pause] = 1
        reward = np.outer(hazard, np.eye(states)[pause])

        blocks = len(following)
        moves: list[np.ndarray] = [np.kron(np.eye(blocks), nothing), np.kron(np.eye(blocks), odour)]
        moves += [
            np.kron(np.outer(chance, block), reward)
            for chance, block in zip(following.T, leads_to, strict=True)
        ]
        start = np.kron(np.full(blocks, 1 / blocks), np.eye(states)[pause])
        return HiddenChain(np.array(moves), self.observations[:, 1], start)


def task_chain(task: Literal[1, 2, "blocks"]) -> HiddenChain:
    """The hidden states that the animal assumes in a task. Symbols are 0 for nothing, 1 for the odour, then rewards."""
    if task not in (1, 2, "blocks"):
        raise InputError(f"The task is 1, 2 or 'blocks', not {task!r}.")
    return (Design.blocks() if task == "blocks" else Design.timing(task)).model
