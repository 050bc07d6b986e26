"""The best that any policy can do after a fixed view of the dots, with or without a sure reward.

The two pools' total counts and the duration say all that is known, so a sum over the counts is exact. Rewards
are on a scale where an error is 0 and a correct choice 1: the sure one is best when no direction is likelier.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import poisson

MOST_STATES = 2e7  # pairs of counts, summed over the durations
TAIL = 1e-13  # probability of the counts that are left out, at either end


@dataclass(frozen=True)
class OptOutOptimum:
    """Probabilities, as (duration, coherence). Where the sure reward ties with a direction, it is waived."""

    forced: np.ndarray  # of a correct choice, with no sure target
    sure: np.ndarray  # of taking it, if it is offered
    waived: np.ndarray  # of waiving it and being correct
    sure_reward: float

    def value(self, offered: float) -> float:
        """The reward a trial, if this share of the trials has the offer."""
        with_offer = self.waived + self.sure_reward * self.sure
        return float(np.mean(offered * with_offer + (1 - offered) * self.forced))


def solve_opt_out(
    preferred: ArrayLike, null: ArrayLike, steps: ArrayLike, sure_reward: float
) -> OptOutOptimum | None:
    """``preferred`` and ``null`` are each pool's mean count a step, for each of the equally likely coherences.

    ``steps`` are the equally likely durations. Returns None if there are more than `MOST_STATES`.
    """
    means = np.multiply.outer(np.asarray(steps), np.array([preferred, null], dtype=float))
    spans = [(poisson.ppf(TAIL, each.min()), poisson.isf(TAIL, each.max()) + 1) for each in means]
    if not sum((high - low) ** 2 for low, high in spans) <= MOST_STATES:
        return None
    tables = []
    for mean, span in zip(means, spans, strict=True):
        toward, away = poisson.pmf(np.arange(*span), mean[..., None])
        joint = toward.T @ away  # for the first direction; its transpose is for the second
        right = np.where(np.isclose(joint, joint.T, rtol=1e-9, atol=0), 0.5, joint > joint.T)
        takes = np.maximum(joint, joint.T) < (sure_reward - 1e-12) * (joint + joint.T)
        tables.append([((toward @ each) * away).sum(axis=1) for each in (right, takes, right * ~takes)])
    forced, sure, waived = np.swapaxes(tables, 0, 1)
    return OptOutOptimum(forced, sure, waived, sure_reward)
