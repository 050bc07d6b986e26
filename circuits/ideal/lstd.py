"""Least-squares temporal-difference learning: the value weights at which TD settles, in one step."""

import numpy as np
from numpy.typing import ArrayLike

from populations.errors import InputError

__all__ = ["lstd", "td_errors"]


def lstd(features: ArrayLike, rewards: ArrayLike, discount: float, *, on_arrival: bool = True) -> np.ndarray:
    """Weights for ``features`` (step, feature), then an offset. ``rewards[t]`` is seen in step ``t``.

    A value counts the rewards from the next step on. Without ``on_arrival`` it counts the present step's
    too, as Hennig et al. 2023 print their Eq. 2 and 13.
    """
    table, earned = np.asarray(features, dtype=float), np.asarray(rewards, dtype=float)
    if table.ndim != 2 or earned.shape != table.shape[:1] or len(table) < 2:
        raise InputError(
            f"LSTD needs features (steps, features) and one reward for each of two steps or more, "
            f"not shapes {table.shape} and {earned.shape}."
        )
    if not (np.isfinite(table).all() and np.isfinite(earned).all()):
        raise InputError("LSTD needs finite features and rewards.")
    table = np.column_stack([table, np.ones(len(table))])
    return solve_td(table[:-1], table[1:], earned[1:] if on_arrival else earned[:-1], discount)


def solve_td(
    before: np.ndarray,
    after: np.ndarray,
    rewards: np.ndarray,
    discount: float,
    shares: np.ndarray | None = None,
) -> np.ndarray:
    """Least squares, not an inverse: beliefs sum to 1, so with an offset the matrix is singular."""
    weighted = before.T if shares is None else before.T * shares
    return np.linalg.lstsq(weighted @ (before - discount * after), weighted @ rewards, rcond=1e-12)[0]


def td_errors(
    values: ArrayLike, rewards: ArrayLike, discount: float, *, on_arrival: bool = True
) -> np.ndarray:
    """The error on arriving in each step. The first step has none, and gets NaN."""
    value, earned = np.asarray(values, dtype=float), np.asarray(rewards, dtype=float)
    errors = (earned[1:] if on_arrival else earned[:-1]) + discount * value[1:] - value[:-1]
    return np.concatenate([[np.nan], errors])
