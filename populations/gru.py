"""A recurrent network of gated units, such as one trained to predict reward (Hennig et al. 2023, Eq. 7)."""

from typing import Any

import numpy as np
from brian2 import Clock

from populations.errors import InputError
from populations.gru_weights import GATES, GRUWeights
from populations.parameters import Level, PoolParameters, parameter
from populations.population import Population
from populations.port import Port
from populations.tick import Stage

__all__ = ["GRU", "GRUParameters"]

GATE_NAMES = ("reset", "update", "candidate")
STEP = """
reset = 1 / (1 + exp(-clip(reset_input + reset_input_bias + reset_recurrent + reset_recurrent_bias, -700, 700)))
keep = 1 / (1 + exp(-clip(update_input + update_input_bias + update_recurrent + update_recurrent_bias, -700, 700)))
candidate = tanh(candidate_input + candidate_input_bias + reset * (candidate_recurrent + candidate_recurrent_bias))
activity = candidate + keep * (activity - candidate)
"""


class GRUParameters(PoolParameters):
    explicit: int = parameter(1, "Neurons of each pool that are simulated one by one", ge=0, le=10**6)
    peak_rate: float = parameter(
        60.0, "Rate at an activity of 1; -1 is silence", unit="spikes/s", gt=0, le=1000
    )


class GRU(Population):
    """One channel for each unit of ``weights``, with an ``output`` from -1 to 1.

    As in LIP, recurrence acts on membrane potentials at both levels, and a lesion takes away output alone.
    """

    def __init__(
        self,
        parameters: GRUParameters | None = None,
        *,
        weights: GRUWeights,
        observation: Port,
        level: Level = "rate",
        lesion: float = 0.0,
        name: str = "gru",
        clock: Clock | None = None,
    ) -> None:
        parameters = parameters or GRUParameters()
        if observation.size != weights.inputs:
            raise InputError(f"The GRU takes {weights.inputs} inputs, but the port has {observation.size}.")
        biases = {"input": weights.input_bias, "recurrent": weights.recurrent_bias}
        values: dict[str, Any] = {
            f"{gate}_{side}_bias": part
            for side, bias in biases.items()
            for gate, part in zip(GATE_NAMES, np.split(bias, GATES), strict=True)
        }
        super().__init__(
            name,
            Stage.BELIEF,
            weights.units,
            "".join(f"{gate}_{side} : 1\n" for gate in GATE_NAMES for side in biases),
            pool=parameters,
            gain=parameters.peak_rate / 2,
            baseline=parameters.peak_rate / 2,
            level=level,
            lesion=lesion,
            clock=clock,
            **values,
        )
        sources = {
            "input": (observation, weights.input_weights),
            "recurrent": (self.activity, weights.recurrent_weights),
        }
        for side, (source, matrix) in sources.items():
            for gate, part in zip(GATE_NAMES, np.split(matrix, GATES), strict=True):
                model = f"{gate}_{side}_post = weight * {source.variable}_pre : 1 (summed)"
                self.project(f"{gate}_{side}", source.group, self.units, model, weight=part.T)
        self.emit(STEP)
