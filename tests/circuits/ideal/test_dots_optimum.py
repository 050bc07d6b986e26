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


@pytest.mark.parametrize("prior", [0.5, 0.7, 0.35])
def test_choices_and_times_under_a_prior_equal_those_of_the_tree(prior):
    preferred, null, horizon = np.array([0.3, 0.8]), np.array([0.25, 0.05]), 3
    means = np.array([[*preferred, *null], [*null, *preferred]]).T
    start = np.repeat([prior, 1 - prior], 2) / 2
    chance = {pair: poisson.pmf(pair, means).prod(axis=1) for pair in product(range(10), repeat=2)}

    @cache
    def onward(first, second, time):
        """The value, and P(choice, steps) and the lead that it adds up to, as (2, state, choice, steps)."""
        belief = start * poisson.pmf((first, second), means * time).prod(axis=1)
        belief /= belief.sum()
        sides = belief.reshape(2, 2).sum(axis=1)
        stop, ends = -50 + 60 * sides.max(), np.zeros((2, 4, 2, horizon + 1))
        named = np.isclose(sides, sides.max(), rtol=1e-12)
        ends[..., time] = np.array([1, first - second])[:, None, None] * named / named.sum()
        if time == horizon:
            return stop, ends
        later = [(p, *onward(first + a, second + b, time + 1)) for (a, b), p in chance.items()]
        go_on = -1 + sum(belief @ p * value for p, value, _ in later)
        if stop >= go_on:
            return stop, ends
        return go_on, sum(p[:, None, None] * each for p, _, each in later)

    value, (ends, leads) = onward(0, 0, 0)
    found = solve_dots(preferred, null, correct=10, error=-50, sample=-1, max_steps=horizon, prior=prior)
    assert found.value == pytest.approx(value, abs=1e-4)
    assert found.value > -50 + 60 * max(prior, 1 - prior) + 1
    by_direction = ends.reshape(2, 2, 2, -1).swapaxes(1, 2)
    np.testing.assert_allclose(found.choices, by_direction.sum(axis=3), atol=1e-5)
    steps = by_direction @ np.arange(horizon + 1) / by_direction.sum(axis=3)
    np.testing.assert_allclose(found.choice_steps, steps, atol=1e-4)
    stopping, lead = np.tensordot(start, [ends, leads], (0, 1))
    np.testing.assert_allclose(found.stopping, stopping, atol=1e-5)
    np.testing.assert_allclose(np.nan_to_num(found.lead) * stopping, lead, atol=1e-4)
    earned = np.mean(-50 + 60 * np.array(found.accuracy) - found.mean_steps)
    assert earned == pytest.approx(value, abs=1e-4)


def test_a_prior_mirrors_its_bounds_and_a_strong_one_is_not_worth_a_sample():
    def solved(prior):
        return solve_dots(
            [0.6, 1.2], [0.6, 0.3], correct=20, error=-400, sample=-6, max_steps=1000, prior=prior
        )

    np.testing.assert_allclose(solved(0.7).bounds, solved(0.3).bounds[::-1])
    np.testing.assert_allclose(*solved(0.5).bounds)
    assert solved(0.99).value == pytest.approx(0.99 * 20 - 0.01 * 400)
    assert solved(0.99).stopping == [[pytest.approx(1)], [0]]
