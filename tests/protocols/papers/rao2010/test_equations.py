"""The circuit against the paper's equations, worked again in plain Python from the recorded samples and actions."""

import numpy as np
import pytest

from protocols import run
from protocols.papers.rao2010.maps import Maps
from protocols.runs.finding import find_protocol
from protocols.runs.settings import resolve

TRAINING = 150
TRACED = {"train_trials": TRAINING, "test_trials": 300, "record.early_probes": TRAINING}


@pytest.fixture(scope="module")
def known():
    fast = {
        "striatum.centre_rate": 2e-5,
        "actor.temperature": 2,
        "basis.start": "random",
        "basis.spread": 0.5,
    }
    return run(
        "known-coherence", TRACED | fast | {"coherences": (0.2, 0.6, 1), "point_coherences": ()}, seed=7
    )


@pytest.fixture(scope="module")
def timed():
    return run(
        "deadline", TRACED | {"striatum.centre_rate": 2e-6, "critic.rate": 2e-4, "deadline": 6}, seed=7
    )


def tick_columns(finished, *names):
    """Each trial's columns, once for each of its ticks."""
    rows = finished.trials.iloc[finished.traces["probe/trial"]]
    return [rows[name].to_numpy() for name in names]


def filtered(finished, likelihood):
    """Eq. 2, with states that never change."""
    probe, beliefs = finished.traces.under("probe"), []
    (coherences,) = tick_columns(finished, "coherence")
    for tick, sample, coherence in zip(probe["tick"], probe["mt"], coherences, strict=True):
        belief = np.ones_like(likelihood(0, coherence)) if tick == 0 else beliefs[-1]
        if sample.any():
            belief = belief * likelihood(sample.argmax(), coherence)
        beliefs.append(belief / belief.sum())
    return np.array(beliefs)


def gaussians(belief, centres, variance):
    return np.exp(-((belief[:, None] - centres) ** 2).sum(axis=0) / variance)


def replay(finished, sets, time_cells=lambda tick: []):
    """Eq. 6, 7 and 9. ``sets`` gives the beliefs over time and the first centres of each additive set."""
    given, probe = finished.parameters, finished.traces.under("probe")
    variance, points = given["basis"]["variance"], given["basis"]["points"]
    centres = [start.copy() for _, start in sets]
    units = len(sets) * points + len(time_cells(0))
    value, action, errors = np.zeros(units), np.zeros((units, 3)), []
    steps, earned = tick_columns(finished, "steps", "reward")
    last = None
    for row, tick in enumerate(probe["tick"]):
        ends = tick == steps[row] + 1
        reward = 0 if tick == 0 else earned[row] + steps[row] if ends else -1
        beliefs = [history[row] for history, _ in sets]
        activity = np.concatenate([*map(gaussians, beliefs, centres, [variance] * 2), time_cells(tick)])
        expected = 0 if ends else activity @ value
        error = reward + expected - (last["value"] if tick else 0)
        if tick and probe["trial"][row] < TRAINING:
            pulls = (value * last["activity"])[: len(sets) * points].reshape(-1, points)
            for each, pull, belief in zip(centres, pulls, last["beliefs"], strict=True):
                each += (
                    given["striatum"]["centre_rate"] * error * pull * 2 * (belief[:, None] - each) / variance
                )
            value += given["critic"]["rate"] * error * last["activity"]
            rate = given["actor"]["rate"] / given["actor"]["temperature"]
            action[:, int(probe["action"][row - 1])] += rate * error * last["activity"]
        last = {"value": expected, "activity": activity, "beliefs": beliefs}
        errors.append(error)
    return np.array(errors), value, action, centres


def test_known_coherence_beliefs_are_the_exact_posterior(known):
    exact = filtered(known, lambda seen, c: np.where(np.arange(2) == seen, 1 + c, 1 - c) / 2)
    assert np.ptp(exact[:, 0]) == 1
    np.testing.assert_allclose(known.traces["probe/belief"], exact, atol=1e-9)


