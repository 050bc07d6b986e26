"""Markov chains with hidden states and observations on transitions: beliefs and exact values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from circuits.ideal.lstd import solve_td
from populations.errors import InputError

__all__ = ["HiddenChain", "td_fixed_point"]

MOST_BELIEFS = 3000


@dataclass(frozen=True, eq=False)
class HiddenChain:
    """``moves[o, s, s2]`` is the probability of going from ``s`` to ``s2`` and showing symbol ``o`` on the way.

    Symbol ``o`` brings ``rewards[o]``. Before the first step, the state is drawn from ``start``.
    """

    moves: np.ndarray
    rewards: np.ndarray
    start: np.ndarray

    def __post_init__(self) -> None:
        shape = self.rewards.size, self.states, self.states
        if self.moves.shape != shape:
            raise InputError(
                f"The moves must be (symbols, states, states) = {shape}, not {self.moves.shape}."
            )
        if (self.moves < 0).any() or not np.allclose(self.moves.sum(axis=(0, 2)), 1):
            raise InputError("The moves out of each state must be probabilities that sum to 1.")

    @property
    def states(self) -> int:
        return self.start.size

    def values(self, discount: float) -> np.ndarray:
        """Each state's expected discounted reward, from the next step on."""
        if not 0 <= discount < 1:
            raise InputError(f"A chain that never ends needs a discount from 0 to below 1, not {discount}.")
        expected = self.rewards @ self.moves.sum(axis=2)
        return np.linalg.solve(np.eye(self.states) - discount * self.moves.sum(axis=0), expected)

    def update(self, belief: np.ndarray, symbol: int) -> np.ndarray:
        """Hennig et al. 2023, Eq. 10. After a symbol that was thought impossible, all states are equally likely."""
        joint = belief @ self.moves[symbol]
        total = joint.sum()
        return joint / total if total > 0 else np.full(self.states, 1 / self.states)

    def beliefs(self, symbols: ArrayLike) -> np.ndarray:
        """The belief after each symbol, as (step, state)."""
        seen = np.asarray(symbols, dtype=int)
        beliefs, belief = np.empty((seen.size, self.states)), self.start
        for step, symbol in enumerate(seen):
            beliefs[step] = belief = self.update(belief, symbol)
        return beliefs


def td_fixed_point(world: HiddenChain, model: HiddenChain, discount: float) -> np.ndarray:
    """The weights on the beliefs of ``model`` at which TD learning settles, when symbols come from ``world``.

    This is LSTD on a session without end. It lists every pair of true state and belief that can occur, so it
    suits tasks in which events reset the belief.
    """
    pairs = [(int(state), model.start) for state in np.flatnonzero(world.start)]
    numbers = {(state, belief.round(12).tobytes()): k for k, (state, belief) in enumerate(pairs)}
    links = []
    for source, (state, belief) in enumerate(pairs):
        if len(pairs) > MOST_BELIEFS:
            raise InputError(
                f"More than {MOST_BELIEFS:,} beliefs can occur. Use lstd on a long session instead."
            )
        for symbol, reached in zip(*np.nonzero(world.moves[:, state]), strict=True):
            after = model.update(belief, symbol)
            target = numbers.setdefault((int(reached), after.round(12).tobytes()), len(pairs))
            if target == len(pairs):
                pairs.append((int(reached), after))
            links.append((source, target, symbol, world.moves[symbol, state, reached]))
    sources, targets, symbols, chances = (np.array(column) for column in zip(*links, strict=True))
    flow = -np.eye(len(pairs))
    np.add.at(flow, (targets, sources), chances)
    flow[-1] = 1  # one balance equation is redundant; it gives way to the shares summing to 1
    shares = np.linalg.solve(flow, np.eye(len(pairs))[-1])
    beliefs = np.array([belief for _, belief in pairs])
    return solve_td(
        beliefs[sources], beliefs[targets], world.rewards[symbols], discount, shares[sources] * chances
    )
