"""The striatum as a relay, for tasks in which value is linear in the belief (Hennig et al. 2023, Eq. 11)."""

from brian2 import Clock

from populations.parameters import Level, PoolParameters, parameter
from populations.population import Population
from populations.port import Port
from populations.tick import Stage

__all__ = ["LinearStriatum", "LinearStriatumParameters"]


class LinearStriatumParameters(PoolParameters):
    explicit: int = parameter(1, "Neurons of each pool that are simulated one by one", ge=0, le=10**6)
    peak_rate: float = parameter(50.0, "Rate at an input of 1", unit="spikes/s", gt=0, le=1000)


class LinearStriatum(Population):
    """Each channel follows one channel of ``cortex``, from 0 to 1, or from -1 to 1 if ``signed``."""

    def __init__(
        self,
        parameters: LinearStriatumParameters | None = None,
        *,
        cortex: Port,
        signed: bool = False,
        level: Level = "rate",
        lesion: float = 0.0,
        name: str = "striatum",
        clock: Clock | None = None,
    ) -> None:
        parameters = parameters or LinearStriatumParameters()
        baseline = parameters.peak_rate / 2 * signed
        super().__init__(
            name,
            Stage.STRIATUM,
            cortex.size,
            pool=parameters,
            gain=parameters.peak_rate - baseline,
            baseline=baseline,
            level=level,
            lesion=lesion,
            clock=clock,
            cortex=cortex,
        )
        self.emit("activity = cortex")
