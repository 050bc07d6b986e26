"""How belief-like is a population's activity? (Hennig et al. 2023, Eq. 13-17)

Activity is any matrix (time bins, units), from a model or from recorded neurons. Every score is fitted on
one session and taken on another.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_softmax

from circuits.ideal.lstd import lstd, td_errors
from populations.errors import InputError
from protocols.analysis.softmax_regression import fit_softmax

__all__ = [
    "Components",
    "StateDecoder",
    "belief_r2",
    "belief_readout",
    "event_average",
    "prediction_errors",
    "rpe_error",
    "time_tuning",
    "with_noise",
]


def with_noise(activity: ArrayLike, gain: float, random: np.random.Generator) -> np.ndarray:
    """Add Gaussian noise of ``gain`` times each unit's standard deviation.

    Without noise, a regression reads beliefs out of differences far too small for a neuron to use.
    """
    matrix = as_activity(activity)
    return matrix + gain * matrix.std(axis=0) * random.standard_normal(matrix.shape)


def prediction_errors(
    fit_activity: ArrayLike,
    fit_rewards: ArrayLike,
    activity: ArrayLike,
    rewards: ArrayLike,
    discount: float,
    *,
    on_arrival: bool = True,
) -> np.ndarray:
    """The TD error in each bin of ``activity``, with value weights from LSTD on the fitting session."""
    weights = lstd(as_activity(fit_activity), fit_rewards, discount, on_arrival=on_arrival)
    values = _with_ones(as_activity(activity, weights.size - 1)) @ weights
    return td_errors(values, _one_per_bin(rewards, len(values), "rewards"), discount, on_arrival=on_arrival)


def rpe_error(errors: ArrayLike, reference: ArrayLike, bins: ArrayLike | None = None) -> float:
    """The mean squared difference of two series of TD errors: over all bins, or those that ``bins`` selects."""
    ours = np.asarray(errors, dtype=float)
    squares = np.square(ours - _one_per_bin(reference, len(ours), "reference errors"))
    chosen = squares if bins is None else squares[np.asarray(bins)]
    known = chosen[~np.isnan(chosen)]
    return float(known.mean()) if known.size else np.nan


def belief_readout(fit_activity: ArrayLike, fit_beliefs: ArrayLike, activity: ArrayLike) -> np.ndarray:
    """The beliefs (bin, state) that linear regression reads from ``activity`` (Eq. 14)."""
    fitted = as_activity(fit_activity)
    mean = fitted.mean(axis=0)
    design = _with_ones(fitted - mean)
    targets = _one_per_bin(as_activity(fit_beliefs, name="beliefs"), len(design), "beliefs", ndim=2)
    return (
        _with_ones(as_activity(activity, mean.size) - mean) @ np.linalg.lstsq(design, targets, rcond=None)[0]
    )


def belief_r2(
    fit_activity: ArrayLike, fit_beliefs: ArrayLike, activity: ArrayLike, beliefs: ArrayLike
) -> float:
    """The share of the beliefs' total variance that `belief_readout` explains (Eq. 15)."""
    read = belief_readout(fit_activity, fit_beliefs, activity)
    truth = _one_per_bin(as_activity(beliefs, read.shape[1], "beliefs"), len(read), "beliefs", ndim=2)
    total = truth.var(axis=0).sum()
    return float(1 - (truth - read).var(axis=0).sum() / total) if total else np.nan


@dataclass(frozen=True, eq=False)
class StateDecoder:
    """Multinomial logistic regression from activity to ``states`` (Eq. 16). The last weights are offsets."""

    states: np.ndarray
    weights: np.ndarray

    @classmethod
    def fit(cls, activity: ArrayLike, states: ArrayLike) -> Self:
        """On standardised activity, with the penalty of scikit-learn's ``C=1``."""
        matrix = as_activity(activity)
        names, labels = np.unique(_one_per_bin(states, len(matrix), "states"), return_inverse=True)
        mean, spread = matrix.mean(axis=0), matrix.std(axis=0)
        spread[spread < 1e-12 * (1 + np.abs(mean))] = np.inf
        weights = fit_softmax(_with_ones((matrix - mean) / spread), labels, names.size)
        slopes = weights[:-1] / spread[:, None]
        return cls(names, np.vstack([slopes, weights[-1] - mean @ slopes]))

    def log_probabilities(self, activity: ArrayLike) -> np.ndarray:
        """(bin, state), in the order of ``states``."""
        return log_softmax(_with_ones(as_activity(activity, len(self.weights) - 1)) @ self.weights, axis=1)

    def log_likelihood(self, activity: ArrayLike, states: ArrayLike) -> float:
        """The mean log probability of the true states (Eq. 17): minus infinity if one was never fitted."""
        table = self.log_probabilities(activity)
        true = _one_per_bin(states, len(table), "states")
        if not np.isin(true, self.states).all():
            return -np.inf
        return float(table[np.arange(len(table)), self.states.searchsorted(true)].mean())


