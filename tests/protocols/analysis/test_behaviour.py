import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols.analysis.behaviour import Weibull, by_coherence, fit_timing, fit_weibull, learning_curve


def test_by_coherence_on_a_table_worked_by_hand():
    trials = pd.DataFrame(
        {
            "coherence": [0.5, 0.1, 0.1, 0.1, 0.1],
            "choice": [0, 0, 1, 1, None],
            "correct": [1, 1, 1, 0, 0],
            "rt": [0.3, 0.5, 0.7, 0.9, 9.0],
        }
    )
    weak, strong = by_coherence(trials).to_dict("records")
    assert (weak["trials"], weak["no_response"], strong["trials"]) == (3, 1, 1)
    measures = [weak[name] for name in ("accuracy", "rt_correct", "rt_correct_sem", "rt_error")]
    assert measures == pytest.approx([2 / 3, 0.6, 0.1, 0.9])
    assert np.isnan(strong["rt_error"])


@given(st.floats(0.03, 0.3), st.floats(0.8, 2.5), st.sampled_from([0.5, 0.25]))
def test_a_weibull_is_recovered_from_its_own_accuracies(threshold, slope, chance):
    coherence = np.array([0, 0.016, 0.032, 0.064, 0.128, 0.256, 0.512])
    accuracy = Weibull(threshold, slope, chance)(coherence)
    fit = fit_weibull(pd.DataFrame({"coherence": coherence, "trials": 100, "accuracy": accuracy}), chance)
    assert (fit.threshold, fit.slope) == pytest.approx((threshold, slope), rel=1e-3)


def test_timing_is_a_line_and_refuses_what_would_mean_nothing():
    timing = fit_timing([10, 20, 40, np.nan], [0.4, 0.5, 0.7, 1])
    assert (timing.step, timing.non_decision) == pytest.approx((0.01, 0.3))
    for steps in ([40, 20, 10], [5, 5, 5], [10, 20, np.nan]):
        assert np.isnan(fit_timing(steps, [0.4, 0.5, 0.7]).step)


def test_a_learning_curve_is_block_means():
    curve = learning_curve([0, 2, 4, 8], points=2)
    assert curve[["trial", "mean"]].to_numpy().tolist() == [[0.5, 1], [2.5, 6]]
