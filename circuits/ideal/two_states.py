"""The return of any policy in a POMDP with two states, free of sampling error."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from circuits.ideal.pomdp import POMDP
from populations.belief_model import safe_log

LOG_ODDS = np.linspace(-12, 12, 1201)


def policy_return(problem: POMDP, policy: Callable[[np.ndarray], np.ndarray]) -> float:
    """Solve Bellman's equation on a grid of log odds, between whose points values are interpolated.

    ``policy`` takes beliefs (case, state) and gives probabilities (case, action).
    """
    beliefs = np.column_stack([expit(LOG_ODDS), expit(-LOG_ODDS)])
    chances, moves = policy(beliefs), np.zeros((len(beliefs), len(beliefs)))
    for chance, transitions, sights in zip(chances.T, problem.transitions, problem.observations, strict=True):
        for likelihood in sights.T:
            joint = (beliefs @ transitions) * likelihood
            moves += (chance * joint.sum(axis=1))[:, None] * _on_grid(joint)
    rewards = (chances * (beliefs @ problem.expected_rewards.T)).sum(axis=1)
    values = np.linalg.solve(np.eye(len(beliefs)) - problem.discount * moves, rewards)
    return float(_on_grid(problem.start[None])[0] @ values)


def _on_grid(beliefs: np.ndarray) -> np.ndarray:
    """Each belief, which need not sum to 1, as weights (belief, point) on its two neighbours."""
    log_odds = (safe_log(beliefs[:, 0]) - safe_log(beliefs[:, 1])).clip(LOG_ODDS[0], LOG_ODDS[-1])
    return (1 - abs(log_odds[:, None] - LOG_ODDS) / (LOG_ODDS[1] - LOG_ODDS[0])).clip(0)
