"""Midbrain dopamine neurons: the temporal-difference error, around a baseline rate."""

from brian2 import Clock

from populations.parameters import Level, PoolParameters, parameter
from populations.population import Population
from populations.port import Port
from populations.tick import Stage

__all__ = ["Dopamine", "DopamineParameters"]

UNITS = """
previous : 1  # the last tick's value: the same input, delayed by one step
teaching : 1  # what the synapses see
"""


class DopamineParameters(PoolParameters):
    neurons: int = parameter(20_000, "Neurons in the pool", ge=1, le=10**8)
    explicit: int = parameter(10, "Neurons that are simulated one by one", ge=0, le=10**6)
    baseline: float = parameter(5.0, "Rate when there is no error", unit="spikes/s", gt=0, le=1000)
    error_scale: float = parameter(
        450.0, "Error that doubles the rate; its negative silences the neurons", unit="reward", gt=0
    )
    discount: float = parameter(
        1.0, "Discount of future reward, a step", source="Rao 2010, gamma", ge=0, le=1
    )


class Dopamine(Population):
    """``output`` is ``reward + discount * value - the last tick's value``.

    Nothing is expected after a tick in which ``ends`` is 1, or before one in which ``starts`` is 1.
    ``teaching`` is the output times ``plasticity``, and every learning rule reads it. At the spiking
    level it comes from spikes, so errors below ``-error_scale`` are cut off.
    """

    def __init__(
        self,
        parameters: DopamineParameters | None = None,
        *,
        reward: Port | float,
        value: Port | float,
        starts: Port | float = 0.0,
        ends: Port | float = 0.0,
        plasticity: Port | float = 1.0,
        level: Level = "rate",
        lesion: float = 0.0,
        name: str = "dopamine",
        clock: Clock | None = None,
    ) -> None:
        parameters = parameters or DopamineParameters()
        super().__init__(
            name,
            Stage.DOPAMINE,
            1,
            UNITS,
            pool=parameters,
            baseline=parameters.baseline,
            gain=parameters.baseline / parameters.error_scale,
            level=level,
            lesion=lesion,
            clock=clock,
            reward=reward,
            value=value,
            starts=starts,
            ends=ends,
            plasticity=plasticity,
            discount=parameters.discount,
        )
        self.emit("""
            activity = reward + discount * (1 - ends) * value - (1 - starts) * previous
            previous = (1 - ends) * value
        """)
        self.update(self.units, "teaching = plasticity * (1 - starts) * output")
        self.teaching = Port(self.units, "teaching")
        self.error = self.output
