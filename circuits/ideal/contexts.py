"""The full Bayesian model (Eq. 1-6) and the theoretical model (Eq. 7-15) of Shivkumar et al. 2017."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import ArrayLike
from scipy.special import comb

from populations.errors import InputError
from populations.parameters import Parameters, parameter

__all__ = ["Offers", "Play", "TheoryParameters", "play_bayesian", "play_theoretical"]

TIE = 1e-12


class TheoryParameters(Parameters):
    """The full Bayesian model uses ``window`` alone of these."""

    window: int = parameter(
        5, "Trials whose outcomes weigh on the context", source="Shivkumar 2017, h", ge=1, le=10_000
    )
    contexts: int = parameter(2, "Contexts that the theoretical model tells apart", ge=1, le=100)
    count_cap: int | None = parameter(50, "Largest count in Eq. 13; none is the paper's running mean", ge=1)
    graded: bool = parameter(True, "A reward is a success with probability reward / largest reward")

    def as_printed(self) -> "TheoryParameters":
        """The paper's text, without the repairs."""
        return self.but(count_cap=None, graded=False)


@dataclass(frozen=True, eq=False)
class Offers:
    """What each trial holds. The first three are (trial, action), and the others (trial,)."""

    probability: np.ndarray  # of a reward
    magnitude: np.ndarray  # of that reward, as a fraction of the largest
    available: np.ndarray
    state: np.ndarray  # what the agent sees, numbered from 0; each state has its own estimates
    fresh: np.ndarray  # the agent forgets everything before this trial
    learning: np.ndarray  # the reward estimates may change

    def __post_init__(self) -> None:
        shape = self.probability.shape
        if len(shape) != 2 or not shape == self.magnitude.shape == self.available.shape:
            raise InputError("Probability, magnitude and available must share one shape, (trials, actions).")
        if not shape[:1] == self.state.shape == self.fresh.shape == self.learning.shape:
            raise InputError(f"State, fresh and learning must each have {shape[0]} values, one a trial.")
        if not all(((each >= 0) & (each <= 1)).all() for each in (self.probability, self.magnitude)):
            raise InputError("Probabilities and magnitudes must lie from 0 to 1.")
        if not self.available.any(axis=1).all() or (self.state < 0).any():
            raise InputError("Every trial needs an available action, and a state of 0 or more.")

    @classmethod
    def of(cls, probability: ArrayLike, available: ArrayLike = True) -> "Offers":
        """One state and rewards of one size, from their ``probability`` as (trial, action)."""
        table = np.asarray(probability, dtype=float)
        zeros = np.zeros(table.shape[:1], dtype=int)
        shown = np.broadcast_to(available, table.shape)
        return cls(table, np.ones(table.shape), shown, zeros, zeros > 0, zeros == 0)


@dataclass(frozen=True, eq=False)
class Play:
    """One agent's trials. ``belief`` is (trial, context), as it stood before each choice."""

    choice: np.ndarray
    rewarded: np.ndarray
    belief: np.ndarray


def play_bayesian(
    offers: Offers,
    success: ArrayLike,
    random: np.random.Generator,
    parameters: TheoryParameters | None = None,
    exploration: float = 0.0,
) -> Play:
    """An agent that is told ``success[context, action]``, and takes the best action of the likeliest context."""
    known = np.asarray(success, dtype=float)
    if known.shape[1:] != offers.probability.shape[1:] or not (
        known.size and (abs(known - 0.5) <= 0.5).all()
    ):
        raise InputError("The success matrix must hold probabilities, as (contexts, actions).")
    return _run(offers, known, False, parameters or TheoryParameters(), exploration, random)


def play_theoretical(
    offers: Offers,
    random: np.random.Generator,
    parameters: TheoryParameters | None = None,
    exploration: float = 0.1,
) -> Play:
    """An agent that estimates each context's rewards, and the context from those estimates.

    With probability ``exploration`` it picks any available action (Eq. 11).
    """
    parameters = parameters or TheoryParameters()
    naive = np.full((parameters.contexts, offers.probability.shape[1]), 0.5)
    return _run(offers, naive, True, parameters, exploration, random)


def window_ceiling(epsilon: float, window: int) -> float:
    """The most often that ``window`` outcomes can name the context, if its arms pay 1 - epsilon and epsilon.

    Either arm's outcome then points to the true context with probability 1 - epsilon, so a vote is optimal.
    """
    right = np.arange(window + 1)
    votes = comb(window, right) * (1 - epsilon) ** right * epsilon ** (window - right)
    return float(np.maximum(votes, votes[::-1]).sum() / 2)


