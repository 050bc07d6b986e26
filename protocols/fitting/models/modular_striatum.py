"""The two modules of Shivkumar et al. 2017. The circuit is `circuits.learners.modules.ModularLearner`.

Once its maps have formed, each option has matrisomes of its own, so the circuit's weights are a table.
"""

import numpy as np

from protocols.fitting.models.actor_critic import ACTION_RATE, FORGETTING, VALUE_RATE
from protocols.fitting.models.choosing import LEANINGS, SENSES, choose, kernel, lean
from protocols.fitting.models.model import Model, Term

FEATURE_START, RESPONSIBILITY_GAIN, INCUMBENCY = 0.5, 0.8, 1e-12

OWN = (
    VALUE_RATE,
    ACTION_RATE,
    FORGETTING,
    Term("feature_rate", "Learning rate of a module's prediction of reward", 0.15, "share", stepped=True),
    Term(
        "responsibility_step",
        "Rate at which a module's responsibility follows its errors",
        0.25,
        "share",
        stepped=True,
        ends_allowed=False,
    ),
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
) -> None:
    value_rate, action_rate, forgetting, feature_rate, step = own
    options, acting = found.shape[1], 0
    state, preference = np.zeros((3, options)), np.zeros(options)
    value, responsibility = np.zeros(2), np.zeros(2)
    actor, feature = np.zeros((2, options)), np.zeros((2, options))
    for trial in range(choice.size):
        if first[trial]:
            state.fill(0)
            value.fill(0)
            responsibility.fill(0)
            actor.fill(0)
            feature.fill(FEATURE_START)
        if responsibility[1 - acting] > responsibility[acting] + INCUMBENCY * (1 - responsibility[acting]):
            acting = 1 - acting
        for option in range(options):
            preference[option] = actor[acting, option]
        choose(preference, evidence[trial], leanings, state, found, trial)
        taken = choice[trial]
        if taken < 0:
            continue
        for module in range(2):
            mismatch = reward[trial] - feature[module, taken]
            responsibility[module] -= step * (responsibility[module] + RESPONSIBILITY_GAIN * mismatch**2)
        error = reward[trial] - value[acting]
        value[acting] += value_rate * error
        actor[acting, taken] += action_rate * error
        for option in range(options):
            actor[acting, option] *= 1 - forgetting
        feature[acting, taken] += feature_rate * (reward[trial] - feature[acting, taken])
        lean(taken, leanings, state, found, trial)


MODEL = Model(
    "modular-striatum",
    "Two striatal modules, of which the better predictor acts",
    OWN,
    SENSES,
    LEANINGS,
    _follow,
)
