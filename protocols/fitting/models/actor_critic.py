"""The striatum, critic and actor that `belief-td` and `context-belief` share."""

from functools import cache

import numpy as np

from populations.basis import Basis
from protocols.fitting.models.choosing import inlined
from protocols.fitting.models.model import Term

VALUE_RATE = Term("value_rate", "Learning rate of the critic", 0.1, "share")
ACTION_RATE = Term("action_rate", "Learning rate of the actor, in log odds a reward", 0.4, "positive")
FORGETTING = Term("forgetting", "Share of the actor's weights that is lost in a trial", 0.05, "share")

POINTS = 3  # of `Basis.star`, on the way to each certainty
FALL = tuple(np.exp(-(np.arange(1.0, POINTS + 1) ** 2)))


@cache
def certainties(options: int) -> np.ndarray:
    """The largest belief at each striatal unit's preferred point."""
    return Basis.star(options, POINTS).centres.max(axis=0)


@inlined
def respond(belief: np.ndarray, features: np.ndarray) -> None:
    """The normalised Gaussians of `Basis.star`. Along each ray they are powers of one exponential."""
    options = belief.size
    features[0] = total = 1.0
    for option in range(options):
        ratio, power = np.exp(2 * POINTS * (options * belief[option] - 1) / (options - 1)), 1.0
        for point in range(POINTS):
            power *= ratio
            features[1 + point * options + option] = power * FALL[point]
            total += power * FALL[point]
    total = 1 / total
    for unit in range(features.size):
        features[unit] *= total


@inlined
def prefer(features: np.ndarray, actor: np.ndarray, preference: np.ndarray) -> None:
    for option in range(preference.size):
        total = 0.0
        for unit in range(features.size):
            total += actor[option, unit] * features[unit]
        preference[option] = total


@inlined
def reinforce(
    features: np.ndarray, critic: np.ndarray, actor: np.ndarray, choice: int, reward: float, rates: tuple
) -> None:
    """Rao 2010, Eq. 6 and 9, on the error at the outcome."""
    value_rate, action_rate, forgetting = rates
    error = reward
    for unit in range(features.size):
        error -= critic[unit] * features[unit]
    for unit in range(features.size):
        critic[unit] += value_rate * error * features[unit]
        actor[choice, unit] += action_rate * error * features[unit]
    for option in range(actor.shape[0]):
        for unit in range(features.size):
            actor[option, unit] *= 1 - forgetting
