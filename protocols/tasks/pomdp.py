"""Any POMDP as a task: a hidden state that the circuit's actions move, seen only through symbols."""

from math import ceil, log

import numpy as np
import pandas as pd

from circuits.ideal.pomdp import POMDP
from circuits.standalone import Result
from protocols.tasks.trial_task import Schedule, TrialTask

NEGLIGIBLE = 1e-3  # a trial lasts until the discount has fallen to this

STATE = """
state : 1
observation : 1  # -1 in the first tick
symbol : 1       # the observation, joined with the kind of action that brought it
payoff : 1       # the reward in the problem's own units
worth : 1        # discount of this tick's payoff
discounted : 1   # the trial's discounted payoffs so far
paid : 1         # and their plain sum
"""
# Each draw is by Walker's alias method: pick a column, then keep it or take its alias.
RULES = """
observing = 1 - starts
ends = int(tick >= steps)
before = state
row = (starts * actions * states + observing * (action * states + before)) * second
column = int(rand() * states)
state = column + int(rand() >= keep_state(row, column)) * (alias_state(row, column) - column)
view = view_of(action * second)
sight = (view * states + state) * second
drawn = int(rand() * observations)
seen = drawn + int(rand() >= keep_seen(sight, drawn)) * (alias_seen(sight, drawn) - drawn)
observation = observing * seen - starts
symbol = observing * (view * observations + seen) - starts
entry = action * by_action + before * by_state + state * by_arrival + seen * by_observation
payoff = observing * payoff_of(entry * second)
reward = observing * (payoff - reward_offset) / reward_scale
discounted = observing * (discounted + worth * payoff)
paid = observing * (paid + payoff)
worth = starts + observing * worth * discount
plasticity *= 1 - ends
"""


class POMDPTask(TrialTask):
    """A trial starts from the start belief and takes ``steps`` actions.

    The problem itself never ends, so the tick that cuts a trial short teaches nothing. The circuit is paid
    ``(reward - reward_offset) / reward_scale``; the trial table keeps the problem's own units.

    What an observation means may depend on the action before it. Actions that share an observation table
    share a view, and there is one ``symbol`` for each view and observation, with ``likelihood[state, symbol]``.
    Without ``shared_views`` each action has its own, so that the symbols give nothing of the tables away.
    """

    def __init__(
        self,
        schedule: Schedule,
        problem: POMDP,
        *,
        reward_offset: float = 0.0,
        reward_scale: float = 1.0,
        shared_views: bool = True,
    ) -> None:
        actions, states, observations = problem.observations.shape
        tables = pd.Series(
            [table.tobytes() for table in problem.observations] if shared_views else range(actions)
        )
        view_of, views = tables.factorize()[0], problem.observations[~tables.duplicated().to_numpy()]
        keep_state, alias_state = alias_tables(np.vstack([*problem.transitions, problem.start]))
        keep_seen, alias_seen = alias_tables(np.vstack(list(views)))
        shape = problem.rewards.shape
        strides = [np.prod(shape[axis + 1 :]) * (length > 1) for axis, length in enumerate(shape)]
        self.steps, self.discount = trial_steps(problem.discount), problem.discount
        super().__init__(
            schedule,
            STATE,
            RULES,
            longest=self.steps + 1,
            columns=("discounted", "paid"),
            tables={
                "keep_state": keep_state,
                "alias_state": alias_state,
                "keep_seen": keep_seen,
                "alias_seen": alias_seen,
                "view_of": view_of,
                "payoff_of": problem.rewards.ravel(),
            },
            actions=actions,
            states=states,
            observations=observations,
            steps=self.steps,
            discount=problem.discount,
            reward_offset=reward_offset,
            reward_scale=reward_scale,
            **dict(zip(("by_action", "by_state", "by_arrival", "by_observation"), strides, strict=True)),
        )
        self.actions, self.symbol = actions, self.port("symbol")
        self.likelihood = np.hstack(list(views))

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        """Adds `return`: the discounted reward, with the part that was cut off filled in at the trial's own rate."""
        table = super()._finished(table, result)
        table["reward"] = table.pop("paid")
        table.insert(2, "steps", self.steps)
        table.insert(3, "return", table.pop("discounted") / (1 - self.discount**self.steps))
        return table


def trial_steps(discount: float) -> int:
    # At least two, since the last step teaches nothing.
    return max(ceil(log(NEGLIGIBLE) / log(max(discount, NEGLIGIBLE))), 2)


def alias_tables(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row of probabilities: the chance of keeping a column drawn at random, and its alias otherwise."""
    columns = rows.shape[1]
    keep, alias = rows * columns, np.tile(np.arange(columns), (len(rows), 1))
    for mass, other in zip(keep, alias, strict=True):
        small, large = np.flatnonzero(mass < 1).tolist(), np.flatnonzero(mass >= 1).tolist()
        while small and large:
            poor, rich = small.pop(), large[-1]
            other[poor] = rich
            mass[rich] -= 1 - mass[poor]
            if mass[rich] < 1:
                small.append(large.pop())
    return keep, alias
