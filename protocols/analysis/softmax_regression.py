"""Multinomial logistic regression, quick enough to run on hundreds of networks.

Units are strongly correlated, so L-BFGS on the raw weights takes hundreds of steps. Here it works in
coordinates that even out each class's curvature, and starts from the fit to a sample of the rows.
"""

import numpy as np
from scipy.optimize import minimize

SAMPLED = 7  # the first fit takes every seventh row
STEPS_A_ROUND, MOST_ROUNDS = 10, 200
ENOUGH = 5e-4  # gain in log-likelihood a row, below which a round is the last
LOWEST_SCORE = -50  # lower ones would give subnormal numbers, which are slow


def fit_softmax(design: np.ndarray, labels: np.ndarray, classes: int) -> np.ndarray:
    """Weights (column, class) that minimise the summed log loss plus half their squares, but for the last row's."""
    weights = np.zeros((classes, design.shape[1]))
    sample = slice(None, None, SAMPLED)
    if np.bincount(labels[sample], minlength=classes).min() >= SAMPLED:
        weights = _Problem(design[sample], labels[sample], 1 / SAMPLED).solve(weights)
    return _Problem(design, labels, 1).solve(weights).T


class _Problem:
    def __init__(self, design: np.ndarray, labels: np.ndarray, penalty: float) -> None:
        self.design = design.astype(np.float32)
        self.by_column = np.ascontiguousarray(self.design.T)
        self.chosen = labels, np.arange(len(labels))
        self.penalty = np.append(np.full(design.shape[1] - 1, penalty), 0)

    def solve(self, weights: np.ndarray) -> np.ndarray:
        cost, chances = self._predict(weights)
        for _ in range(MOST_ROUNDS):
            axes = np.array([self._axes(chance, len(chances)) for chance in chances])
            start, options = np.zeros(weights.size), {"maxiter": STEPS_A_ROUND}
            move = minimize(self._objective, start, (weights, axes), "L-BFGS-B", jac=True, options=options).x
            weights = weights + np.einsum("kij,kj->ki", axes, move.reshape(weights.shape))
            before, (cost, chances) = cost, self._predict(weights)
            if before - cost < ENOUGH * len(self.design):
                break
        return weights

    def _axes(self, chance: np.ndarray, classes: int) -> np.ndarray:
        variance = chance * (1 - chance)
        rows = np.flatnonzero(variance > 0.02 / classes)
        scaled = self.design[rows].astype(float) * np.sqrt(variance[rows])[:, None]
        curvature = scaled.T @ scaled + self.penalty[0] * np.eye(self.penalty.size)
        return np.linalg.inv(np.linalg.cholesky(curvature)).T

    def _predict(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores = weights.astype(np.float32) @ self.by_column
        scores -= scores.max(axis=0)
        fit = scores[self.chosen].sum(dtype=float)
        total = np.exp(np.maximum(scores, LOWEST_SCORE, out=scores), out=scores).sum(axis=0)
        scores /= total
        return np.log(total).sum(dtype=float) - fit + 0.5 * (self.penalty * weights**2).sum(), scores

    def _objective(self, move: np.ndarray, origin: np.ndarray, axes: np.ndarray) -> tuple[float, np.ndarray]:
        weights = origin + np.einsum("kij,kj->ki", axes, move.reshape(origin.shape))
        cost, residuals = self._predict(weights)
        residuals[self.chosen] -= 1
        return cost, np.einsum("kij,ki->kj", axes, residuals @ self.design + self.penalty * weights).ravel()