def _run(
    offers: Offers,
    initial: np.ndarray,
    learns: bool,
    parameters: TheoryParameters,
    exploration: float,
    random: np.random.Generator,
) -> Play:
    if not 0 <= exploration <= 1:
        raise InputError(f"The exploration is a probability, not {exploration}.")
    worth = offers.magnitude if parameters.graded else offers.magnitude > 0
    # Fresh arrays of fixed types, so that numba compiles one version.
    floats = [np.array(each, dtype=float, order="C") for each in (offers.probability, worth, initial)]
    flags = [
        np.array(each, dtype=bool, order="C")
        for each in (offers.available, offers.fresh, np.logical_and(offers.learning, learns))
    ]
    state = np.array(offers.state, dtype=np.int64)
    cap = float(parameters.count_cap or np.inf)
    draws = random.random((state.size, 5))
    states = int(state.max(initial=0)) + 1
    arguments: list[Any] = [*floats, *flags, state, states, parameters.window, cap, float(exploration), draws]
    return Play(*_play(*arguments))


@njit(cache=True)
def _any_best(scores: np.ndarray, draw: float) -> int:
    """The place of the largest score; ``draw`` picks among ties."""
    least, ties = _largest(scores) - TIE, 0
    for score in scores:
        ties += score >= least
    skip = int(draw * ties)
    for place in range(scores.size):
        if scores[place] >= least:
            if skip == 0:
                return place
            skip -= 1
    return 0


@njit(cache=True)
def _largest(scores: np.ndarray) -> float:
    largest = -np.inf
    for score in scores:
        largest = max(largest, score)
    return largest


@njit(cache=True)
def _posterior(log_likelihood: np.ndarray, first: int, last: int, belief: np.ndarray) -> None:
    """Eq. 6 and 15. Outcomes that every context rules out leave them all equally likely."""
    for context in range(belief.size):
        belief[context] = 0.0
        for trial in range(first, last):
            belief[context] += log_likelihood[trial, context]
    peak, total = _largest(belief), 0.0
    for context in range(belief.size):
        belief[context] = np.exp(belief[context] - peak) if peak > -np.inf else 1.0
        total += belief[context]
    for context in range(belief.size):
        belief[context] /= total


@njit(cache=True)
def _play(
    probability: np.ndarray,
    worth: np.ndarray,
    initial: np.ndarray,
    available: np.ndarray,
    fresh: np.ndarray,
    learning: np.ndarray,
    state: np.ndarray,
    states: int,
    window: int,
    cap: float,
    exploration: float,
    draws: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    trials, (contexts, actions) = state.size, initial.shape
    choice, rewarded = np.empty(trials, np.int64), np.empty(trials, np.bool_)
    belief, log_likelihood = np.empty((trials, contexts)), np.empty((trials, contexts))
    estimate, count = np.empty((states, contexts, actions)), np.empty((states, contexts, actions))
    scores, born, context = np.empty(actions), 0, 0
    for trial in range(trials):
        new = trial == 0 or fresh[trial]
        if new:
            born = trial
            for cell in np.ndindex(estimate.shape):
                estimate[cell], count[cell] = initial[cell[1], cell[2]], 0.0
        _posterior(log_likelihood, max(born, trial - window), trial, belief[trial])
        if new or belief[trial, context] < _largest(belief[trial]) - TIE:  # Eq. 10
            context = _any_best(belief[trial], draws[trial, 0])
        seen, explores = state[trial], draws[trial, 1] < exploration
        for action in range(actions):  # Eq. 11
            score = 0.0 if explores else estimate[seen, context, action]
            scores[action] = score if available[trial, action] else -1.0
        action = choice[trial] = _any_best(scores, draws[trial, 2])
        rewarded[trial] = draws[trial, 3] < probability[trial, action]
        success = rewarded[trial] and draws[trial, 4] < worth[trial, action]
        if learning[trial]:  # Eq. 12-13
            cell = (seen, context, action)
            count[cell] = min(count[cell] + 1, cap)
            estimate[cell] += (success - estimate[cell]) / count[cell]
        for each in range(contexts):  # Eq. 14
            expected = estimate[seen, each, action]
            log_likelihood[trial, each] = np.log(expected if success else 1 - expected)
    return choice, rewarded, belief
