"""Sensory neurons, which a task drives: the only neurons that read anything but spikes."""

import numpy as np
from brian2 import Clock

from populations.nuclei.neuron import NeuronParameters
from populations.nuclei.nucleus import Nucleus
from populations.parameters import parameter
from populations.part import assign
from populations.port import Port, link

__all__ = ["AfferentParameters", "Afferents"]

LEVELS = 20  # at which the drive for a stimulus is tabled


class AfferentParameters(NeuronParameters):
    neurons: int = parameter(20, "Neurons in each channel", ge=1, le=10**8)
    recorded: int = parameter(3, "Neurons of each channel whose spikes are stored", ge=0, le=10**4)
    rate: float = parameter(0.1, "Mean rate without a stimulus", unit="spikes/s", ge=1e-3, le=150)
    noise: float = parameter(
        0.25, "Strength of each neuron's own white noise", unit="thresholds", ge=0.05, le=5
    )
    membrane: float = parameter(0.01, "Time constant of the membrane", unit="s", ge=0.004, le=0.2)
    response: float = parameter(60.0, "Rise in rate at a stimulus of 1", unit="spikes/s", gt=0, le=300)
    adaptation: float = parameter(0.0, "Lasting firing is divided by about 1 plus this", ge=0, le=100)
    adaptation_time: float = parameter(0.5, "Time constant of adaptation", unit="s", ge=0.01, le=10)


class Afferents(Nucleus):
    """Neurons whose rate rises in proportion to ``stimulus``, a single value from 0 to 1."""

    def __init__(
        self,
        parameters: AfferentParameters | None = None,
        *,
        stimulus: Port | float,
        name: str,
        lesion: float = 0.0,
        clock: Clock | None = None,
    ) -> None:
        own = parameters or AfferentParameters()
        super().__init__(
            own,
            name=name,
            working=own.response,
            lesion=lesion,
            model="dadapted/dt = -adapted / (adaptation_time * second) : 1",
            current="sensed - adapted",
            reset="adapted += adaptation",
            clock=clock,
            adaptation_time=own.adaptation_time,
            adaptation=0.0,
        )
        self.full = own.response
        assign(self.neurons, {"adaptation": own.adaptation / self.slope / own.adaptation_time})
        receptor = self.group("receptor", 1, "current : 1", stimulus=stimulus)
        link(self.neurons, "sensed", Port(receptor, "current"))
        drives = [self.extra_drive(level) for level in np.linspace(0, own.response, LEVELS + 1)]
        self.table(receptor, "drive_at", [*drives, drives[-1]])
        self.update(
            receptor,
            f"""
            level = {LEVELS} * clip(stimulus, 0, 1)
            below = drive_at(floor(level) * second)
            current = below + (level - floor(level)) * (drive_at((floor(level) + 1) * second) - below)
            """,
        )
