from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from protocols.fitting.likelihood import Cells, kept_density
from protocols.fitting.model import RANGES, BoundModel, pool_rates
from protocols.papers.huang_rao2013.settings import BoundSettings
from protocols.runs.settings import resolve

MODEL = BoundModel(1000, 5, 120, 1.2, 0.3, 0.04, 0.02, window=4)


def within(name):
    return st.floats(RANGES[name].low, RANGES[name].high)


def test_the_density_is_gamma_decision_times_plus_a_log_normal_delay_plus_lapses():
    rates = np.array([60 * (1 + 2 * 0.12), 60 * (1 - 0.12)])
    stopped = MODEL.policy.first_passage([rates[0] / rates.sum()]).stopped[0, :, 1:]
    fine = np.arange(0.00025, 3, 0.0005)
    decided = stopped @ stats.gamma.pdf(
        fine, np.arange(1, stopped.shape[1] + 1)[:, None], scale=1 / rates.sum()
    )
    delay = stats.lognorm(0.132747, scale=0.297368)
    assert (delay.mean(), delay.std()) == pytest.approx((0.3, 0.04), rel=1e-4)
    rt = np.array([0.1, 0.333, 0.457, 0.8, 1.234])
    expected = 0.98 * decided @ delay.pdf(rt - fine[:, None]) * 0.0005 + 0.02 / 8
    for outcome in (0, 1):
        cells = [
            Cells.of(pd.DataFrame({"coherence": [0.1], "correct": 1 - outcome, "rt": each})) for each in rt
        ]
        assert [np.exp(-each.nll(MODEL)) for each in cells] == pytest.approx(expected[outcome], rel=0.01)


@given(
    st.floats(5, 2e4), st.floats(3, 1e4), st.floats(30, 2000), within("coherence_gain"), st.floats(0.01, 0.08)
)
def test_no_parameters_make_or_lose_probability(ratio, growth, rate, gain, spread):
    model = BoundModel(ratio, growth, rate, gain, 0.5, spread, 0.05, window=30)
    density = model.density([0, 0.05, 1])
    assert (density > 0).all()
    assert density.sum(axis=(1, 2)) * 0.01 == pytest.approx(1, abs=1e-3)
    assert density[0, 0] == pytest.approx(density[0, 1])


def test_a_cut_distribution_sums_to_one():
    density = kept_density(MODEL, np.array([0, 0.5]), (0.405, 0.705))
    assert density[:, :, 41:71].sum(axis=(1, 2)) * 0.01 == pytest.approx(1)


@given(*map(within, RANGES))
def test_any_fitted_model_can_drive_the_circuit(ratio, growth, rate, gain, delay, spread, lapse, prior):
    model = BoundModel(ratio, growth, rate, gain, delay, spread, lapse, prior)
    coherences = [0, 0.1, 0.2]
    settings = resolve(BoundSettings, model.circuit_parameters(coherences))
    assert settings.pool_rates(coherences) == pytest.approx(pool_rates(rate, gain, coherences), abs=1e-9)


def test_resamples_keep_each_coherences_trials():
    random = np.random.default_rng(1)
    trials = pd.DataFrame(
        {"coherence": [0] * 30 + [0.1] * 70, "correct": 1, "rt": random.uniform(0.4, 1, 100)}
    )
    cells = Cells.of(trials)
    again = cells.resampled(random)
    assert np.bincount(again.level, again.count).tolist() == [30, 70]
    assert again.nll(replace(MODEL, lapse=0)) != cells.nll(replace(MODEL, lapse=0))
