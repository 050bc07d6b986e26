"""Yardsticks for a POMDP: point-based value iteration, and the policies that ignore every observation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from circuits.ideal.pomdp import POMDP
from populations.errors import InputError

__all__ = ["PointBasedSolution", "blind_returns", "solve_pomdp"]

LARGEST_DISCOUNT = 0.999
ROUNDS = 5  # of collecting beliefs and solving on them
WALKERS = 40
EXPLORATION = 0.15  # share of random actions, once there is a policy to follow
MOST_BACKUPS = 1000  # in one round
# A round ends when no belief gains this share of the range of the rewards. Large problems only creep
# towards the fine tolerance, so once a round has had its share of work, the coarse one will do.
FINE, COARSE = 1e-7, 2e-3
WORK = 4e9  # multiplications
SAME_BELIEF = 1e-10  # squared distance


@dataclass(frozen=True, eq=False)
class PointBasedSolution:
    """Row ``k`` of ``vectors`` is what a plan that begins with ``actions[k]`` earns, at least, from each state.

    ``value`` is that of the best plan at the start belief. It never exceeds the optimum.
    """

    value: float
    vectors: np.ndarray
    actions: np.ndarray

    def value_at(self, beliefs: ArrayLike) -> np.ndarray:
        """The value of each belief, given as (..., state)."""
        return (np.asarray(beliefs) @ self.vectors.T).max(axis=-1)

    def action_at(self, beliefs: ArrayLike) -> np.ndarray:
        """The action to take at each belief."""
        return self.actions[(np.asarray(beliefs) @ self.vectors.T).argmax(axis=-1)]


def blind_returns(problem: POMDP) -> np.ndarray:
    """The exact return of repeating each action for ever and, last, of acting at random."""
    rewards, moves = problem.expected_rewards, problem.transitions
    at_random = _chain_value(moves.mean(axis=0), rewards.mean(axis=0), problem.discount)
    return np.vstack([_repeating(problem), at_random]) @ problem.start


def solve_pomdp(problem: POMDP, points: int = 500, seed: int = 0) -> PointBasedSolution:
    """Point-based value iteration (Pineau, Gordon & Thrun 2003) on at most ``points`` reachable beliefs.

    Each round adds beliefs met on walks from the start: random at first, then mostly by the policy so far.
    """
    if points < 1:
        raise InputError(f"The solver needs at least 1 belief point, not {points}.")
    random, planner = np.random.default_rng(seed), _Planner(problem)
    vectors = _repeating(problem)
    solution = _solution(problem, vectors, np.arange(len(vectors)))
    beliefs = problem.start[None]
    for done in range(ROUNDS):
        met = _walk(problem, solution, EXPLORATION if done else 1.0, random)
        beliefs = _extend(beliefs, met, points * (done + 1) // ROUNDS, random)
        solution = planner.improve(beliefs, solution)
    return solution


def check_discount(discount: float) -> None:
    if discount > LARGEST_DISCOUNT:
        raise InputError(
            f"The discount is {discount:g}, and returns over an endless task need {LARGEST_DISCOUNT} or less. "
            "Choose one, as with --set discount=0.99."
        )


def _chain_value(moves: np.ndarray, rewards: np.ndarray, discount: float) -> np.ndarray:
    check_discount(discount)
    return np.linalg.solve(np.eye(len(moves)) - discount * moves, rewards)


def _repeating(problem: POMDP) -> np.ndarray:
    pairs = zip(problem.transitions, problem.expected_rewards, strict=True)
    return np.array([_chain_value(moves, rewards, problem.discount) for moves, rewards in pairs])


def _solution(problem: POMDP, vectors: np.ndarray, actions: np.ndarray) -> PointBasedSolution:
    vectors, kept = np.unique(vectors, axis=0, return_index=True)
    return PointBasedSolution(float((vectors @ problem.start).max()), vectors, actions[kept])


def _walk(
    problem: POMDP, policy: PointBasedSolution, exploration: float, random: np.random.Generator
) -> np.ndarray:
    """The beliefs met on walks that last about twice the horizon of the discount."""
    beliefs, met = np.tile(problem.start, (WALKERS, 1)), []
    for _ in range(min(round(2 / (1 - problem.discount)), 200)):
        guesses = random.integers(len(problem.transitions), size=WALKERS)
        actions = np.where(random.random(WALKERS) < exploration, guesses, policy.action_at(beliefs))
        for action in np.unique(actions):
            predicted = beliefs[actions == action] @ problem.transitions[action]
            chances = predicted @ problem.observations[action]
            seen = (chances / random.exponential(size=chances.shape)).argmax(axis=1)
            beliefs[actions == action] = predicted * problem.observations[action].T[seen]
        beliefs /= beliefs.sum(axis=1, keepdims=True)
        met.append(beliefs.copy())
    return np.concatenate(met)


def _extend(beliefs: np.ndarray, met: np.ndarray, total: int, random: np.random.Generator) -> np.ndarray:
    """Draw from ``met``, favouring beliefs that are met often and lie far from those already held."""
    held, lengths = list(beliefs), (met**2).sum(axis=1)
    gaps = lengths + ((beliefs**2).sum(axis=1) - 2 * met @ beliefs.T).min(axis=1)
    while len(held) < total and (gaps > SAME_BELIEF).any():
        weights = np.sqrt(np.where(gaps > SAME_BELIEF, gaps, 0))
        held.append(new := met[random.choice(len(met), p=weights / weights.sum())])
        gaps = np.minimum(gaps, lengths + new @ new - 2 * met @ new)
    return np.array(held)


class _Planner:
    """Keeps one plan for each belief: an action, then for each observation the plan to go on with."""

    def __init__(self, problem: POMDP) -> None:
        self.problem, self.rewards = problem, problem.expected_rewards
        self.moves: list[Any] = [
            csr_array(each) if np.count_nonzero(each) < 0.05 * each.size else each
            for each in problem.transitions
        ]
        # For each action: every observation that can follow, the states that show it, and how often they do.
        self.sights = [
            [(seen, np.flatnonzero(row), row[row > 0]) for seen, row in enumerate(table.T) if row.any()]
            for table in problem.observations
        ]
        self.scale = np.ptp(self.rewards) + 1e-5 * abs(self.rewards).max()

    def improve(self, beliefs: np.ndarray, solution: PointBasedSolution) -> PointBasedSolution:
        best = (beliefs @ solution.vectors.T).argmax(axis=1)
        vectors, actions = solution.vectors[best], solution.actions[best]
        patience = WORK / (len(beliefs) ** 2 * np.count_nonzero(self.problem.observations))
        for done in range(MOST_BACKUPS):
            before = (beliefs * vectors).sum(axis=1)
            chosen, sequels = self._choose(beliefs, vectors)
            # Choosing is the costly half of a backup, so each choice is followed for several steps.
            for _ in range(round(1 / (1 - self.problem.discount))):
                backed_up = self._follow(chosen, sequels, vectors)
                gains = (beliefs * (backed_up - vectors)).sum(axis=1)
                better = gains > 0
                vectors[better], actions[better] = backed_up[better], chosen[better]
                if gains.max() <= FINE * self.scale:
                    break
            gains = (beliefs * vectors).sum(axis=1) - before
            if gains.max() <= (FINE if done < patience else COARSE) * self.scale:
                break
        return _solution(self.problem, vectors, actions)

    def _choose(self, beliefs: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best action at each belief, and the best vector after each observation."""
        highest, chosen = np.full(len(beliefs), -np.inf), np.zeros(len(beliefs), dtype=int)
        sequels = np.zeros((len(beliefs), self.problem.observations.shape[2]), dtype=int)
        for action, moves in enumerate(self.moves):
            predicted, worth = beliefs @ moves, beliefs @ self.rewards[action]
            picks = np.zeros_like(sequels)
            for seen, states, chances in self.sights[action]:
                # The trace of doubt gives a sensible sequel to observations that this belief rules out.
                scores = ((predicted[:, states] + 1e-14) * chances) @ vectors[:, states].T
                picks[:, seen] = scores.argmax(axis=1)
                worth += self.problem.discount * scores[np.arange(len(scores)), picks[:, seen]]
            wins = worth > highest
            highest[wins], chosen[wins], sequels[wins] = worth[wins], action, picks[wins]
        return chosen, sequels

    def _follow(self, chosen: np.ndarray, sequels: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        backed_up = np.empty_like(vectors)
        for action in np.unique(chosen):
            picks = sequels[chosen == action]
            future = np.zeros((vectors.shape[1], len(picks)))
            for seen, states, chances in self.sights[action]:
                future[states] += chances[:, None] * vectors[picks[:, seen], states[:, None]]
            future = self.moves[action] @ future
            backed_up[chosen == action] = self.rewards[action] + self.problem.discount * future.T
        return backed_up
