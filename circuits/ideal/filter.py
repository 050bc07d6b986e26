"""The exact Bayes filter, against which LIP is checked."""

import numpy as np
from numpy.typing import ArrayLike

__all__ = ["filter_beliefs"]


def filter_beliefs(
    prior: ArrayLike, log_likelihoods: ArrayLike, transitions: ArrayLike | None = None, actions: ArrayLike = 0
) -> np.ndarray:
    """The belief after each observation, as (step, state).

    ``log_likelihoods`` is (step, state). Before observation ``k`` the state moves by
    ``transitions[actions[k]]``, a matrix (from, to).
    """
    evidence = np.asarray(log_likelihoods, dtype=float)
    beliefs = np.empty(evidence.shape)
    with np.errstate(divide="ignore"):
        belief = np.log(np.asarray(prior, dtype=float))
        moves = None if transitions is None else np.log(np.asarray(transitions, dtype=float))
    for step, action in enumerate(np.broadcast_to(actions, len(evidence))):
        if moves is not None:
            belief = np.logaddexp.reduce(belief[:, None] + moves[action], axis=0)
        belief = belief + evidence[step]
        belief -= np.logaddexp.reduce(belief)
        beliefs[step] = belief
    return np.exp(beliefs)
