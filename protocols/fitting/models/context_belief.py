"""A belief about which option is the better. The circuit is `circuits.learners.beliefs.ContextLearner`."""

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
from protocols.fitting.models.choosing import LEANINGS, SENSES, choose, kernel, lean
from protocols.fitting.models.model import Model, Term, held

OWN = (
    Term("hazard", "Believed chance that the better option changes before a trial", 0.08, "share"),
    Term(
        "success_better", "Believed chance that the better option pays", 0.7, "share", 1, ends_allowed=False
    ),
    Term("success_worse", "Believed chance that another option pays", 0.3, "share", 1, ends_allowed=False),
    Term("belief_gain", "Preference for an option that is surely the better", 3.0, "positive"),
    *held(VALUE_RATE),
    ACTION_RATE,
    FORGETTING,
)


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
) -> None:
    hazard, better, worse, belief_gain = own[:4]
    options, units = found.shape[1], certainty.size
    state, preference, belief = np.zeros((3, options)), np.zeros(options), np.zeros(options)
    features, critic, actor = np.zeros(units), np.zeros(units), np.zeros((options, units))
    for trial in range(choice.size):
        if first[trial]:
            state.fill(0)
            actor.fill(0)
            belief.fill(1 / options)
            for unit in range(units):
                critic[unit] = worse + (better - worse) * certainty[unit]
        for option in range(options):
            belief[option] += hazard * ((1 - belief[option]) / (options - 1) - belief[option])
        respond(belief, features)
        prefer(features, actor, preference)
        for option in range(options):
            preference[option] += belief_gain * belief[option]
        choose(preference, evidence[trial], leanings, state, found, trial)
        taken = choice[trial]
        if taken < 0:
            continue
        reinforce(features, critic, actor, taken, reward[trial], own[4:])
        lean(taken, leanings, state, found, trial)
        total = 0.0
        for option in range(options):
            success = better if option == taken else worse
            belief[option] *= success if reward[trial] > 0 else 1 - success
            total += belief[option]
        for option in range(options):
            belief[option] /= total


MODEL = Model(
    "context-belief",
    "Rao's actor-critic, on a belief about which option is the better",
    OWN,
    SENSES,
    LEANINGS,
    _follow,
    lambda trials: (certainties(trials.options),),
)
