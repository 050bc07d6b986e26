from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.stats import poisson

from circuits.ideal.dots_optimum import solve_dots
from protocols.papers.whole_loop.loop import DotsSettings, optimum


def test_the_optimum_equals_a_search_of_the_tree_of_observations():
    preferred, null, horizon = np.array([0.2, 0.5]), np.array([0.15, 0.05]), 3
    means = np.array([[*preferred, *null], [*null, *preferred]]).T
    chance = {pair: poisson.pmf(pair, means).prod(axis=1) for pair in product(range(9), repeat=2)}

    @cache
    def value(first, second, time):
        belief = poisson.pmf((first, second), means * time).prod(axis=1)
        belief /= belief.sum()
        stop = -50 + 60 * max(belief[:2].sum(), belief[2:].sum())
        if time == horizon:
            return stop
        return max(
            stop,
            -1 + sum(belief @ p * value(first + a, second + b, time + 1) for (a, b), p in chance.items()),
        )

    found = solve_dots(preferred, null, correct=10, error=-50, sample=-1, max_steps=horizon)
    assert found.value > -19
    assert found.value == pytest.approx(value(0, 0, 0), abs=1e-5)


def test_the_optimal_policy_earns_its_value_and_its_bound_falls():
    best = optimum(DotsSettings())
    assert best.value == pytest.approx(-86.377, abs=1e-3)
    assert np.mean(-400 + 420 * np.array(best.accuracy) - best.mean_steps) == pytest.approx(
        best.value, abs=1e-4
    )
    assert best.accuracy[0] == pytest.approx(0.5)
    assert best.bound[3] > best.bound[20] > best.bound[80] > 0.5


def test_edge_cases_of_the_optimum():
    rewards = {"correct": 20, "error": -400, "max_steps": 1000}
    assert solve_dots([0.6], [0.6], sample=-5, **rewards).value == pytest.approx(-190)
    assert solve_dots([0.9], [0.3], sample=-300, **rewards).mean_steps == [0]
    assert solve_dots([1e6], [9e5], sample=-1, **rewards) is None
    assert solve_dots([0.9], [0.3], correct=0, error=1, sample=-1, max_steps=9) is None
