"""Logistic regression on the stimulus and on history. The circuit is `circuits.learners.baselines.HistoryLearner`."""

from dataclasses import replace

import numpy as np

from protocols.fitting.models.choosing import (
    BIAS,
    EXPONENT,
    LAPSE,
    LEANINGS,
    SENSITIVITY,
    choose,
    kernel,
    lean,
)
from protocols.fitting.models.model import Model, Term, held

SPANS = (1, 3, 10, 30)  # trials

OWN = tuple(
    Term(
        f"{kind}_{span}", f"Weight of {what}, averaged over {span} trial{'s' * (span > 1)}", 0.0, "signed", 3
    )
    for kind, what in (("choices", "an option's being chosen"), ("rewards", "what an option paid"))
    for span in SPANS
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
    options = found.shape[1]
    state, preference, means = np.zeros((3, options)), np.zeros(options), np.zeros((options, len(own)))
    for trial in range(choice.size):
        if first[trial]:
            state.fill(0)
            means.fill(0)
        for option in range(options):
            preference[option] = 0.0
            for place in range(len(own)):
                preference[option] += own[place] * means[option, place]
        choose(preference, evidence[trial], leanings, state, found, trial)
        taken = choice[trial]
        if taken < 0:
            continue
        for option in range(options):
            for place in range(len(own)):
                now = 0.0 if option != taken else 1.0 if place < len(SPANS) else reward[trial]
                means[option, place] += (now - means[option, place]) / SPANS[place % len(SPANS)]
        lean(taken, leanings, state, found, trial)


MODEL = Model(
    "history",
    "Logistic regression on the stimulus, past choices and past rewards",
    OWN,
    (
        replace(SENSITIVITY, scale="signed", typical=0.0, spread=10, plain=SENSITIVITY.typical),
        EXPONENT,
    ),
    (BIAS, *held(*LEANINGS[1:-1], replace(LAPSE, plain=0.0))),
    _follow,
)