def test_joint_and_marginal_beliefs_are_the_exact_posterior(timed):
    left_is_seen = np.array([0.54, 0.8, 0.46, 0.2])  # left 8%, left 60%, right 8%, right 60%
    exact = filtered(timed, lambda seen, _: 1 - left_is_seen if seen else left_is_seen)
    probe = timed.traces.under("probe")
    np.testing.assert_allclose(probe["joint_belief"], exact, atol=1e-9)
    np.testing.assert_allclose(probe["belief"][:, 0], exact[:, 0] + exact[:, 1], atol=1e-9)
    np.testing.assert_allclose(probe["easy_belief"], exact[:, 1] + exact[:, 3], atol=1e-9)


def test_errors_weights_and_belief_points_follow_equations_7_and_9(known):
    start, weights = known.traces["start_weights/striatum/centres"], known.traces.under("weights")
    errors, value, action, (centres,) = replay(known, [(known.traces["probe/belief"], start)])
    assert np.abs(centres - start).max() > 0.01
    np.testing.assert_allclose(known.traces["probe/dopamine"], errors, atol=1e-8)
    np.testing.assert_allclose(weights["critic/value"], value, atol=1e-9)
    np.testing.assert_allclose(weights["actor/action"], action, atol=1e-9)
    np.testing.assert_allclose(weights["striatum/centres"], centres, atol=1e-9)


def test_additive_sets_and_geometric_time_cells_follow_example_3(timed):
    probe, weights = timed.traces.under("probe"), timed.traces.under("weights")
    even, times = np.array([np.linspace(0, 1, 65), np.linspace(1, 0, 65)]), 1.25 ** np.arange(1, 66)
    coherence = np.column_stack([probe["easy_belief"], 1 - probe["easy_belief"]])
    errors, value, action, centres = replay(
        timed,
        [(probe["belief"], even), (coherence, even)],
        lambda tick: np.exp(-((tick - times) ** 2) / times),
    )
    assert np.abs(value[130:]).max() > 0.1
    assert np.abs(centres[1] - even).max() > 1e-3
    np.testing.assert_allclose(probe["dopamine"], errors, atol=1e-7)
    np.testing.assert_allclose(weights["critic/value"], value, atol=1e-9)
    np.testing.assert_allclose(weights["actor/action"], action, atol=1e-9)
    np.testing.assert_allclose(weights["striatum/centres"][:2, :65], centres[0], atol=1e-9)
    np.testing.assert_allclose(weights["striatum/centres"][2:, 65:130], centres[1], atol=1e-9)


@pytest.mark.parametrize("name", ["known", "timed"])
def test_the_drawn_value_and_policy_are_the_circuits(name, request):
    finished = request.getfixturevalue(name)
    maps = Maps.of(finished.traces, resolve(find_protocol(finished.protocol).settings, finished.parameters))
    frozen = {
        key: each[finished.traces["probe/trial"] >= TRAINING]
        for key, each in finished.traces.under("probe").items()
    }
    state = frozen["belief"][:, 0], frozen.get("easy_belief", 0.5), frozen["tick"]
    np.testing.assert_allclose(maps.value(*state), frozen["value"], atol=1e-8)
    policy = maps.policy(*state)
    surplus = np.bincount(frozen["action"].astype(int)) - policy.sum(axis=0)
    assert (np.abs(surplus) < 4 * np.sqrt((policy * (1 - policy)).sum(axis=0))).all()


def test_a_missed_deadline_stays_as_a_row_with_no_choice(timed):
    missed = timed.trials[timed.trials["choice"].isna()]
    assert len(missed) > 0
    assert timed.trials["steps"].max() == 6
    assert set(missed["reward"]) == {-2006}
    assert timed.metrics["missed_share"] == (missed["phase"] == "test").sum() / 300
