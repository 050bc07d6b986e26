"""The arrays of a run."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike


class Traces(dict[str, np.ndarray]):
    """Numeric arrays by name, with their ``units``. A name is a path in `traces.h5`.

    ``probe/<name>`` has one row for each recorded tick, ``spikes/<region>/`` holds ``time``, ``neuron``
    and ``channel``, and ``weights/<part>/<name>`` holds the weights at the end of the run.
    """

    def __init__(self) -> None:
        super().__init__()
        self.units: dict[str, str] = {}

    def add(self, name: str, values: ArrayLike, unit: str = "") -> None:
        self[name] = np.asarray(values)
        self.units[name] = unit

    def under(self, folder: str) -> dict[str, np.ndarray]:
        """The arrays in one folder, by the rest of their names."""
        prefix = f"{folder}/"
        return {name.removeprefix(prefix): values for name, values in self.items() if name.startswith(prefix)}


# Populations in the order of a figure or a table, with the names of their regions.
REGIONS = {
    "targets": "Targets",
    "stimulus": "Stimulus",
    "change": "Change",
    "odour": "Odour",
    "click": "Click",
    "taste": "Taste",
    "reward": "Reward",
    "cost": "Cost",
    "mt": "MT",
    "time_cells": "Time cells",
    "urgency": "Urgency",
    "lip": "LIP",
    "lip_interneurons": "LIP interneurons",
    "striatum": "Striatum",
    "d1": "D1",
    "d2": "D2",
    "fields": "Belief fields",
    "critic": "Critic",
    "cortex": "Cortex",
    "motor": "Motor",
    "strio": "Strio-SOM",
    "relay": "Relay",
    "matri": "Matri-SOM",
    "interneurons": "Interneurons",
    "dopamine": "Dopamine",
    "context_error": "Context DA",
    "stn": "STN",
    "gpe": "GPe",
    "gpi": "GPi",
    "thalamus": "Thalamus",
}


def spiking_populations(traces: Mapping[str, np.ndarray]) -> list[str]:
    found = {name.split("/")[1] for name in traces if name.startswith("spikes/")}
    return [name for name in REGIONS if name in found] + sorted(found - set(REGIONS))
