"""What a run produces."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from populations.parameters import Level

__all__ = ["Outcome", "Run", "Traces"]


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


@dataclass
class Outcome:
    """What a protocol's simulation returns. Its other products go in the rig's traces."""

    trials: pd.DataFrame
    metrics: dict[str, Any]


@dataclass(repr=False)
class Run:
    """One run of a protocol. ``folder`` is where it is stored, if anywhere."""

    protocol: str
    level: Level
    seed: int
    parameters: dict[str, Any]
    trials: pd.DataFrame
    metrics: dict[str, Any]
    traces: Traces
    timing: dict[str, float]
    versions: dict[str, str] = field(default_factory=dict)
    created: str = ""
    started_from: str | None = None
    folder: Path | None = None

    @property
    def test_trials(self) -> pd.DataFrame:
        return self.trials[self.trials["phase"] == "test"]

    def __repr__(self) -> str:
        return f"<Run of {self.protocol}, {self.level} level, seed {self.seed}: {len(self.trials):,} trials>"
