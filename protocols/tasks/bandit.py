"""Choices between options that pay by chance, with payoffs that change unannounced."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from circuits.ideal.contexts import Offers
from circuits.modular_striatum import ChoiceWorld
from circuits.standalone import Result
from populations.port import Port, link
from populations.tick import Stage
from protocols.tasks.trial_task import Schedule, TrialTask

STATE = """
age : 1       # ticks since the run began
babbling : 1
fresh : 1
state : 1     # which display is shown
choice : 1
rewarded : 1
served : 1    # trials of this epoch so far
due : 1       # trials that it has in all
epoch : integer
entry : integer  # this epoch's payoff for the last action
"""
RULES = """
babbling = int(age < pretraining)
starts = starts * int(age > pretraining) + int(age == pretraining)
tick *= int(age > pretraining)
start_time += starts * (now - start_time)
age += 1
state += (starts + babbling) * (floor(rand() * displays) - state)
fresh = starts * int(served == 0) * epoch_fresh
due = epoch_trials
ends = int(tick == thinking)
observing = 1 - babbling
choice = action
rewarded = ends * int(rand() < probability) * on_display(state * second, int(action))
reward = rewarded * magnitude
"""
# Test trials stay in the last epoch of training.
ADVANCE = """
served += ends
moves = ends * int(served >= due and trial + 1 < train_trials)
served *= 1 - moves
epoch = int(epoch + moves) * int(epoch + moves < epochs)
entry = int(epoch * actions + action)
"""


@dataclass(frozen=True, eq=False)
class Bandit:
    """Epochs of fixed payoffs, which follow one another in a cycle. Each trial shows one of ``displays``."""

    lengths: np.ndarray  # (epoch,) trials
    probability: np.ndarray  # (epoch, action)
    magnitude: np.ndarray  # (epoch, action), as a fraction of the largest reward
    fresh: np.ndarray  # (epoch,) the options are new, so nothing learned of them carries over
    displays: np.ndarray  # (state, action) which options are on offer

    @classmethod
    def of(
        cls,
        lengths: ArrayLike,
        probability: ArrayLike,
        magnitude: ArrayLike = 1.0,
        fresh: ArrayLike = False,
        displays: ArrayLike | None = None,
    ) -> Self:
        table = np.asarray(probability, dtype=float)
        return cls(
            np.broadcast_to(lengths, len(table)),
            table,
            np.broadcast_to(magnitude, table.shape),
            np.broadcast_to(fresh, len(table)),
            np.ones((1, table.shape[1]), dtype=bool)
            if displays is None
            else np.asarray(displays, dtype=bool),
        )

    @property
    def actions(self) -> int:
        return self.probability.shape[1]

    def timeline(self, schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
        """Each trial's epoch, and whether it opens a fresh one."""
        trial = np.arange(schedule.train_trials + schedule.test_trials)
        ends = np.cumsum(self.lengths)
        within = np.minimum(trial, max(schedule.train_trials - 1, 0)) % ends[-1]
        epoch = np.searchsorted(ends, within, side="right")
        opens = (within == (ends - self.lengths)[epoch]) & (trial < max(schedule.train_trials, 1))
        return epoch, opens & self.fresh[epoch]

    def best(self, epoch: np.ndarray, state: np.ndarray) -> np.ndarray:
        """The option on offer with the highest expected reward; the first, if several tie."""
        worth = (self.probability * self.magnitude)[:, None]
        return np.where(self.displays, worth, -1).argmax(axis=2)[epoch, state]

    def offers(self, schedule: Schedule, random: np.random.Generator) -> Offers:
        """The same task for an ideal model."""
        epoch, fresh = self.timeline(schedule)
        state = random.integers(len(self.displays), size=epoch.size)
        learning = np.arange(epoch.size) < schedule.train_trials
        return Offers(
            self.probability[epoch], self.magnitude[epoch], self.displays[state], state, fresh, learning
        )


class BanditTask(TrialTask):
    """A trial gives the circuit ``thinking`` ticks, and pays for the action of the last of them.

    Before the first trial, ``pretraining`` ticks show random displays and pay nothing.
    """

    world: ChoiceWorld

    def __init__(self, schedule: Schedule, bandit: Bandit, *, thinking: int, pretraining: int = 0) -> None:
        super().__init__(
            schedule,
            STATE,
            RULES,
            longest=thinking + 1 + -(-pretraining // (schedule.train_trials + schedule.test_trials)),
            columns=("epoch", "state", "choice", "rewarded"),
            tables={"on_display": bandit.displays},
            thinking=thinking,
            pretraining=pretraining,
            displays=len(bandit.displays),
            epochs=len(bandit.lengths),
            actions=bandit.actions,
        )
        self.bandit = bandit
        self._epochs = self.group("epochs", len(bandit.lengths), "epoch_trials : 1\nepoch_fresh : 1")
        self._payoffs = self.group("payoffs", bandit.probability.size, "probability : 1\nmagnitude : 1")
        for port, values in self.values(bandit).items():
            port.set(values)
            link(self.unit, port.variable, port, index="epoch" if port.group is self._epochs else "entry")
        screen = self.group("screen", bandit.actions, "shown : 1", state=self.port("state"))
        self.table(screen, "on_display", bandit.displays)
        self.update(screen, "shown = on_display(state * second, i)")
        shown = Port(screen, "shown")
        self.world = ChoiceWorld(
            **vars(self.world),
            state=shown,
            available=shown,
            babbling=self.port("babbling"),
            fresh=self.port("fresh"),
        )

    def values(self, bandit: Bandit) -> dict[Port, np.ndarray]:
        """What makes a run play another bandit with as many epochs and the same displays."""
        return {
            Port(self._epochs, "epoch_trials"): bandit.lengths,
            Port(self._epochs, "epoch_fresh"): bandit.fresh,
            Port(self._payoffs, "probability"): bandit.probability.ravel(),
            Port(self._payoffs, "magnitude"): bandit.magnitude.ravel(),
        }

    def act_on(self, action: Port) -> None:
        super().act_on(action)
        self.update(self.unit, ADVANCE, Stage.RECORDING)

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        table = super()._finished(table, result)
        return self._with_events(
            table.astype(dict.fromkeys(("epoch", "state", "choice", "rewarded"), int)), result
        )
