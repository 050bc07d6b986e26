import numpy as np
import pytest

from circuits.ideal.point_based import blind_returns, solve_pomdp
from circuits.ideal.two_states import policy_return
from protocols.papers.any_pomdp.tiger import tiger


def test_the_solvers_policy_earns_tigers_known_optimum():
    solution = solve_pomdp(tiger(), 30)
    earned = policy_return(tiger(), lambda beliefs: np.eye(3)[solution.action_at(beliefs)])
    assert earned == pytest.approx(19.3714, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_acting_at_random_earns_what_the_chain_of_states_does(random_problem, seed):
    problem = random_problem(seed, states=2)
    actions = len(problem.transitions)
    earned = policy_return(problem, lambda beliefs: np.full((len(beliefs), actions), 1 / actions))
    assert earned == pytest.approx(blind_returns(problem)[-1], abs=1e-3 * problem.reward_range)
