"""Rao's actor-critic under perceptual uncertainty. The circuit is `circuits.learners.beliefs.BeliefTD`."""

import numpy as np

from protocols.fitting.models.actor_critic import (
    ACTION_RATE,
    FORGETTING,
    VALUE_RATE,
    certainties,
    prefer,
    reinforce,
    respond,
)
from protocols.fitting.models.choosing import GAIN, LEANINGS, SENSES, choose, inlined, kernel, lean
from protocols.fitting.models.model import Model


@inlined
def _believe(log_odds: float, belief: np.ndarray) -> None:
    belief[1] = 1 / (1 + np.exp(-log_odds))
    belief[0] = 1 - belief[1]


@inlined
def _implied_noise(probability: float, lapse: float) -> float:
    """The mean of the logistic noise in favour of a choice that had this probability. A lapse tells nothing."""
    if lapse >= 1:
        return 0.0
    attentive = (probability - lapse / 2) / (1 - lapse)
    if not 0 < attentive < 1:
        return 0.0
    entropy = -attentive * np.log(attentive) - (1 - attentive) * np.log(1 - attentive)
    return (1 - lapse) * entropy / probability


@kernel
def _follow(
    own: tuple,
    leanings: tuple,
    first: np.ndarray,
    evidence: np.ndarray,
    choice: np.ndarray,
    reward: np.ndarray,
    found: np.ndarray,
    certainty: np.ndarray,
    sees_stimulus: bool,
) -> None:
    options, units = found.shape[1], certainty.size
    state, preference, belief = np.zeros((3, options)), np.zeros(options), np.full(options, 1 / options)
    features, critic, actor = np.zeros(units), np.zeros(units), np.zeros((options, units))
    respond(belief, features)
    for trial in range(choice.size):
        if first[trial]:
            state.fill(0)
            actor.fill(0)
            for unit in range(units):
                critic[unit] = certainty[unit]
        if sees_stimulus:
            _believe(evidence[trial], belief)
            respond(belief, features)
        prefer(features, actor, preference)
        choose(preference, evidence[trial], leanings, state, found, trial)
        taken = choice[trial]
        if taken < 0:
            continue
        if sees_stimulus:
            noise = _implied_noise(found[trial, taken], leanings[-1]) / state[GAIN, 1]
            _believe(evidence[trial] + (2 * taken - 1) * noise, belief)
            respond(belief, features)
        reinforce(features, critic, actor, taken, reward[trial], own)
        lean(taken, leanings, state, found, trial)


MODEL = Model(
    "belief-td",
    "Rao's actor-critic, on a belief about the stimulus",
    (VALUE_RATE, ACTION_RATE, FORGETTING),
    SENSES,
    LEANINGS,
    _follow,
    lambda trials: (certainties(trials.options), trials.sees_stimulus),
)
