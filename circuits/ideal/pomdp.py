"""A partially observable Markov decision process, as arrays."""

from collections.abc import Sequence
from copy import copy
from math import prod
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from populations.errors import InputError

__all__ = ["POMDP"]

MOST = {"states": 2000, "actions": 200, "observations": 2000}
MOST_ENTRIES = 10**7  # in any one table
LARGEST_REWARD = 1e100
SUM_TOLERANCE = 1.001e-3  # lets three times 0.333 pass


class POMDP:
    """A task with hidden states. Every table is indexed by the action first.

    - ``transitions[a, s, s2]`` is the probability that action ``a`` leads from state ``s`` to ``s2``.
    - ``observations[a, s2, o]`` is the probability of seeing ``o`` on arriving in ``s2`` by ``a``. A table
      (states, observations) holds for every action.
    - ``rewards`` is ``[a, s]``, ``[a, s, s2]`` or ``[a, s, s2, o]``. An axis of length 1 holds for all.
    - ``start`` is the first belief, uniform unless given.

    Probabilities that sum to within 0.001 of 1 are rescaled. The names only label reports.
    """

    def __init__(
        self,
        *,
        transitions: ArrayLike,
        observations: ArrayLike,
        rewards: ArrayLike,
        discount: float,
        start: ArrayLike | None = None,
        state_names: Sequence[str] | None = None,
        action_names: Sequence[str] | None = None,
        observation_names: Sequence[str] | None = None,
    ) -> None:
        moves, sights = _numbers("transitions", transitions), _numbers("observations", observations)
        if moves.ndim != 3 or moves.shape[1] != moves.shape[2]:
            raise InputError(f"The transitions must be (actions, states, states), not {moves.shape}.")
        actions, states, _ = moves.shape
        if sights.shape[:-1] not in ((states,), (actions, states)):
            raise InputError(
                f"The observations must be ({actions}, {states}, observations) or ({states}, observations), "
                f"not {sights.shape}."
            )
        symbols = sights.shape[-1]
        check_size(states=states, actions=actions, observations=symbols)
        first = np.full(states, 1 / states) if start is None else _numbers("start", start)
        if first.shape != (states,):
            raise InputError(f"The start must hold {states} probabilities, not shape {first.shape}.")

        self.discount = _discount(discount)
        self.start = _distributions("start", first)
        self.transitions = _distributions("transitions", moves)
        self.observations = np.broadcast_to(
            _distributions("observations", sights), (actions, states, symbols)
        )
        self.rewards = _reward_table(rewards, (actions, states, states, symbols))
        self.state_names = _names("state", state_names, states)
        self.action_names = _names("action", action_names, actions)
        self.observation_names = _names("observation", observation_names, symbols)

    @property
    def expected_rewards(self) -> np.ndarray:
        """The mean reward of each action in each state, as (action, state)."""
        return self._over_outcomes(f",{self._reward_axes}->as", self.rewards.squeeze())

    @property
    def reward_range(self) -> float:
        """The largest reward that any step can bring, less the smallest."""
        return float(np.ptp(self.rewards.squeeze()[self._over_outcomes(f"->{self._reward_axes}") > 0]))

    @property
    def _reward_axes(self) -> str:
        return "".join(axis for axis, length in zip("asto", self.rewards.shape, strict=True) if length > 1)

    def _over_outcomes(self, rest: str, *tables: np.ndarray) -> np.ndarray:
        """A sum weighted by the chance of each outcome, which never holds all four axes unless it must."""
        return np.einsum(
            f"ast,ato{rest}", self.transitions, self.observations, *tables, optimize=("greedy", MOST_ENTRIES)
        )

    def with_discount(self, discount: float) -> Self:
        """The same problem with another discount."""
        changed = copy(self)
        changed.discount = _discount(discount)
        return changed

    def __repr__(self) -> str:
        actions, states, symbols = self.observations.shape
        return (
            f"<POMDP: {states} states, {actions} actions, {symbols} observations, discount {self.discount:g}>"
        )


def check_size(**counts: int) -> None:
    """Refuse a model by its numbers of states, actions and observations, of which any may be unknown yet."""
    for kind, count in counts.items():
        if not 1 <= count <= MOST[kind]:
            raise InputError(f"A model may have 1 to {MOST[kind]:,} {kind}, not {count:,}.")
    states, actions, symbols = (counts.get(kind, 1) for kind in MOST)
    check_entries("transitions", (actions, states, states))
    check_entries("observations", (actions, states, symbols))


def check_entries(name: str, shape: Sequence[int]) -> None:
    if prod(shape) > MOST_ENTRIES:
        raise InputError(
            f"The {name} would fill a table of {' x '.join(map(str, shape))} numbers, "
            f"and the limit is {MOST_ENTRIES:,}."
        )


def wrong_sums(table: np.ndarray) -> np.ndarray:
    """The index of each row that does not sum to 1."""
    return np.argwhere(abs(table.sum(axis=-1) - 1) > SUM_TOLERANCE)


def _discount(value: object) -> float:
    if not (isinstance(value, Real) and 0 <= float(value) <= 1):
        raise InputError(f"The discount must be a number from 0 to 1, not {value!r}.")
    return float(value)


def _numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of the {name} differ in length.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"The {name} must be an array of real numbers, not of {array.dtype}.")
    check_entries(name, array.shape)
    if not np.isfinite(array).all():
        raise InputError(f"{_entry(name, np.argwhere(~np.isfinite(array))[0])} is not a finite number.")
    return array.astype(float)


def _distributions(name: str, table: np.ndarray) -> np.ndarray:
    if (table < 0).any():
        raise InputError(f"{_entry(name, np.argwhere(table < 0)[0])} is a negative probability.")
    if len(wrong := wrong_sums(table)):
        raise InputError(f"{_entry(name, wrong[0])} sums to {table[tuple(wrong[0])].sum():.6g}, not 1.")
    table /= table.sum(axis=-1, keepdims=True)
    table.flags.writeable = False
    return table


def _reward_table(rewards: ArrayLike, full: tuple[int, ...]) -> np.ndarray:
    table = _numbers("rewards", rewards)
    fits = all(length in (1, wanted) for length, wanted in zip(table.shape, full, strict=False))
    if not (2 <= table.ndim <= 4 and fits):
        raise InputError(f"The rewards must be {full[:2]}, {full[:3]} or {full}, not {table.shape}.")
    if abs(table).max() > LARGEST_REWARD:
        raise InputError(f"No reward may be larger than {LARGEST_REWARD:g}.")
    table = table.reshape(table.shape + (1,) * (4 - table.ndim))
    table.flags.writeable = False
    return table


def _names(kind: str, names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    chosen = tuple(map(str, range(count) if names is None else names))
    if len(chosen) != count or len(set(chosen)) != count:
        raise InputError(f"The {kind} names must be {count} different names.")
    return chosen


def _entry(name: str, index: np.ndarray) -> str:
    return f"{name}[{', '.join(map(str, index))}]" if len(index) else name
