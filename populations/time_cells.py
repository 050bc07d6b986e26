"""Time cells: neurons tuned to the time since a trial began."""

from typing import Literal

import numpy as np
from brian2 import Clock
from numpy.typing import ArrayLike

from populations.parameters import Level, PoolParameters, parameter
from populations.population import Population
from populations.port import Port
from populations.tick import Stage

__all__ = ["TimeCellParameters", "TimeCells"]


class TimeCellParameters(PoolParameters):
    cells: int = parameter(5, "Preferred times", ge=1, le=200)
    spacing: Literal["compressed", "geometric"] = parameter(
        "compressed",
        "compressed: even steps of t / (t + half_time); geometric: preferred time and variance are ratio^i",
        source="geometric: Rao 2010, Example III",
    )
    half_time: float = parameter(50.0, "Time at the middle of the compressed scale", unit="steps", gt=0)
    width: float = parameter(1.0, "Width on the compressed scale, in distances between cells", gt=0, le=100)
    ratio: float = parameter(1.25, "Ratio of neighbouring geometric times", source="Rao 2010", gt=1, le=10)
    peak_rate: float = parameter(40.0, "Rate at the preferred time", unit="spikes/s", gt=0, le=1000)

    def tuning(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's centre and variance parameter, on its own scale of time."""
        if self.spacing == "geometric":
            times = self.ratio ** np.arange(1, self.cells + 1)
            return times, times
        distance = 1 / max(self.cells - 1, 1)
        return np.linspace(0, 1, self.cells), np.full(self.cells, (self.width * distance) ** 2)

    def activity(self, steps: ArrayLike) -> np.ndarray:
        """The tuning curves, as (time, cell)."""
        time = np.asarray(steps, dtype=float)[..., None]
        if self.spacing == "compressed":
            time = time / (time + self.half_time)
        centre, variance = self.tuning()
        return np.exp(-((time - centre) ** 2) / variance)


class TimeCells(Population):
    """Gaussian tuning to the steps since ``starts`` was last 1. Later cells are broader."""

    def __init__(
        self,
        parameters: TimeCellParameters | None = None,
        *,
        starts: Port | float = 0.0,
        level: Level = "rate",
        lesion: float = 0.0,
        name: str = "time_cells",
        clock: Clock | None = None,
    ) -> None:
        parameters = parameters or TimeCellParameters()
        centre, variance = parameters.tuning()
        super().__init__(
            name,
            Stage.SENSATION,
            parameters.cells,
            "elapsed : 1  # steps",
            pool=parameters,
            gain=parameters.peak_rate,
            level=level,
            lesion=lesion,
            clock=clock,
            elapsed=-1,
            starts=starts,
            centre=centre,
            precision=1 / variance,
            half_time=parameters.half_time,
        )
        scaled = "elapsed / (elapsed + half_time)" if parameters.spacing == "compressed" else "elapsed"
        self.emit(f"""
            elapsed = (elapsed + 1) * (1 - starts)
            activity = exp(-clip(precision * ({scaled} - centre)**2, 0, 700))
        """)
