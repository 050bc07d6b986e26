"""Least squares scored on held-out folds, and intervals over clusters of trials."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

NEGLIGIBLE = 1e-9  # share of a column's variance
COVERAGE = 0.95


class HeldOut(NamedTuple):
    """Each row's ``predicted`` value, and each fold's ``slopes``, from the fit that left that fold out."""

    predicted: np.ndarray
    slopes: np.ndarray


class FoldedRegression:
    """Regressions of one ``response``, with an intercept, on any of the columns of ``design``.

    ``folds`` numbers each row's fold from 0. Slopes are in the units of the arrays as they were given.
    """

    def __init__(self, design: ArrayLike, response: ArrayLike, folds: ArrayLike) -> None:
        values, self.folds = np.column_stack([design, response]).astype(float), np.asarray(folds)
        # A shift changes no prediction, and keeps the sums of squares exact.
        self._shift = np.median(values, axis=0)
        self._values = values - self._shift
        sizes = np.bincount(self.folds)
        parts = np.split(self._values[np.argsort(self.folds, kind="stable")], np.cumsum(sizes)[:-1])
        sums, products = np.array([each.sum(axis=0) for each in parts]), np.array([a.T @ a for a in parts])
        rest = (sizes.sum() - sizes)[:, None]
        self._means = (sums.sum(axis=0) - sums) / rest
        self._covariances = (products.sum(axis=0) - products) / rest[:, :, None] - (
            self._means[:, :, None] * self._means[:, None, :]
        )
        self._whole = np.atleast_2d(np.cov(self._values, rowvar=False, bias=True))

    def held_out(self, columns: Sequence[int]) -> HeldOut:
        chosen = np.asarray(columns, dtype=int)
        slopes = self._solve(self._covariances, chosen)
        intercepts = self._means[:, -1] - (slopes * self._means[:, chosen]).sum(axis=1) + self._shift[-1]
        predicted = intercepts[self.folds] + np.einsum(
            "ij,ij->i", self._values[:, chosen], slopes[self.folds]
        )
        return HeldOut(predicted, slopes)

    def slopes(self, columns: Sequence[int]) -> np.ndarray:
        """Those of the fit to all rows."""
        return self._solve(self._whole[None], np.asarray(columns, dtype=int))[0]

    def independent(self, columns: Sequence[int]) -> list[int]:
        """Without each column that is constant, or that those before it determine."""
        kept, left = [], self._whole.copy()
        for column in columns:
            if left[column, column] > NEGLIGIBLE * self._whole[column, column] > 0:
                kept.append(column)
                left -= np.outer(left[column], left[column]) / left[column, column]
        return kept

    def _solve(self, covariances: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """A column that is constant in a fit gets no slope, and columns that coincide share one."""
        if not chosen.size:
            return np.empty((len(covariances), 0))
        variances = covariances[:, chosen, chosen]
        scales = np.where(variances > NEGLIGIBLE * self._whole[chosen, chosen], variances, np.inf) ** -0.5
        correlations = covariances[:, chosen[:, None], chosen] * scales[:, :, None] * scales[:, None, :]
        inverses = np.linalg.pinv(correlations, NEGLIGIBLE, hermitian=True)
        return scales * np.einsum("fij,fj->fi", inverses, scales * covariances[:, chosen, -1])


def pseudo_values(whole: np.ndarray, left_out: np.ndarray) -> np.ndarray:
    """One value for each fold. Their mean is ``whole``, and their standard error is the jackknife's."""
    return whole + (len(left_out) - 1) * (left_out.mean(axis=0) - left_out)


def ratio_interval(above: ArrayLike, below: ArrayLike, clusters: ArrayLike) -> tuple[float, float, float]:
    """The sum of ``above`` over that of ``below``, with Student's 95% interval over independent ``clusters``."""
    numbers = np.unique(clusters, return_inverse=True)[1]
    tops, bottoms = np.bincount(numbers, np.asarray(above)), np.bincount(numbers, np.asarray(below))
    count, ratio = len(tops), float(tops.sum() / bottoms.sum())
    if count < 2:
        return ratio, np.nan, np.nan
    error = np.sqrt(count / (count - 1) * ((tops - ratio * bottoms) ** 2).sum()) / bottoms.sum()
    margin = float(stdtrit(count - 1, (1 + COVERAGE) / 2) * error)
    return ratio, ratio - margin, ratio + margin


def contiguous_folds(groups: ArrayLike, most: int) -> np.ndarray:
    """Up to ``most`` folds, numbered from 0, of neighbouring ``groups``. No group is split."""
    _, first, numbers = np.unique(groups, return_index=True, return_inverse=True)
    ranks = first.argsort().argsort()[numbers]
    return ranks * min(most, len(first)) // len(first)
