"""Q-learning with forgetting and perseveration. The circuit is `circuits.learners.baselines.QLearner`."""

import numpy as np

from protocols.fitting.models.choosing import (
    BIAS,
    GAIN_RATE,
    HABIT_DECAY,
    HABIT_RATE,
    LAPSE,
    PERSEVERATION,
    PERSEVERATION_RATE,
    SENSES,
    choose,
    kernel,
    lean,
)
from protocols.fitting.models.model import Model, Term, held

OWN = (
    Term("win_rate", "Learning rate after a reward", 0.3, "share"),
    Term("loss_rate", "Learning rate after none", 0.3, "share"),
    Term("forgetting", "Share of its worth that an option loses when it is not chosen", 0.2, "share"),
    Term("inverse_temperature", "Preference for an option that is worth one reward", 3.0, "positive"),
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
    win_rate, loss_rate, forgetting, inverse_temperature = own
    options = found.shape[1]
    state, preference, worth = np.zeros((3, options)), np.zeros(options), np.zeros(options)
    for trial in range(choice.size):
        if first[trial]:
            state.fill(0)
            worth.fill(0)
        for option in range(options):
            preference[option] = inverse_temperature * worth[option]
        choose(preference, evidence[trial], leanings, state, found, trial)
        taken = choice[trial]
        if taken < 0:
            continue
        for option in range(options):
            if option == taken:
                worth[option] += (win_rate if reward[trial] > 0 else loss_rate) * (
                    reward[trial] - worth[option]
                )
            else:
                worth[option] *= 1 - forgetting
        lean(taken, leanings, state, found, trial)


MODEL = Model(
    "q-learning",
    "Q-learning with forgetting and perseveration",
    OWN,
    SENSES,
    (BIAS, PERSEVERATION, PERSEVERATION_RATE, *held(HABIT_RATE, HABIT_DECAY, GAIN_RATE), LAPSE),
    _follow,
)
