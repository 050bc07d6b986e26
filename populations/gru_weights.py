"""The weights of a gated recurrent network with a linear value readout."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from scipy.stats import ortho_group

from populations.errors import InputError

__all__ = ["GRUWeights"]

GATES = 3  # reset, update, candidate


@dataclass(frozen=True, eq=False)
class GRUWeights:
    """In the layout of `torch.nn.GRU`: rows hold the reset gates, the update gates, then the candidates.

    The value of activity ``z`` is ``z @ readout + offset``.
    """

    input_weights: np.ndarray  # (3 * units, inputs)
    recurrent_weights: np.ndarray  # (3 * units, units)
    input_bias: np.ndarray  # (3 * units,)
    recurrent_bias: np.ndarray  # (3 * units,)
    readout: np.ndarray  # (units,)
    offset: np.ndarray  # (1,)

    def __post_init__(self) -> None:
        for name, values in self.arrays().items():
            object.__setattr__(self, name, np.atleast_1d(np.asarray(values, dtype=float)))
        for (name, values), shape in zip(
            self.arrays().items(), _shapes(self.units, self.inputs), strict=True
        ):
            if values.shape != shape:
                raise InputError(
                    f"A GRU of {self.units} units needs {name} of shape {shape}, not {values.shape}."
                )
            if not np.isfinite(values).all():
                raise InputError(f"The GRU's {name} must be finite.")

    @property
    def units(self) -> int:
        return self.readout.size

    @property
    def inputs(self) -> int:
        return self.input_weights.shape[-1]

    @classmethod
    def uniform(cls, units: int, inputs: int, random: np.random.Generator) -> Self:
        """PyTorch's default: uniform within 1 / sqrt(units) of zero. The offset starts at zero."""
        *drawn, _ = (random.uniform(-1, 1, shape) / np.sqrt(units) for shape in _shapes(units, inputs))
        return cls(*drawn, np.zeros(1))  # type: ignore[call-arg]

    @classmethod
    def echo_state(
        cls, units: int, inputs: int, gain: float, random: np.random.Generator, *, per_gate: bool = True
    ) -> Self:
        """A reservoir: orthogonal recurrent weights times ``gain``, Glorot input weights, and no bias.

        Each gate has an orthogonal matrix of its own, or else they share one set of orthonormal columns.
        """
        if per_gate:
            recurrent = np.vstack([ortho_group.rvs(units, random_state=random) for _ in range(GATES)])
        else:
            recurrent = ortho_group.rvs(GATES * units, random_state=random)[:, :units]
        reach = np.sqrt(6 / (inputs + units))
        entering = random.uniform(-reach, reach, (GATES * units, inputs))
        bias = np.zeros(GATES * units)
        return cls(entering, gain * recurrent, bias, bias, np.zeros(units), np.zeros(1))

    def arrays(self) -> dict[str, np.ndarray]:
        """The weights by name. ``GRUWeights(**arrays)`` is the inverse."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def step(self, activity: ArrayLike, observation: ArrayLike) -> np.ndarray:
        """The activity (..., units) one step later."""
        before = np.asarray(activity, dtype=float)
        entering = np.asarray(observation, dtype=float) @ self.input_weights.T + self.input_bias
        returning = before @ self.recurrent_weights.T + self.recurrent_bias
        split = 2 * self.units
        gates = expit(entering[..., :split] + returning[..., :split])
        candidate = np.tanh(entering[..., split:] + gates[..., : self.units] * returning[..., split:])
        return candidate + gates[..., self.units :] * (before - candidate)


def _shapes(units: int, inputs: int) -> list[tuple[int, ...]]:
    rows = GATES * units
    return [(rows, inputs), (rows, units), (rows,), (rows,), (units,), (1,)]
