"""Ports: the variables through which parts meet."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from brian2 import NeuronGroup
from numpy.typing import ArrayLike

from populations.errors import InputError

__all__ = ["Port"]


@dataclass(frozen=True, eq=False)
class Port:
    """A dimensionless state variable of a Brian2 group, such as ``Port(my_group, "rate")``.

    A port on all-to-all synapses has a ``shape`` (sources, targets), and is read and set as a matrix.
    """

    group: Any
    variable: str
    shape: tuple[int, int] | None = None
    order: Literal["C", "F"] = "C"

    def __post_init__(self) -> None:
        if self.variable not in self.group.variables:
            raise InputError(f"The group {self.group.name!r} has no variable {self.variable!r}.")

    @property
    def size(self) -> int:
        if self.shape:
            return self.shape[0] * self.shape[1]
        return 1 if self.group.variables[self.variable].scalar else len(self.group)

    def flatten(self, values: ArrayLike) -> np.ndarray:
        """Values in the order in which Brian2 stores them."""
        shape = self.shape or (self.size,)
        try:
            return np.broadcast_to(values, shape).ravel(self.order)
        except ValueError:
            raise InputError(
                f"{self.group.name}.{self.variable} takes values of shape {shape}, not {np.shape(values)}."
            ) from None

    def unflatten(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(self.shape, order=self.order) if self.shape else values

    def set(self, values: ArrayLike) -> None:
        setattr(self.group, f"{self.variable}_", self.flatten(values))

    def get(self) -> np.ndarray:
        """The current values, in Brian2's runtime mode. After a standalone run, index its result instead."""
        return self.unflatten(np.atleast_1d(np.array(self.group.variables[self.variable].get_value())))


def link(owner: Any, name: str, port: Port, index: str | None = None) -> None:
    """Let the code of ``owner`` read a port under ``name``: unit by unit, or through an index variable."""
    if port.group.variables.indices[port.variable] not in ("_idx", "0"):
        raise InputError(
            f"{port.group.name}.{port.variable} is a linked variable or part of a subgroup. "
            "Copy it to a variable of a whole group, and use that as the port."
        )
    if index is None and isinstance(owner, NeuronGroup) and len(owner) == 1 == port.size:
        # Brian2 lets code mix writes to two variables only if both have the same index.
        index = "0" if port.group.variables[port.variable].scalar else "_idx"
    elif port.size == 1:
        index = "0"
    elif index is None:
        if port.size != len(owner):
            raise InputError(
                f"{owner.name} needs 1 or {len(owner)} values for {name!r}, "
                f"but {port.group.name}.{port.variable} has {port.size}."
            )
        index = "_idx"
    owner.variables.add_reference(name, port.group, port.variable, index=index)
