"""How close the model that LIP has learned is to the problem's own. The circuit never sees any of this."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import rel_entr

from circuits.ideal.filter import filter_beliefs
from circuits.ideal.pomdp import POMDP
from populations.belief_model import safe_log
from populations.plastic_lip.sequences import FLOOR
from protocols.runs.traces import Traces

TINY = 1e-300
REFINEMENTS = 100
DISTINCT = 0.03  # states that the units tell apart by less than this share one row


@dataclass(frozen=True)
class Tables:
    """``transitions[action, from, to]`` and ``observations[action, to, observation]``, over units or states."""

    transitions: np.ndarray
    observations: np.ndarray

    @classmethod
    def of_lip(cls, weights: Mapping[str, np.ndarray]) -> Self:
        """As the filter uses them: with its floor, and in rows that sum to 1."""
        units = weights["prior"].size
        transitions = weights["transitions"].reshape(-1, units, units)
        observations = weights["observations"].reshape(len(transitions), -1, units).transpose(0, 2, 1)
        return cls(*(_rows(each + FLOOR / each.shape[2]) for each in (transitions, observations)))

    def predictions(self, beliefs: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """The probability of each next observation, as (step, observation)."""
        predicted = np.empty((actions.size, self.observations.shape[2]))
        for action, table in enumerate(self.transitions @ self.observations):
            predicted[actions == action] = beliefs[actions == action] @ table
        return predicted


def meanings(beliefs: np.ndarray, states: np.ndarray, count: int) -> np.ndarray:
    """What each unit stands for, as (unit, state): the mixtures under which the true ``states`` are likeliest.

    A unit may stand for several states at once, as for a tiger that has just been placed.
    """
    present, meaning = np.eye(count)[states], np.full((beliefs.shape[1], count), 1 / count)
    for _ in range(REFINEMENTS):
        likelihood = (beliefs @ meaning)[np.arange(states.size), states]
        meaning = _rows(meaning * (beliefs.T @ (present / likelihood[:, None])))
    return meaning


def translated(tables: Tables, meaning: np.ndarray, before: np.ndarray, after: np.ndarray) -> Tables:
    """The tables over states that best give those over units, by least squares.

    A unit counts by its use ``before`` and ``after`` each action, as (action, unit).
    """

    def solve(use: np.ndarray, rows: np.ndarray) -> np.ndarray:
        weight = np.sqrt(use)[:, None]
        return _rows(np.linalg.lstsq(weight * meaning, weight * rows, rcond=DISTINCT)[0].clip(0))

    return Tables(
        np.array(list(map(solve, before, tables.transitions @ meaning))),
        np.array(list(map(solve, after, tables.observations))),
    )


def assess(
    problem: POMDP, history: Mapping[int, Tables], walk: Mapping[str, np.ndarray], traces: Traces
) -> dict[str, float]:
    """Store the figures' arrays under ``model/``, and return the metrics.

    ``history`` goes by the steps of experience. ``walk`` holds the probes of random actions with the last of it.
    """
    actions, states, _ = problem.observations.shape
    state, action = (walk[name].astype(int) for name in ("state", "action"))
    belief, true = _rows(walk["belief"].clip(0)), np.eye(states)[state]
    step = np.flatnonzero(walk["tick"][1:] > 0)  # the rows whose action has a result
    taken = np.eye(actions)[action[step]].T
    meaning = meanings(belief, state, states)
    courses = [
        translated(each, meaning, taken @ belief[step], taken @ belief[step + 1]) for each in history.values()
    ]
    metrics: dict[str, float] = {}
    for name, visits in (("transitions", taken @ true[step]), ("observations", taken @ true[step + 1])):
        gaps = [abs(getattr(each, name) - getattr(problem, name)).sum(axis=2) / 2 for each in courses]
        errors = [np.average(each, weights=visits) for each in gaps]
        traces.add(f"model/{name}", getattr(courses[-1], name))
        traces.add(f"model/{name}_start", getattr(courses[0], name))
        traces.add(f"model/{name}_visits", visits)
        traces.add(f"model/{name}_error", errors)
        metrics |= {f"model_{name}_error": errors[-1], f"model_{name}_error_start": errors[0]}
    traces.add("model/steps", list(history), "steps")
    traces.add("model/meaning", meaning)

    exact = Tables(problem.transitions, problem.observations).predictions(
        _filter(problem, walk)[step], action[step]
    )
    learned = [*history.values()][-1].predictions(belief[step], action[step])
    return metrics | {"model_prediction_error": rel_entr(exact, learned).sum(axis=1).mean()}


def _filter(problem: POMDP, walk: Mapping[str, np.ndarray]) -> np.ndarray:
    """The exact belief in every row."""
    beliefs = []
    for rows in np.split(np.arange(walk["tick"].size), np.flatnonzero(walk["tick"] == 0)[1:]):
        actions, seen = walk["action"][rows[:-1]].astype(int), walk["observation"][rows[1:]].astype(int)
        evidence = safe_log(problem.observations[actions, :, seen])
        beliefs += [problem.start, *filter_beliefs(problem.start, evidence, problem.transitions, actions)]
    return np.array(beliefs)


def _rows(weights: np.ndarray) -> np.ndarray:
    return (weights + TINY) / (weights + TINY).sum(axis=-1, keepdims=True)
