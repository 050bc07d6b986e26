"""Labelled-line sensory neurons, for tasks whose observations are symbols."""

from brian2 import Clock

from populations.parameters import Level, PoolParameters, parameter
from populations.population import Population
from populations.port import Port
from populations.tick import Stage

__all__ = ["Sensory", "SensoryParameters"]


class SensoryParameters(PoolParameters):
    peak_rate: float = parameter(60.0, "Rate while a pool's symbol is shown", unit="spikes/s", gt=0, le=1000)


class Sensory(Population):
    """One pool for each symbol. ``output`` is 1 for the symbol shown and 0 for the rest; -1 shows none."""

    def __init__(
        self,
        parameters: SensoryParameters | None = None,
        *,
        symbol: Port,
        symbols: int,
        level: Level = "rate",
        lesion: float = 0.0,
        name: str = "mt",
        clock: Clock | None = None,
    ) -> None:
        parameters = parameters or SensoryParameters()
        super().__init__(
            name,
            Stage.SENSATION,
            symbols,
            pool=parameters,
            gain=parameters.peak_rate,
            level=level,
            lesion=lesion,
            clock=clock,
            symbol=symbol,
        )
        self.emit("activity = int(i == symbol)")
