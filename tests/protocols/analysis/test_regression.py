import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from protocols.analysis.regression import FoldedRegression, contiguous_folds, pseudo_values, ratio_interval
from protocols.analysis.windows import SampledSignal, window_rates


@pytest.fixture
def problem():
    random = np.random.default_rng(0)
    design = random.normal([0, 1e6, 0], [1, 3, 1e-4], (200, 3))
    return design, design @ [1, -0.5, 2e4] + random.normal(size=200), random.integers(5, size=200)


def test_predictions_and_slopes_are_those_of_scikit_learn(problem):
    design, response, folds = problem
    regression, scaled = FoldedRegression(*problem), design / design.std(axis=0)
    for columns in ([0, 1, 2], [2]):
        expected = cross_val_predict(
            LinearRegression(), scaled[:, columns], response, groups=folds, cv=LeaveOneGroupOut()
        )
        np.testing.assert_allclose(regression.held_out(columns).predicted, expected, rtol=0, atol=1e-6)
    whole = LinearRegression().fit(scaled, response).coef_ / design.std(axis=0)
    np.testing.assert_allclose(regression.slopes([0, 1, 2]), whole)
    assert regression.held_out([]).predicted[folds == 1] == pytest.approx(response[folds != 1].mean())


def test_a_folds_responses_do_not_reach_its_predictions(problem):
    design, response, folds = problem
    before, after = (
        FoldedRegression(design, each, folds).held_out([0, 1, 2]).predicted
        for each in (response, response + (folds == 2) * 50 * design[:, 0])
    )
    np.testing.assert_allclose(after[folds == 2], before[folds == 2], rtol=0, atol=1e-6)
    assert np.abs(after - before)[folds != 2].mean() > 1


def test_constant_and_repeated_columns_change_nothing(problem):
    design, response, folds = problem
    only_in_one_fold = (folds == 0) * design[:, 2]
    wider = np.column_stack([design[:, :2], np.full(200, 0.1), 2 * design[:, 0] + 1, only_in_one_fold])
    regression = FoldedRegression(wider, response, folds)
    assert regression.independent(range(5)) == [0, 1, 4]
    plain, repeated, rare = (regression.held_out(each).predicted for each in ([0, 1], range(4), range(5)))
    np.testing.assert_allclose(repeated, plain, rtol=0, atol=1e-6)
    np.testing.assert_allclose(rare[folds == 0], plain[folds == 0], rtol=0, atol=1e-6)


def test_the_interval_of_equal_clusters_is_students():
    values = np.array([1.0, 4, 2, 7, 3, 3])
    expected = stats.ttest_1samp([2.5, 4.5, 3], 0).confidence_interval()
    assert ratio_interval(values, np.ones(6), [5, 5, 9, 9, 0, 0]) == pytest.approx((values.mean(), *expected))
    assert np.isnan(ratio_interval([1], [2], [0])[1])


def test_the_pseudo_values_of_a_mean_are_its_values():
    values = np.array([1.0, 4, 2, 7])
    np.testing.assert_allclose(pseudo_values(values.mean(), (values.sum() - values) / 3), values)


def test_folds_are_runs_of_whole_groups():
    assert contiguous_folds([7, 7, 3, 9, 9, 1], 2).tolist() == [0, 0, 0, 1, 1, 1]
    assert contiguous_folds([7, 7, 3], 10).tolist() == [0, 0, 1]


def test_a_window_holds_its_start_and_not_its_stop():
    starts = np.array([0.1 + 0.2, 1.0, np.nan])
    rates = window_rates(np.array([0.3, 0.4, 0.8, 5]), starts, starts + 0.5)
    np.testing.assert_allclose(rates, [4, 0, np.nan])


def test_a_window_that_is_partly_unrecorded_has_no_mean():
    values = np.arange(20.0)
    values[[5, 8, 9]] = np.nan
    starts = np.array([0, 0.4, 0.8, 1.8, -0.2, np.nan])
    means = SampledSignal(np.arange(20) / 10, values).means(starts, starts + 0.4)
    np.testing.assert_allclose(means, [1.5, 17 / 3, np.nan, np.nan, np.nan, np.nan])
