import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from circuits.ideal.point_based import blind_returns, solve_pomdp
from populations.errors import InputError
from protocols.papers.any_pomdp.cassandra import read_pomdp
from protocols.papers.any_pomdp.tiger import tiger

seeds = st.integers(0, 10**6)


def test_tiger_has_its_known_optimum():
    # The optimal policy listens until one side leads by two. Unknowns: the values at leads 0, 1 and 2.
    agrees, sure = 0.85**2 + 0.15**2, 0.85**2 / (0.85**2 + 0.15**2)
    moves = np.array([[0, 1, 0], [1 - agrees, 0, agrees], [1, 0, 0]])
    values = np.linalg.solve(np.eye(3) - 0.95 * moves, [-1, -1, 10 * sure - 100 * (1 - sure)])
    beliefs = [[0.5, 0.5], [0.85, 0.15], [sure, 1 - sure]]
    solution = solve_pomdp(tiger())
    assert values[0] == pytest.approx(19.3714, abs=1e-4)
    assert_allclose(solution.value_at(beliefs), values, atol=1e-3)
    assert solution.action_at(beliefs).tolist() == [0, 0, 2]


def test_blind_returns_of_tiger():
    assert_allclose(blind_returns(tiger()), np.array([-1, -45, -45, -91 / 3]) / 0.05)


@settings(max_examples=10)
@given(seeds)
def test_two_states_agree_with_value_iteration_on_a_fine_grid(random_problem, seed):
    problem = random_problem(seed, states=2, rewards=[[1, -1], [-1, 1], [0.2, 0.2]])
    grid, value = np.linspace(0, 1, 2001), np.zeros(2001)
    beliefs = np.column_stack([grid, 1 - grid])
    joint = np.einsum("bs,ast,ato->aobt", beliefs, problem.transitions, problem.observations)
    chance = joint.sum(axis=3)
    for _ in range(60):
        future = (chance * np.interp(joint[..., 0] / chance.clip(1e-300), grid, value)).sum(axis=1)
        value = (problem.rewards[..., 0, 0] @ beliefs.T + 0.8 * future).max(axis=0)
    assert solve_pomdp(problem, 60).value == pytest.approx(np.interp(problem.start[0], grid, value), abs=1e-3)


@settings(max_examples=10)
@given(seeds)
def test_visible_states_give_the_mdp_value_and_hidden_ones_no_more(random_problem, seed):
    rewards = np.random.default_rng(seed).normal(size=(3, 4))
    visible = random_problem(seed, observations=np.eye(4), rewards=rewards)
    worth = np.zeros((3, 4))
    for _ in range(100):
        worth = rewards + 0.8 * visible.transitions @ worth.max(axis=0)
    best = (worth @ visible.start).max()
    assert solve_pomdp(visible, 30).value == pytest.approx(best, abs=1e-4)
    hidden = random_problem(seed, rewards=rewards)
    assert blind_returns(hidden).max() - 1e-6 <= solve_pomdp(hidden, 30).value <= best + 1e-6


def test_heavenhell_asks_the_priest(data):
    # Three steps to the priest, seven to heaven, and one that is paid and starts again.
    problem = read_pomdp(data / "pomdp/heavenhell.pomdp")
    assert solve_pomdp(problem).value == pytest.approx(0.99**10 / (1 - 0.99**11), abs=1e-3)


@pytest.mark.parametrize("shape", [(1, 1), (3, 4), (1, 1, 4), (1, 4, 1, 2), (1, 1, 4, 2), (3, 4, 4, 2)])
def test_expected_rewards_and_their_range_for_any_axes(random_problem, shape):
    problem = random_problem(1, rewards=np.random.default_rng(0).normal(size=shape))
    chance = problem.transitions[..., None] * problem.observations[:, None]
    assert_allclose(problem.expected_rewards, (chance * problem.rewards).sum(axis=(2, 3)))
    assert problem.reward_range == np.ptp(np.broadcast_to(problem.rewards, chance.shape)[chance > 0])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"transitions": np.eye(4)}, r"must be \(actions, states, states\)"),
        ({"transitions": np.ones((3, 4, 4))}, r"transitions\[0, 0\] sums to 4"),
        ({"transitions": np.broadcast_to(0.0, (9, 10**5, 10**5))}, "the limit is"),
        ({"observations": np.eye(3)}, r"must be \(3, 4, observations\)"),
        ({"observations": [[1], [0, 1]]}, "differ in length"),
        ({"rewards": np.zeros((4, 3))}, r"must be \(3, 4\)"),
        ({"rewards": [[0, 0, np.nan, 0]]}, r"rewards\[0, 2\] is not a finite"),
        ({"rewards": "high"}, "real numbers"),
        ({"start": [2, -1, 0, 0]}, r"start\[1\] is a negative"),
        ({"start": [0.5, 0, 0, 0]}, "start sums to 0.5"),
        ({"discount": 1.1}, "from 0 to 1"),
        ({"action_names": ["a", "a", "b"]}, "3 different names"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(random_problem, changes, cause):
    with pytest.raises(InputError, match=cause):
        random_problem(0, **changes)
