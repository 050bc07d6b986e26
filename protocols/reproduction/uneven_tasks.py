"""Two-state tasks with an uneven prior, uneven costs and a lopsided sensor, and a run's exact score on one."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy.special import softmax

from circuits.ideal.point_based import blind_returns, solve_pomdp
from circuits.ideal.pomdp import POMDP
from circuits.ideal.two_states import policy_return
from protocols.papers.any_pomdp.placement import in_use
from protocols.papers.any_pomdp.stored import stored_problem
from protocols.runs.record import Run

KINDS = ("Doors", "Doors", "Machine", "Baby")
SOLVER_POINTS = 100
LEAST_GAIN = 0.002  # of the solver over a blind policy, a step, in ranges of reward
BLANK = np.full((2, 2), 0.5)


def doors(
    prior: float, costs: tuple[float, float], hits: tuple[float, float], prize: float, discount: float
) -> POMDP:
    """The tiger problem: listen, or open a door and start again."""
    start = [prior, 1 - prior]
    return POMDP(
        transitions=[np.eye(2), _reset(start), _reset(start)],
        observations=[_sensor(*hits), BLANK, BLANK],
        rewards=np.array([[-1, -1], [prize, -costs[0]], [-costs[1], prize]]),
        discount=discount,
        start=start,
    )


def uneven_tasks(first_seed: int) -> Iterator[tuple[str, POMDP]]:
    """Named random tasks without end, leaving out those in which observations are worth next to nothing."""
    for seed in count(first_seed):
        kind = KINDS[seed % len(KINDS)]
        task = _draw(kind, np.random.default_rng(seed))
        gain = solve_pomdp(task, SOLVER_POINTS).value - blind_returns(task).max()
        if gain * (1 - task.discount) > LEAST_GAIN * task.reward_range:
            yield f"{kind} {seed}", task


def exact_optimality(run: Run) -> float:
    """What `optimality` would be after endless test trials, for an intact circuit at the rate level."""
    weights, metrics = run.traces.under("weights"), run.metrics
    used = in_use(weights["striatum/centres"])
    centres, precision = weights["striatum/centres"][:, used], weights["striatum/precision"][:, used]

    def policy(beliefs: np.ndarray) -> np.ndarray:
        features = softmax(-(precision * (beliefs[..., None] - centres) ** 2).sum(axis=1), axis=1)
        return softmax(features @ weights["actor/action"][used], axis=1)

    gained = policy_return(stored_problem(run), policy) - metrics["return_blind"]
    return gained / (metrics["return_solver"] - metrics["return_blind"])


def _draw(kind: str, random: np.random.Generator) -> POMDP:
    likelier = random.uniform(0.6, 0.9)
    prior = random.choice([likelier, 1 - likelier])
    hits = tuple(random.permutation([random.uniform(0.85, 0.97), random.uniform(0.55, 0.8)]))
    discount = random.choice([0.9, 0.95, 0.95, 0.98, 0.99])
    if kind == "Doors":
        worst = random.uniform(50, 200)
        costs = tuple(random.permutation([worst, worst / random.uniform(2, 6)]))
        return doors(prior, costs, hits, random.uniform(5, 20), discount)
    failure, start = random.uniform(0.03, 0.2), [likelier, 1 - likelier]
    wear = np.array([[1 - failure, failure], [0, 1]])
    if kind == "Machine":  # run it, inspect it, or replace it
        scrap, waste, repair = random.uniform([10, 20, 5], [50, 40, 20])
        return POMDP(
            transitions=[wear, np.eye(2), _reset(start)],
            observations=[BLANK, _sensor(*hits), BLANK],
            rewards=[[10, -scrap], [-1, -1], [-waste, -repair]],
            discount=discount,
            start=start,
        )
    hunger, meal = random.uniform([5, 2], [20, 8])  # ignore a baby that may cry, or feed it
    return POMDP(
        transitions=[wear, _reset([1, 0])],
        observations=_sensor(*hits),
        rewards=[[0, -hunger], [-meal, -meal - hunger]],
        discount=discount,
        start=start,
    )


def _reset(start: list[float]) -> np.ndarray:
    return np.array([start, start])


def _sensor(first: float, second: float) -> np.ndarray:
    return np.array([[first, 1 - first], [1 - second, second]])
