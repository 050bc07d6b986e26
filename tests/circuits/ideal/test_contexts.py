import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from circuits.ideal.contexts import Offers, TheoryParameters, play_bayesian, play_theoretical, window_ceiling
from populations.errors import InputError


def forced(choices, rewards, actions=2):
    """Trials in which only one action is on offer, and its outcome is certain."""
    shown = np.eye(actions, dtype=bool)[choices]
    return Offers.of(shown * np.array(rewards)[:, None], shown)


def test_the_bayesian_posterior_is_the_product_over_the_window_worked_by_hand():
    play = play_bayesian(
        forced([0, 0, 1, 0], [1, 1, 1, 0]),
        [[0.8, 0.2], [0.2, 0.8]],
        np.random.default_rng(0),
        TheoryParameters(window=2),
    )
    assert play.belief[:, 0] == pytest.approx([0.5, 0.8, 0.64 / 0.68, 0.5])


@pytest.mark.parametrize(("epsilon", "window"), [(0.4, 5), (0.3, 2), (0, 3)])
def test_the_bayesian_model_names_the_context_as_often_as_its_window_allows(epsilon, window):
    success = np.where(np.eye(2), 1 - epsilon, epsilon)
    offers = Offers.of(np.tile(success[0], (50_000, 1)))
    play = play_bayesian(offers, success, np.random.default_rng(0), TheoryParameters(window=window))
    named = (1 + np.sign((play.belief[:, 0] - 0.5).round(9))) / 2
    assert named.mean() == pytest.approx(window_ceiling(epsilon, window), abs=0.015)


@given(st.integers(1, 4), st.integers(2, 4), st.integers(1, 40), st.integers(0, 1000))
def test_any_number_of_contexts_and_actions_follow_equation_6(contexts, actions, window, seed):
    random = np.random.default_rng(seed)
    success = random.uniform(0.05, 0.95, (contexts, actions))
    play = play_bayesian(
        Offers.of(random.random((30, actions))), success, random, TheoryParameters(window=window)
    )
    likelihood = np.where(play.rewarded, success[:, play.choice], 1 - success[:, play.choice])
    for trial in range(30):
        product = likelihood[:, max(0, trial - window) : trial].prod(axis=1)
        assert play.belief[trial] == pytest.approx(product / product.sum())
        assert play.choice[trial] in success[np.isclose(product, product.max())].argmax(axis=1)


def test_the_theoretical_model_updates_before_it_weighs_the_contexts():
    play = play_theoretical(forced([0, 0, 0, 0], [1, 0, 1, 1]), np.random.default_rng(0))
    # The held context's estimate goes to 1, 1/2 and 2/3, and the other stays at 1/2.
    assert play.belief.max(axis=1) == pytest.approx([1 / 2, 2 / 3, 2 / 3, 8 / 11])


def test_outcomes_that_no_context_allows_leave_a_finite_belief():
    play = play_bayesian(forced([0, 0, 0], [1, 0, 0]), np.eye(2), np.random.default_rng(0))
    assert play.belief.tolist() == [[0.5, 0.5], [1, 0], [0.5, 0.5]]


def test_a_long_window_does_not_underflow():
    offers, parameters = Offers.of(np.tile([0.6, 0.4], (3000, 1))), TheoryParameters(window=3000)
    play = play_bayesian(offers, [[0.6, 0.4], [0.4, 0.6]], np.random.default_rng(0), parameters)
    assert play.belief[-1, 0] > 0.999


def test_exploration_takes_each_available_action_equally_often():
    offers = Offers.of(np.tile([1.0, 0, 0, 1], (6000, 1)), [True, True, True, False])
    play = play_theoretical(offers, np.random.default_rng(0), exploration=0.3)
    assert np.bincount(play.choice, minlength=4) / 6000 == pytest.approx([0.8, 0.1, 0.1, 0], abs=0.02)


def test_a_capped_count_follows_reversals_better_than_the_papers_running_mean():
    best = np.arange(2000) // 500 % 2
    offers, random = Offers.of(np.where(np.eye(2)[best], 0.8, 0.2)), np.random.default_rng(0)
    capped, printed = (
        np.mean([play_theoretical(offers, random, each).choice == best for _ in range(60)])
        for each in (TheoryParameters(), TheoryParameters().as_printed())
    )
    assert capped == pytest.approx(0.858, abs=0.02)
    assert printed < capped - 0.03


@pytest.mark.parametrize(
    "call",
    [
        lambda random: Offers.of([[1.5, 0]]),
        lambda random: Offers.of([[1, 0]], False),
        lambda random: Offers.of([1, 0]),
        lambda random: play_bayesian(Offers.of([[1, 0]]), np.eye(3), random),
        lambda random: play_bayesian(Offers.of([[1, 0]]), [[np.nan, 0]], random),
        lambda random: play_theoretical(Offers.of([[1, 0]]), random, exploration=2),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call(np.random.default_rng(0))
