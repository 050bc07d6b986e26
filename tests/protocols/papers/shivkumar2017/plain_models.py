"""The repaired models of Shivkumar et al. 2017 once more, as lookup tables that share no code with the package.

Each takes the two arms' chances of reward as (trial, arm), and returns the choices as (animal, trial).
"""

import numpy as np
from scipy.special import expit


def _best(scores, random, held=None):
    """Each animal's highest score. A tie keeps what is ``held``, or else falls at random."""
    tied = np.ptp(scores, axis=1) < 1e-12
    return np.where(
        tied, random.integers(2, size=len(scores)) if held is None else held, scores.argmax(axis=1)
    )


def theoretical(chances, animals, random, exploration=0.1):
    """Eq. 7-15, with a window of 5 trials and counts that stop at 50."""
    each, context = np.arange(animals), random.integers(2, size=animals)
    estimate, count = np.full((animals, 2, 2), 0.5), np.zeros((animals, 2, 2))
    recent, choices = [np.ones((animals, 2))], []
    for chance in chances:
        likelihood = np.prod(recent[-5:], axis=0)
        context = _best(likelihood / likelihood.sum(axis=1, keepdims=True).clip(1e-300), random, context)
        explores = random.random(animals) < exploration
        choice = _best(estimate[each, context] * ~explores[:, None], random)
        paid, cell = random.random(animals) < chance[choice], (each, context, choice)
        count[cell] = np.minimum(count[cell] + 1, 50)
        estimate[cell] += (paid - estimate[cell]) / count[cell]
        expected = estimate[each, :, choice]
        recent.append(np.where(paid[:, None], expected, 1 - expected))
        choices.append(choice)
    return np.transpose(choices)


def striatum(chances, animals, random, modules):
    """Eq. 20-28 at the rates of Table 2, with one table entry in place of each map."""
    each, module = np.arange(animals), np.zeros(animals, dtype=int)
    value, claim = np.zeros((2, animals, 2))
    preference, feature, choices = np.zeros((animals, 2, 2)), np.full((animals, 2, 2), 0.5), []
    for chance in chances:
        module = _best(claim, random, module) if modules == 2 else module
        choice = (random.random(animals) < expit(50 * np.diff(preference[each, module])[:, 0])).astype(int)
        paid = random.random(animals) < chance[choice]
        error, mismatch = paid - value[each, module], paid[:, None] - feature[each, :, choice]
        value[each, module] += 0.05 * error
        preference[each, module, choice] += 5e-4 * error
        feature[each, module, choice] += 0.1 * mismatch[each, module]
        claim += 0.1 * (-claim - 0.8 * mismatch**2)
        choices.append(choice)
    return np.transpose(choices)
