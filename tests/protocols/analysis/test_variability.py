"""Counts and intervals of processes whose statistics are known, and of the monkeys' neurons."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols.analysis.activity import SpikeTrains
from protocols.analysis.lip_neurons import as_sessions, neuron_tables
from protocols.analysis.threshold import threshold_tables
from protocols.analysis.variability import count_variability, interval_tables
from protocols.recordings import roitman

COUNT = 12_000
TRIALS = pd.DataFrame({"unit": np.arange(COUNT) % 2, "coherence": np.arange(COUNT) % 3 / 10, "rt": 0.9})
MILLISECONDS = np.arange(800) / 1000


def fired(rates, seed=0):
    """Poisson trains, from a rate for each trial and millisecond."""
    counts = np.random.default_rng(seed).poisson(np.broadcast_to(rates, (COUNT, 800)) / 1000)
    return SpikeTrains([MILLISECONDS.repeat(each) for each in counts])


def test_differences_between_neurons_and_coherences_are_not_variability():
    rates = 10 + 60 * TRIALS["unit"] + 200 * TRIALS["coherence"]
    table = count_variability(TRIALS, fired(rates.to_numpy()[:, None]))
    np.testing.assert_allclose(table["count"], 0.06 * 60, rtol=0.02)
    np.testing.assert_allclose(table["fano"], 1, atol=0.05)


@pytest.mark.parametrize("kind", ["random walk", "ramps of random slope"])
def test_varce_recovers_the_variance_of_the_hidden_rate(kind):
    steps = np.random.default_rng(1).normal(size=(COUNT, 800 if kind == "random walk" else 1))
    rates = (120 + (1.4 * steps.cumsum(axis=1) if kind == "random walk" else 55 * steps * MILLISECONDS)).clip(
        0
    )
    table = count_variability(TRIALS, fired(rates))
    time = table["time"].to_numpy()
    variance = 1.4**2 * 1000 * (time + 0.02) if kind == "random walk" else (55 * (time + 0.03)) ** 2
    # phi takes up whatever variance the rate has in the calmest window, so only the growth is recovered.
    hidden = 0.06**2 * variance
    np.testing.assert_allclose(table["varce"] - table["varce"].mean(), hidden - hidden.mean(), atol=0.35)
    assert table["varce"].min() == pytest.approx(0, abs=0.2)


def test_spikes_in_the_last_100_ms_before_the_saccade_are_left_out():
    trials = TRIALS[:60].assign(rt=0.41)
    spikes = SpikeTrains([[0.1, 0.2, 0.22, 0.28, *[0.32] * (each % 5)] for each in range(60)])
    table = count_variability(trials, spikes)
    assert table["time"].max() == 0.25
    np.testing.assert_allclose(table["count"], [0, 1, 1, 1, 2, 1])
    tables = interval_tables(trials, spikes)
    assert tables["irregularity"]["cv2"][0] == pytest.approx(2 * (60 - 20) / (60 + 20))
    assert tables["intervals"].query("share > 0").values.tolist() == [[0.021, 0.5], [0.061, 0.5]]


@pytest.mark.parametrize(("order", "cv2"), [(1, 1), (2, 0.75), (4, 35 / 64)])
def test_gamma_processes_have_their_cv2(order, cv2):
    trains = np.random.default_rng(2).gamma(order, 0.005 / order, (300, 250)).cumsum(axis=1)
    found = interval_tables(TRIALS[:300], SpikeTrains(trains))["irregularity"]
    assert found["cv2"][0] == pytest.approx(cv2, abs=0.015)


def test_trials_are_grouped_by_reaction_time():
    trials = pd.DataFrame(
        {"coherence": 0.1, "toward": True, "correct": 1, "rt": [0.35, 0.499, 0.5, 0.7] * 10}
    )
    spikes = SpikeTrains([[rt - 0.07] * (1 + each % 4) for each, rt in trials["rt"].items()])
    tables = threshold_tables(trials, spikes)
    np.testing.assert_allclose(tables["by_rt"][["rt_group", "rate"]], [[0.45, 40], [0.55, 60], [0.75, 80]])
    np.testing.assert_allclose(
        tables["approach"].query("rate > 0"), [[0.45, -0.07, 100], [0.55, -0.07, 150], [0.75, -0.07, 200]]
    )


def test_the_monkeys_neurons_match_an_independent_reading(data):
    tables = neuron_tables(*roitman.read_roitman_lip())
    rates = tables["convergence"].sort_values(["toward", "coherence"])["rate"]
    expected = [38.3, 36.5, 38.1, 30.9, 26.5, 26.3, 64.5, 65.0, 66.3, 64.7, 66.2, 63.3]
    np.testing.assert_allclose(rates, expected, atol=0.06)
    fano = tables["counts"].set_index("time")["fano"][[0, 0.2, 0.3, 0.4, 0.5]]
    np.testing.assert_allclose(fano, [0.87, 0.75, 0.93, 1.01, 1.12], atol=0.025)
    assert tables["irregularity"]["cv2"][0] == pytest.approx(0.87, abs=0.01)


@given(st.integers(1, 30), st.integers(1, 60), st.integers(1, 20), st.integers(1, 10))
def test_a_session_is_one_neuron_on_successive_trials(neurons, count, sessions, length):
    trains = pd.merge(
        pd.DataFrame({"unit": range(neurons)}), pd.DataFrame({"trial": range(7, 7 + count)}), "cross"
    )
    sample, length = as_sessions(trains, sessions, length), min(length, count)
    each = sample.groupby("unit")
    assert each.ngroups == min(sessions, neurons * (count // length))
    assert (each["neuron"].nunique() == 1).all()
    assert (each.size() == length).all()
    assert (each["trial"].agg(np.ptp) == length - 1).all()
    assert sample["neuron"].nunique() == min(neurons, sessions)
    assert sample["trial"].nunique() == length * min(sessions, count // length)
