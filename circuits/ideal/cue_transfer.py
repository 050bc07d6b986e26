"""How fast TD learning can move the error from a sure reward to its cue (Rao 2010, Fig 11), exactly."""

import numpy as np


def expected_errors(
    cue: np.ndarray, certain: np.ndarray, *, rate: float, trials: int, sample: float, reward: float
) -> tuple[float, float]:
    """The mean TD errors at the cue and at the reward after ``trials``, from value weights of 0.

    Each trial samples once and is then rewarded. ``cue`` holds the features before the sample, and ``certain`` those
    after it, as (direction, feature). The updates are linear and the directions independent, so the mean is exact.
    """
    # A last weight that stays 1 carries the rewards.
    before, after = np.append(cue, 0), np.pad(certain, ((0, 0), (0, 1)))
    identity = np.eye(before.size)
    constant, updates = identity[-1], []
    for features in after:
        sampling = np.outer(before, sample * constant + features - before)
        choosing = np.outer(features, reward * constant - features)
        updates.append(identity + rate * (sampling + choosing))
    weights = np.linalg.matrix_power(np.mean(updates, axis=0), trials) @ constant
    return float(before @ weights), float(reward - (after @ weights).mean())
