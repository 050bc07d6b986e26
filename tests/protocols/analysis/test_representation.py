import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.metrics import explained_variance_score, log_loss
from sklearn.preprocessing import StandardScaler

from populations.errors import InputError
from protocols.analysis import representation as analysis
from protocols.analysis.dynamics import fixed_points, free_run, memory


@pytest.fixture(scope="module")
def neurons():
    """Spike counts of 12 neurons, one of them silent, that are tuned to five states; in two sessions."""
    random = np.random.default_rng(0)
    tuning = random.gamma(2, 1.5, (5, 12)) * (np.arange(12) > 0)
    states = random.integers(5, size=(2, 1500))
    return [(random.poisson(tuning[each]), each) for each in states]


def test_belief_r2_agrees_with_scikit_learn(neurons):
    (fit, fit_states), (test, states) = neurons
    read = LinearRegression().fit(fit, np.eye(5)[fit_states]).predict(test)
    expected = explained_variance_score(np.eye(5)[states], read, multioutput="variance_weighted")
    assert analysis.belief_r2(fit, np.eye(5)[fit_states], test, np.eye(5)[states]) == pytest.approx(expected)


def test_the_decoder_agrees_with_scikit_learn(neurons):
    (fit, fit_states), (test, states) = neurons
    scale = StandardScaler().fit(fit).transform
    outside = LogisticRegression(C=1, max_iter=10_000, tol=1e-8).fit(scale(fit), fit_states)
    names = np.array(list("abcde"))
    decoder = analysis.StateDecoder.fit(fit, names[fit_states])
    expected = -log_loss(states, outside.predict_proba(scale(test)))
    assert decoder.log_likelihood(test, names[states]) == pytest.approx(expected, abs=1e-3)
    assert decoder.log_likelihood(test[:1], ["z"]) == -np.inf


def test_components_agree_with_scikit_learn(neurons):
    counts = neurons[0][0]
    ours, outside = analysis.Components.fit(counts), PCA(2).fit(counts)
    np.testing.assert_allclose(ours.explained, outside.explained_variance_ratio_)
    np.testing.assert_allclose(np.abs(ours.project(counts)), np.abs(outside.transform(counts)), atol=1e-8)


def test_a_clock_predicts_its_reward_and_a_constant_does_not():
    clock = np.tile(np.eye(4), (50, 1))
    rewards = clock[:, 0]
    timed = analysis.prediction_errors(clock, rewards, clock, rewards, 0.9)
    blind = analysis.prediction_errors(clock[:, :1] * 0, rewards, clock[:, :1] * 0, rewards, 0.9)
    assert np.abs(timed[1:]).max() < 1e-9
    assert analysis.rpe_error(blind, timed) == pytest.approx(3 / 16, abs=0.01)
    assert analysis.rpe_error(blind, timed, rewards > 0) == pytest.approx(9 / 16, abs=0.01)


def test_noise_scales_with_each_unit(neurons):
    counts = neurons[0][0]
    noise = analysis.with_noise(counts, 0.05, np.random.default_rng(0)) - counts
    np.testing.assert_allclose(noise.std(axis=0), 0.05 * counts.std(axis=0), rtol=0.08)


def test_an_event_counts_only_until_the_next():
    means = analysis.event_average(np.arange(10.0)[:, None], [0, 5], 7, until=[2])[:, 0]
    np.testing.assert_array_equal(means, [2.5, 3.5, 7, 8, 9, np.nan, np.nan])
    shuffled = np.tile(np.eye(3)[:, [2, 0, 1]], (2, 1))
    np.testing.assert_array_equal(analysis.time_tuning(shuffled, [0, 3], 5 * shuffled, [0, 3], 3), np.eye(3))


def test_fixed_points_of_a_bistable_unit_a_rotation_and_a_recording():
    points = fixed_points([[0.1], [2], [-0.3]], lambda z: np.tanh(2 * z))
    np.testing.assert_allclose(points, [[0.957504], [-0.957504]], atol=1e-6)
    assert fixed_points([[1, 0]], lambda z: z @ [[0, 1], [-1, 0]]).shape == (0, 2)
    recorded = np.array([[0, 0, 0, 0, 2, 5, 5.01, 3]]).T
    np.testing.assert_allclose(fixed_points(recorded, tolerance=0.1, apart=0.5), [[0], [5.01]])


def test_memory_of_a_halving():
    # 2^-10 is the first power under 1e-3, and the event is step 1.
    assert memory(free_run(lambda z: z / 2, [1.0]), [0]) == 11
    assert memory([[0], [1], [0]], [0]) == 3
    assert memory(np.ones((20, 1)), [0]) == 21


@pytest.mark.parametrize(
    ("activity", "message"),
    [
        (np.zeros(4), "one row for each time bin"),
        ([[0], [1], [np.nan], [0]], "row 2, column 0"),
        (np.zeros((3, 1)), "3 time bins"),
        (np.zeros((4, 2)), "fitting session had 2"),
        ([["a"]], "matrix of numbers"),
    ],
)
def test_bad_activity_is_named(activity, message):
    with pytest.raises(InputError, match=message):
        analysis.belief_r2(activity, np.eye(4), np.ones((4, 1)), np.eye(4))
