import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import betainc

from circuits.ideal.beta_bound import ShortHorizonWarning, fit_half_time, solve_bound
from populations.errors import InputError

COHERENCES = np.array([0, 0.032, 0.064, 0.128, 0.256, 0.512])
SHARES = (20 + 40 * COHERENCES) / (40 + 20 * COHERENCES)

ratios = st.floats(1, 600)
priors = st.tuples(st.floats(0.2, 12), st.floats(0.2, 12))
growths = st.sampled_from([0, 1e-4, 0.02])


def bellman(ratio, prior, growth, horizon):
    """Eq. 13 on every state, as the paper writes it: the values, and where sampling is strictly better."""
    values, samples = [], []
    for step in range(horizon, -1, -1):
        a, b = prior[0] + np.arange(step + 1), prior[1] + step - np.arange(step + 1)
        stopping = ratio * np.maximum(betainc(a, b, 0.5), 1 - betainc(a, b, 0.5))
        sampling = np.full(step + 1, -np.inf)
        if values:
            sampling = (a * values[-1][1:] + b * values[-1][:-1]) / (a + b) - 1 - growth * step**2
        values.append(np.maximum(stopping, sampling))
        samples.append(sampling - stopping)
    return values[::-1], samples[::-1]


def test_the_papers_parameters_give_the_reference_values():
    policy = solve_bound(50, 0, -0.1)
    passage = policy.first_passage(SHARES)
    assert policy.value_at_start == pytest.approx(45.665729, abs=5e-7)
    assert passage.choices[:, 0] == pytest.approx(
        [0.5, 0.66198, 0.78936, 0.92608, 0.98926, 0.99964], abs=5e-6
    )
    assert passage.mean_steps[:, 0] == pytest.approx(
        [51.3266, 49.6752, 45.1767, 33.9591, 19.3403, 9.7165], abs=5e-5
    )
    assert np.flatnonzero(passage.stopped.any(axis=(0, 1)))[0] == 5
    assert passage.stopped[:, 0, 5] == pytest.approx(SHARES**5)


@pytest.mark.filterwarnings("ignore::circuits.ideal.beta_bound.ShortHorizonWarning")
@given(ratios, priors | st.just((1.0, 1.0)) | st.just((4.0, 1.0)), growths)
def test_values_and_policy_are_those_of_plain_value_iteration(ratio, prior, growth):
    policy = solve_bound(ratio, 0, -1, prior=prior, cost_growth=growth, horizon=70)
    values, worth = bellman(ratio, prior, growth, 70)
    ours = policy.values(70)
    for step in range(71):
        right = np.arange(step + 1)
        assert ours[step, : step + 1] == pytest.approx(values[step], abs=1e-9)
        goes_on = (right < policy.needed[0, step]) & (step - right < policy.needed[1, step])
        assert (goes_on == (worth[step] > 0))[np.abs(worth[step]) > 1e-9].all()


@given(ratios, priors, growths)
def test_following_the_policy_earns_its_value(ratio, prior, growth):
    policy = solve_bound(ratio, 0, -1, prior=prior, cost_growth=growth)
    # Each half of the prior is integrated on its own, since the reward jumps at 1/2.
    nodes, weights = np.polynomial.legendre.leggauss(150)
    leftward, earned = stats.beta.cdf(0.5, *prior), 0
    for side, (low, high) in enumerate([(leftward, 1), (0, leftward)]):
        stopped = policy.first_passage(stats.beta.ppf(low + (high - low) * (nodes + 1) / 2, *prior)).stopped
        assert stopped.sum(axis=(1, 2)) == pytest.approx(1)
        spent = np.cumsum([0, *(1 + growth * np.arange(stopped.shape[2] - 1) ** 2)])
        earned += (
            (high - low) / 2 * weights @ (ratio * stopped[:, side].sum(axis=1) - stopped.sum(axis=1) @ spent)
        )
    assert earned == pytest.approx(policy.value_at_start, rel=1e-3)


@given(ratios, priors, growths, st.booleans())
def test_no_trial_reaches_the_default_horizon(ratio, prior, growth, soft):
    policy = solve_bound(ratio, 0, -1, prior=prior, cost_growth=growth, soft=soft)
    longer = solve_bound(ratio, 0, -1, prior=prior, cost_growth=growth, soft=soft, horizon=3 * policy.horizon)
    assert policy.first_passage([0.5, 0.6]).mean_steps == pytest.approx(
        longer.first_passage([0.5, 0.6]).mean_steps, rel=1e-9, nan_ok=True
    )


def test_only_a_short_horizon_warns():
    with pytest.warns(ShortHorizonWarning, match="100 steps is too short"):
        assert solve_bound(horizon=100).too_short
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not solve_bound(horizon=1000).too_short


def test_only_the_reward_ratio_matters():
    assert np.array_equal(solve_bound(20, -480, -1).needed, solve_bound(50, 0, -0.1).needed)


def test_a_soft_bound_is_continuous_and_near_the_hard_one():
    def steps(soft):
        policies = [solve_bound(ratio, 0, -1, soft=soft) for ratio in np.arange(300, 700)]
        return np.array([each.first_passage([0.7]).mean_steps[0, 0] for each in policies])

    soft, hard = steps(True), steps(False)
    assert np.abs(np.diff(soft)).max() < 0.05 < 0.3 < np.abs(np.diff(hard)).max()
    assert soft == pytest.approx(hard, rel=0.1)


def test_decision_times_are_a_mixture_of_gamma_distributions():
    passage, times, rates = solve_bound().first_passage([0.5, 0.7]), np.linspace(0, 8, 60), [120, 45]
    steps = np.arange(1, passage.stopped.shape[2])
    for row, rate in enumerate(rates):
        expected = passage.stopped[row, :, 1:] @ stats.gamma.cdf(times, steps[:, None], scale=1 / rate)
        assert passage.by_time(rates, times)[row] == pytest.approx(expected, abs=1e-7)


def test_the_half_time_of_a_hyperbola_is_found_and_a_line_has_none():
    time = np.arange(100.0)
    assert fit_half_time(time, 3 * time / (time + 17)) == pytest.approx((17, 3), rel=1e-4)
    assert np.isnan(fit_half_time(time, time)).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sample": 0}, "must cost"),
        ({"error": 60}, "pay more"),
        ({"sample": -1e-9}, "limit"),
        ({"prior": (0, 1)}, "prior"),
        ({"cost_growth": -1}, "growth"),
        ({"horizon": -1}, "horizon"),
    ],
)
def test_impossible_problems_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        solve_bound(**changes)
