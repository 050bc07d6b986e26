import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, softmax

from circuits.ideal.belief_walk import hasty_policy, solve_walk
from populations.errors import InputError


@given(st.floats(0.01, 0.6), st.integers(1, 6))
def test_a_hard_bound_is_the_gamblers_ruin(coherence, lead):
    evidence = np.log((1 + coherence) / (1 - coherence))
    walk = solve_walk(hasty_policy(expit(evidence * (lead - 0.5))), coherence)
    accuracy = expit(evidence * lead)
    assert (walk.correct, walk.cut) == pytest.approx((accuracy, 0))
    assert walk.steps_correct == pytest.approx(lead * (2 * accuracy - 1) / coherence)


@pytest.mark.parametrize(("informed", "second"), [(False, 0.5), (True, 0.6)])
def test_one_sample_and_a_hazard_worked_by_hand(informed, second):
    walk = solve_walk(hasty_policy(0.9, 0.25, informed), 0.2, limit=1)
    at_once, later = 0.25 * 0.5, 0.75 * 0.25 * second
    assert (walk.correct, walk.cut) == pytest.approx((at_once + later, 0.75**2))
    assert walk.steps_correct == pytest.approx(later / (at_once + later))


def lopsided(belief):
    return softmax(np.column_stack([0 * belief, 6 * belief - 7, -4 * belief - 1]), axis=1)


@pytest.mark.parametrize("limit", [None, 5])
def test_a_soft_lopsided_policy_matches_played_trials(limit):
    random, trials = np.random.default_rng(0), 40_000
    direction, lead = random.integers(2, size=trials), np.zeros(trials)
    choice, steps = np.full(trials, -1), np.zeros(trials)
    for _ in range(200 if limit is None else limit + 1):
        live = np.flatnonzero(choice < 0)
        chances = lopsided(expit(lead[live] * np.log(0.65 / 0.35))).cumsum(axis=1)
        choice[live] = (random.random((live.size, 1)) > chances).sum(axis=1) - 1
        steps += choice < 0
        lead += np.where((random.random(trials) < 0.65) == (direction == 0), 1, -1)
    walk, correct = solve_walk(lopsided, 0.3, limit), choice == direction
    assert (walk.correct, walk.cut) == pytest.approx((correct.mean(), (choice < 0).mean()), abs=0.01)
    assert walk.steps_correct == pytest.approx(steps[correct].mean(), rel=0.03)


def test_a_belief_that_cannot_move_is_refused():
    with pytest.raises(InputError, match="coherence"):
        solve_walk(lopsided, 0)