@dataclass(frozen=True, eq=False)
class Components:
    """Principal components: ``axes`` (unit, component), and the share of the variance ``explained`` by each."""

    mean: np.ndarray
    axes: np.ndarray
    explained: np.ndarray

    @classmethod
    def fit(cls, activity: ArrayLike, count: int = 2) -> Self:
        """The first ``count`` components, each with its largest loading positive."""
        matrix = as_activity(activity)
        if not 1 <= count <= matrix.shape[1]:
            raise InputError(f"Activity of {matrix.shape[1]} units cannot have {count} components.")
        centred = matrix - matrix.mean(axis=0)
        variances, axes = np.linalg.eigh(centred.T @ centred)
        axes = axes[:, ::-1][:, :count]
        axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(count)])
        return cls(matrix.mean(axis=0), axes, variances[::-1][:count] / (variances.sum() or 1))

    def project(self, activity: ArrayLike) -> np.ndarray:
        """A trajectory (bin, unit) as (bin, component)."""
        return (as_activity(activity, self.mean.size) - self.mean) @ self.axes


def event_average(activity: ArrayLike, events: ArrayLike, bins: int, *, until: ArrayLike = ()) -> np.ndarray:
    """Mean activity (lag, unit) from the bins ``events`` on. Each counts only up to the next of ``until``."""
    matrix, starts = as_activity(activity), np.asarray(events, dtype=int)
    stops = np.append(np.sort(until), len(matrix)).astype(int)
    if ((starts < 0) | (starts >= len(matrix))).any():
        raise InputError(f"Events must be bins of the activity, from 0 to {len(matrix) - 1}.")
    room = stops[stops.searchsorted(starts, side="right")] - starts
    means = np.full((bins, matrix.shape[1]), np.nan)
    for lag in range(min(bins, room.max(initial=0))):
        means[lag] = matrix[starts[room > lag] + lag].mean(axis=0)
    return means


def time_tuning(
    fit_activity: ArrayLike,
    fit_events: ArrayLike,
    activity: ArrayLike,
    events: ArrayLike,
    bins: int,
    *,
    fit_until: ArrayLike = (),
    until: ArrayLike = (),
) -> np.ndarray:
    """Mean activity (unit, lag) after ``events``, from 0 to 1, sorted by its peak in the fitting session."""
    fitted = event_average(fit_activity, fit_events, bins, until=fit_until)
    order = np.nan_to_num(fitted, nan=-np.inf).argmax(axis=0).argsort()
    curves = event_average(as_activity(activity, order.size), events, bins, until=until).T[order]
    curves -= np.fmin.reduce(curves, axis=1, keepdims=True)
    return curves / np.fmax(np.fmax.reduce(curves, axis=1, keepdims=True), 1e-12)


def as_activity(values: ArrayLike, units: int | None = None, name: str = "activity") -> np.ndarray:
    try:
        matrix = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {name} must be a matrix of numbers, with one row for each time bin.") from None
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(
            f"The {name} must be a matrix with one row for each time bin, not of shape {matrix.shape}."
        )
    if units is not None and matrix.shape[1] != units:
        raise InputError(f"The {name} has {matrix.shape[1]} columns, and the fitting session had {units}.")
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(f"The {name} is not finite in row {row}, column {column}. Drop or fill such bins.")
    return matrix


def _one_per_bin(values: ArrayLike, bins: int, name: str, ndim: int = 1) -> np.ndarray:
    array = np.asarray(values)
    if array.ndim != ndim or len(array) != bins:
        raise InputError(f"The activity has {bins:,} time bins, but the {name} have shape {array.shape}.")
    return array


def _with_ones(matrix: np.ndarray) -> np.ndarray:
    return np.column_stack([matrix, np.ones(len(matrix))])
