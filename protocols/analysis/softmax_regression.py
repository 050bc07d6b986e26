"""Multinomial logistic regression, quick enough to run on hundreds of networks.

Units are strongly correlated and neighbouring states are confused, so plain L-BFGS takes hundreds of steps.
This is Newton's method, with each step solved by conjugate gradients under an estimate of the Hessian.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.linalg import LinearOperator, cg

ENOUGH = 2e-4  # expected gain in log-likelihood a row, below which a step is the last
MOST_STEPS, INNER_STEPS = 100, 3
ROWS_A_PAIR = 250  # that stand for all rows in which two classes compete
LARGEST_BLOCK = 3000  # weights whose Hessian is factorised together
LOWEST_SCORE = -40  # lower ones would give subnormal numbers, which are slow


def fit_softmax(design: np.ndarray, labels: np.ndarray, classes: int) -> np.ndarray:
    """Weights (column, class) that minimise the summed log loss plus half their squares, offsets aside.

    The last column of ``design`` holds ones.
    """
    problem = _Problem(design, labels)
    weights = np.zeros((classes, design.shape[1]))
    weights[:, -1] = np.log(np.bincount(labels, minlength=classes))
    cost, chances = problem.predict(weights)
    for _ in range(MOST_STEPS):
        move, gain = problem.newton_step(weights, chances)
        size, (reached, chances) = 1.0, problem.predict(weights + move)
        # Far from the optimum a full step overshoots; as classes separate, it falls short.
        for factor in (2.0, 0.5) if reached < cost else (0.5,):
            while size > 1e-6 and (tried := problem.predict(weights + factor * size * move))[0] < reached:
                size, (reached, chances) = factor * size, tried
            if size != 1:
                break
        if not reached < cost:
            break
        weights, cost = weights + size * move, reached
        if gain < ENOUGH * len(design):
            break
    return weights.T


class _Problem:
    def __init__(self, design: np.ndarray, labels: np.ndarray) -> None:
        self.design = design.astype(np.float32)
        self.by_column = np.ascontiguousarray(self.design.T)
        self.chosen = labels, np.arange(len(labels))
        self.penalty = np.append(np.ones(design.shape[1] - 1), 0)

    def predict(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """The cost, and the probabilities (class, row)."""
        scores = weights.astype(np.float32) @ self.by_column
        scores -= scores.max(axis=0)
        fit = scores[self.chosen].sum(dtype=float)
        total = np.exp(np.maximum(scores, LOWEST_SCORE, out=scores), out=scores).sum(axis=0)
        scores /= total
        return np.log(total).sum(dtype=float) - fit + 0.5 * (self.penalty * weights**2).sum(), scores

    def newton_step(self, weights: np.ndarray, chances: np.ndarray) -> tuple[np.ndarray, float]:
        """The move, and the fall in cost that it promises."""
        residuals = chances.copy()
        residuals[self.chosen] -= 1
        gradient = (residuals @ self.design + self.penalty * weights).ravel()
        factors = [
            cho_factor(block.T, overwrite_a=True, check_finite=False) for block in self._blocks(chances)
        ]
        edges = np.cumsum([len(factor) for factor, _ in factors])[:-1]

        def curve(direction: np.ndarray) -> np.ndarray:
            matrix = direction.reshape(weights.shape)
            shifts = matrix.astype(np.float32) @ self.by_column
            shifts -= np.einsum("kn,kn->n", shifts, chances)
            shifts *= chances
            return (shifts @ self.design + self.penalty * matrix).ravel()

        def uncurve(slope: np.ndarray) -> np.ndarray:
            pieces = zip(factors, np.split(slope, edges), strict=True)
            return np.concatenate([cho_solve(factor, piece, check_finite=False) for factor, piece in pieces])

        hessian, estimate = (
            LinearOperator((weights.size,) * 2, each, dtype=float) for each in (curve, uncurve)
        )
        move, _ = cg(hessian, -gradient, maxiter=INNER_STEPS, M=estimate)
        return move.reshape(weights.shape), -0.5 * gradient @ move

    def _blocks(self, chances: np.ndarray) -> list[np.ndarray]:
        """The Hessian is a sum over pairs of classes, of the rows weighted by both probabilities."""
        classes, columns = len(chances), self.penalty.size
        together = max(LARGEST_BLOCK // columns, 1)
        sizes = np.bincount(np.arange(classes) // together)
        blocks = [np.eye(size * columns).reshape(size, columns, size, columns) for size in sizes]
        for first in range(classes):
            rows = np.flatnonzero(chances[first] > 1e-3)
            shares = np.cumsum(chances[first + 1 :, rows] * chances[first, rows], axis=1, dtype=float)
            for second, share in enumerate(shares if rows.size else (), first + 1):
                if share[-1] < 1e-2:
                    continue
                marks = (np.arange(ROWS_A_PAIR) + 0.5) * share[-1] / ROWS_A_PAIR
                sample = self.design[rows[share.searchsorted(marks)]].astype(float)
                curvature = sample.T @ sample * (share[-1] / ROWS_A_PAIR)
                (group, a), (other, b) = divmod(first, together), divmod(second, together)
                blocks[group][a, :, a] += curvature
                blocks[other][b, :, b] += curvature
                if group == other:
                    blocks[group][a, :, b] -= curvature
                    blocks[group][b, :, a] -= curvature
        return [block.reshape(len(block) * columns, -1) for block in blocks]
