import numpy as np
import pandas as pd
import pytest

from protocols.analysis.activity import SampledTrace, SpikeTrains, aligned_average
from protocols.analysis.lip import fit_lip, halves, lip_tables


def test_spikes_are_averaged_around_the_event_over_the_trials_that_are_still_valid():
    spikes = SpikeTrains([[1.0, 1.05, 1.15], [2.05, 2.12], []])
    table = aligned_average(spikes, [0, 1, 2], [0, 0.1, 0.2], event=[1, 2, 0], valid_to=[9, 2.15, 9])
    assert table["rate"].tolist() == pytest.approx([10, 5])
    assert table["sem"].tolist() == pytest.approx([10 / np.sqrt(3), 5])
    assert table["trials"].tolist() == [3, 2]


def test_a_trace_is_delayed_interpolated_and_held_within_its_own_trial():
    trace = SampledTrace(
        np.array([0.0, 2, 4, 50, 60]), np.array([0, 3]), np.array([3, 2]), step=0.1, latency=0.2
    )
    rates = trace.rate(np.array([0, 1]), np.array([[0, 0.25, 0.4, 9]] * 2), 0.02)
    np.testing.assert_allclose(rates, [[0, 1, 4, 4], [50, 55, 60, 60]])


def test_the_lip_fit_recovers_gain_offset_and_latency_and_fails_on_an_unrelated_model():
    random = np.random.default_rng(0)
    trials = pd.DataFrame({"coherence": [0.1, 0.1, 0.4, 0.4] * 100, "toward": [True, False] * 200})
    trials = trials.assign(correct=1, rt=1.0)
    slopes = (np.where(trials["toward"], 1, -1) * trials["coherence"]).to_numpy()
    ramps = (slopes[:, None] * np.tanh(np.arange(100) / 20)).ravel()

    def delayed(values):
        return lambda latency: SampledTrace(values, 100 * np.arange(400), np.full(400, 100), 0.01, latency)

    recorded = lip_tables(trials, delayed(30 + 50 * ramps + random.normal(0, 2, ramps.size))(0.27))
    fit = fit_lip(recorded, trials, delayed(ramps))
    assert (fit.gain, fit.offset, fit.latency) == pytest.approx((50, 30, 0.27), rel=0.01)
    assert fit.r2 > 0.99
    assert fit_lip(recorded, trials, delayed(random.random(ramps.size))).r2 < 0.1


def test_halves_balance_neurons_and_never_share_a_trial():
    rows = pd.DataFrame({"unit": [0, 1] * 4, "coherence": 0.1, "rt": np.arange(8.0)})
    assert [half["unit"].tolist() for half in halves(rows)] == [[0, 0, 1, 1]] * 2
    first, second = halves(rows.assign(trial=np.arange(8) // 2))
    assert (set(first["trial"]), set(second["trial"])) == ({0, 2}, {1, 3})
