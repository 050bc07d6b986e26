"""What LIP knows of the world: the probabilities that set its weights."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from populations.errors import InputError

__all__ = ["BeliefModel"]

IMPOSSIBLE = -1e30  # stands for log 0, and stays finite under sums and products with zero


def safe_log(probability: ArrayLike) -> np.ndarray:
    values = np.asarray(probability, dtype=float)
    return np.log(values, out=np.full(values.shape, IMPOSSIBLE), where=values > 0)


@dataclass(frozen=True, eq=False)
class BeliefModel:
    """The log-likelihood of state ``s`` given inputs ``x`` is ``x @ weights[:, s] + bias[s]``.

    ``transitions[a, s, s2]`` is the probability of ``s2`` after action ``a`` in ``s``; without it, states
    stay as they are. Rows may sum to less than 1, for observations that are made on transitions.
    """

    prior: np.ndarray
    weights: np.ndarray
    bias: np.ndarray
    transitions: np.ndarray | None = None

    def __post_init__(self) -> None:
        for name in ("prior", "weights", "bias", "transitions"):
            if getattr(self, name) is not None:
                values = np.array(getattr(self, name), dtype=float)
                if not np.isfinite(values).all():
                    raise InputError(f"The belief model's {name} must be finite.")
                values.flags.writeable = False
                object.__setattr__(self, name, values)
        states = self.prior.size
        if self.prior.ndim != 1 or (self.prior < 0).any() or abs(self.prior.sum() - 1) > 1e-6:
            raise InputError("The prior must be a vector of probabilities that sum to 1.")
        if self.weights.shape[1:] != (states,) or self.bias.shape != (states,):
            raise InputError(
                f"For {states} states the weights must be (inputs, {states}) and the bias ({states},), "
                f"not {self.weights.shape} and {self.bias.shape}."
            )
        if self.transitions is not None:
            if self.transitions.shape[1:] != (states, states):
                raise InputError(
                    f"Transitions must be (actions, {states}, {states}), not {self.transitions.shape}."
                )
            sums = self.transitions.sum(axis=2)
            if (self.transitions < 0).any() or (sums > 1 + 1e-6).any() or not sums.any():
                raise InputError("Each row of the transitions must hold probabilities that sum to 1 at most.")

    @classmethod
    def categorical(
        cls, prior: ArrayLike, likelihood: ArrayLike, transitions: ArrayLike | None = None
    ) -> Self:
        """For one-hot inputs: ``likelihood[s, o]`` is the probability of symbol ``o`` in state ``s``."""
        table = _by_state(likelihood, "likelihood")
        return cls(np.asarray(prior), safe_log(table).T, np.zeros(len(table)), _optional(transitions))

    @classmethod
    def poisson(
        cls,
        prior: ArrayLike,
        expected_counts: ArrayLike,
        transitions: ArrayLike | None = None,
        dispersion: float = 1.0,
    ) -> Self:
        """For spike counts: ``expected_counts[s, k]`` is the mean count of input ``k`` a step in state ``s``.

        ``dispersion`` is the counts' variance over their mean. Noisier counts weigh less, by that factor.
        """
        table = _by_state(expected_counts, "expected counts")
        weights, bias = safe_log(table).T / dispersion, -table.sum(axis=1) / dispersion
        return cls(np.asarray(prior), weights, bias, _optional(transitions))


def _by_state(values: ArrayLike, name: str) -> np.ndarray:
    table = np.asarray(values, dtype=float)
    if table.ndim != 2 or not (table >= 0).all():
        raise InputError(f"The {name} must be a table (states, inputs) of numbers that are 0 or more.")
    return table


def _optional(values: ArrayLike | None) -> np.ndarray | None:
    return None if values is None else np.asarray(values)
