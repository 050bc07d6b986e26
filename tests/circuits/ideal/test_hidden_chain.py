"""The chains, sessions and exact values, against hand-worked cases and independently derived figures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from circuits.ideal.filter import filter_beliefs
from circuits.ideal.hidden_chain import HiddenChain, td_fixed_point
from circuits.ideal.lstd import lstd, td_errors
from populations.errors import InputError
from protocols.papers.hennig2023.loop import exact_trials, trials_of
from protocols.papers.hennig2023.sessions import Session
from protocols.tasks.designs import Design, task_chain


def random_chain(seed, states=4, symbols=3):
    random = np.random.default_rng(seed)
    moves = random.random((symbols, states, states))
    moves /= moves.sum(axis=(0, 2), keepdims=True)
    return HiddenChain(moves, random.normal(size=symbols), np.full(states, 1 / states))


def test_values_of_a_two_state_cycle():
    # The step from 1 back to 0 pays 1, so V1 = 1 + V0 / 2 and V0 = V1 / 2.
    chain = HiddenChain(
        np.array([[[0, 1.0], [0, 0]], [[0, 0], [1, 0]]]), np.array([0, 1.0]), np.array([1.0, 0])
    )
    assert chain.values(0.5) == pytest.approx([2 / 3, 4 / 3])
    assert td_fixed_point(chain, chain, 0.5) == pytest.approx([2 / 3, 4 / 3])


@given(st.integers(0, 10**6))
def test_beliefs_equal_those_of_the_log_domain_filter(seed):
    chain, symbols = random_chain(seed), np.random.default_rng(seed).integers(3, size=20)
    expected = filter_beliefs(chain.start, np.zeros((20, 4)), chain.moves, symbols)
    np.testing.assert_allclose(chain.beliefs(symbols), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("task", "omissions", "expected"),
    [
        (1, "chain", [0.2856, 0.2341, 0.1876, 0.1472, 0.1127, 0.0831, 0.0564, 0.0299, 0]),
        (2, "chain", [0.3452, 0.3006, 0.2635, 0.2374, 0.2260, 0.2351, 0.2622, 0.3348, 0.4910]),
        (2, "authors", [0.3494, 0.3060, 0.2706, 0.2469, 0.2393, 0.2548, 0.3057, 0.4112, 0.5882]),
    ],
)
def test_exact_error_at_each_reward_time(task, omissions, expected):
    design = Design.timing(task, omissions)
    assert design.model.states == 25
    errors = exact_trials(design, trials_of(design.delays, 1.0), 0.93)["rpe_at_reward"]
    np.testing.assert_allclose(errors, expected, atol=6e-5)


@pytest.mark.parametrize(
    ("design", "tolerance"),
    [(Design.timing(2), 0.04), (Design.timing(2, "authors"), 0.04), (Design.blocks(), 0.4)],
    ids=["chain", "authors", "blocks"],
)
def test_lstd_on_drawn_trials_finds_the_fixed_point_of_the_chain(design, tolerance):
    session = Session.draw(design, 4000, np.random.default_rng(1))
    weights = lstd(session.beliefs, session.rewards, 0.93)
    gaps = session.beliefs @ (weights[:-1] - td_fixed_point(design.world, design.model, 0.93)) + weights[-1]
    assert np.abs(gaps).max() < tolerance
    assert session.trials["pause"].min() == 10
    assert session.trials["pause"].mean() == pytest.approx(17, abs=0.4)


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        (Design.timing(1), 0),
        (Design.timing(2), -0.1404),
        (Design.timing(2, "authors"), -0.1354),
        (Design.blocks(), 0),
    ],
)
def test_beliefs_give_the_true_states_their_expected_likelihood(design, expected):
    session = Session.draw(design, 2000, np.random.default_rng(2))
    chances = session.beliefs[np.arange(session.states.size), session.states][session.knowable]
    assert np.log(chances).mean() == pytest.approx(expected, abs=0.15 * -expected + 1e-9)


def test_a_reward_is_put_down_to_a_block_without_dividing_zero_by_zero():
    sharp, broad = (Design.blocks(intermediate=True, size_noise=noise) for noise in (0.001, 3))
    assert sharp.attribution[:, 0].tolist() == [1, 1, 1, 0, 0, 0]
    belief = Session(broad, trials_of(np.array([10]), 4.0)).beliefs[-1]
    assert belief[:22].sum() == pytest.approx(1 / (1 + np.exp(-(36 - 9) / 18)))


def test_the_printed_reward_index_moves_the_error_one_step_late():
    assert td_errors([0, 0, 0], [0, 1, 0], 0.9)[1:].tolist() == [1, 0]
    assert td_errors([0, 0, 0], [0, 1, 0], 0.9, on_arrival=False)[1:].tolist() == [0, 1]


def test_bad_chains_are_refused():
    chain = random_chain(0)
    with pytest.raises(InputError, match="sum to 1"):
        HiddenChain(2 * chain.moves, chain.rewards, chain.start)
    with pytest.raises(InputError, match="discount"):
        chain.values(1)
    with pytest.raises(InputError, match="Use lstd"):
        td_fixed_point(chain, chain, 0.9)


def test_the_tasks_have_the_papers_states():
    assert [task_chain(task).start.size for task in (1, 2, "blocks")] == [25, 25, 44]
    with pytest.raises(InputError, match="1, 2 or 'blocks'"):
        task_chain(3)
