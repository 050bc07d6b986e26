"""What a policy over beliefs does on binary dots of known coherence (Rao 2010, Example I), exactly.

The belief depends only on the lead of one symbol over the other, so a trial is an absorbing walk on the integers.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_banded
from scipy.special import expit

from populations.errors import InputError

# From beliefs in direction 0 to the probabilities of sampling and of naming each direction, as (belief, 3).
Policy = Callable[[np.ndarray], np.ndarray]

CERTAIN = 20.0  # log odds at which the lattice ends


@dataclass(frozen=True)
class Walk:
    """The shares of all trials that are ``correct`` and that are ``cut``, and the mean samples of the correct ones."""

    correct: float
    cut: float
    steps_correct: float


def solve_walk(policy: Policy, coherence: float, limit: int | None = None) -> Walk:
    """The policy may guess before the first sample. A trial that wants more than ``limit`` samples is cut."""
    if not 1e-4 <= coherence <= 1:
        raise InputError(f"The exact walk needs a coherence from 0.0001 to 1, not {coherence}.")
    evidence = 2 * np.arctanh(min(coherence, 1 - 1e-12))
    reach = int(np.ceil(CERTAIN / evidence))
    chances = policy(expit(evidence * np.arange(-reach, reach + 1)))
    start = 0.5 * (np.arange(-reach, reach + 1) == 0)
    correct = cut = steps = 0.0
    for direction, up in enumerate(((1 + coherence) / 2, (1 - coherence) / 2)):
        rises, falls = up * chances[:, 0], (1 - up) * chances[:, 0]
        visits, elapsed, left = (
            _without_limit(start, rises, falls) if limit is None else _with_limit(start, rises, falls, limit)
        )
        correct += visits @ chances[:, 1 + direction]
        steps += elapsed @ chances[:, 1 + direction]
        cut += left
    return Walk(correct, cut, steps / correct if correct else np.nan)


# Each gives the expected visits to every lead, the same weighted by the samples so far, and the share that is cut.
# A move past either end of the lattice stays there.
def _without_limit(
    start: np.ndarray, rises: np.ndarray, falls: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    bands = np.stack([-falls, np.ones(start.size), -rises])
    bands[1, [0, -1]] -= falls[0], rises[-1]
    visits = solve_banded((1, 1), bands, start)
    return visits, solve_banded((1, 1), bands, visits) - visits, 0.0


def _with_limit(
    start: np.ndarray, rises: np.ndarray, falls: np.ndarray, limit: int
) -> tuple[np.ndarray, np.ndarray, float]:
    here, visits, elapsed = start, np.zeros(start.size), np.zeros(start.size)
    for samples in range(limit + 1):
        visits += here
        elapsed += samples * here
        up, down = here * rises, here * falls
        here = np.concatenate([down[:1], up[:-1]]) + np.concatenate([down[1:], up[-1:]])
    return visits, elapsed, here.sum()


def hasty_policy(bound: float, hazard: float = 0.0, informed: bool = False) -> Policy:
    """Names a direction once the belief in it reaches ``bound``, and until then with probability ``hazard`` a step.

    Such an early choice is a guess, or if ``informed`` the likelier direction.
    """
    if not (0.5 < bound < 1 and 0 <= hazard <= 1):
        raise InputError("The bound must lie between 0.5 and 1, and the hazard from 0 to 1.")

    def policy(belief: np.ndarray) -> np.ndarray:
        beliefs = np.column_stack([belief, 1 - belief])
        reached, early = beliefs >= bound, hazard * (1 + informed * np.sign(beliefs - 0.5)) / 2
        named = np.where(reached.any(axis=1, keepdims=True), reached, early)
        return np.column_stack([1 - named.sum(axis=1), named])

    return policy
