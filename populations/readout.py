"""Dendrites that pool their input through fixed weights."""

import numpy as np
from brian2 import Clock
from numpy.typing import ArrayLike

from populations.errors import InputError
from populations.part import Part
from populations.port import Port
from populations.tick import Stage

__all__ = ["Readout"]


class Readout(Part):
    """``output = source @ weights``. With weights of 0 and 1 on LIP, that is a marginal belief."""

    def __init__(
        self,
        source: Port,
        weights: ArrayLike,
        *,
        stage: Stage = Stage.STRIATUM,
        name: str = "readout",
        clock: Clock | None = None,
    ) -> None:
        super().__init__(name, stage, clock)
        matrix = np.asarray(weights, dtype=float)
        if matrix.ndim != 2 or len(matrix) != source.size:
            raise InputError(f"The weights of {name} must be ({source.size}, outputs), not {matrix.shape}.")
        self.dendrites = self.group("dendrites", matrix.shape[1], "output : 1")
        self.project(
            "input",
            source.group,
            self.dendrites,
            f"output_post = weight * {source.variable}_pre : 1 (summed)",
            weight=matrix,
        )
        self.output = Port(self.dendrites, "output")
