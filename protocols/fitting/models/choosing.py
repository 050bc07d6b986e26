"""How every model turns preferences into probabilities. It mirrors `circuits.learners.chooser`."""

import numpy as np
from numba import njit

from protocols.fitting.models.model import Term

LARGEST_LOG_GAIN = 3.0
RECENCY, HABIT, GAIN = range(
    3
)  # rows of a chooser's state; the last holds the gain's logarithm, then the gain

SENSITIVITY = Term("sensitivity", "Log odds that the strongest stimulus gives", 5.0, "positive")
EXPONENT = Term(
    "exponent",
    "The power of the stimulus to which those odds follow",
    0.8,
    "positive",
    0.5,
    1.0,
    ends_allowed=False,
)
BIAS = Term("bias", "Log odds in favour of the second of two options", 0.0, "signed")
PERSEVERATION = Term(
    "perseveration", "Preference for an option that was always chosen lately", 0.0, "signed", 2
)
PERSEVERATION_RATE = Term("perseveration_rate", "Rate of that running mean of choices", 0.4, "share")
HABIT_RATE = Term("habit_rate", "Preference gained from an unexpected choice", 0.15, "positive", plain=0.0)
HABIT_DECAY = Term("habit_decay", "Share of a habit that is lost in a trial", 0.05, "share")
GAIN_RATE = Term("gain_rate", "Learning rate of the gain of all preferences", 0.04, "positive", plain=0.0)
LAPSE = Term("lapse", "Share of choices that are random", 0.01, "share")

SENSES = SENSITIVITY, EXPONENT
LEANINGS = BIAS, PERSEVERATION, PERSEVERATION_RATE, HABIT_RATE, HABIT_DECAY, GAIN_RATE, LAPSE

kernel = njit(cache=True, nogil=True, error_model="numpy")
inlined = njit(inline="always", error_model="numpy")


@inlined
def choose(
    preference: np.ndarray, evidence: float, leanings: tuple, state: np.ndarray, found: np.ndarray, trial: int
) -> None:
    """Fill row ``trial`` of ``found``. ``preference`` is used up."""
    bias, perseveration, _, _, _, _, lapse = leanings
    options = preference.size
    if options == 2:
        preference[1] += evidence + bias
    state[GAIN, 1] = gain = np.exp(state[GAIN, 0])
    peak, total = -np.inf, 0.0
    for option in range(options):
        preference[option] += perseveration * state[RECENCY, option] + state[HABIT, option]
        peak = max(peak, preference[option])
    for option in range(options):
        behind = preference[option] - peak
        preference[option] = np.exp(gain * behind) if behind else 1.0
        total += preference[option]
    share, floor = (1 - lapse) / total, lapse / options
    for option in range(options):
        found[trial, option] = share * preference[option] + floor


@inlined
def lean(choice: int, leanings: tuple, state: np.ndarray, found: np.ndarray, trial: int) -> None:
    """Learn from the choice itself."""
    _, _, perseveration_rate, habit_rate, habit_decay, gain_rate, _ = leanings
    agreement = 0.0
    for option in range(found.shape[1]):
        taken = 1.0 if option == choice else 0.0
        surprise = taken - found[trial, option]
        state[RECENCY, option] += perseveration_rate * (taken - state[RECENCY, option])
        state[HABIT, option] += habit_rate * surprise - habit_decay * state[HABIT, option]
        agreement += surprise * found[trial, option]
    state[GAIN, 0] = min(max(state[GAIN, 0] + gain_rate * agreement, -LARGEST_LOG_GAIN), LARGEST_LOG_GAIN)
