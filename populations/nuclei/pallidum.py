"""The subthalamic nucleus, both segments of the pallidum, and the thalamus that they release."""

from populations.nuclei.neuron import NeuronParameters
from populations.nuclei.nucleus import Nucleus
from populations.nuclei.projection import Projection, ProjectionParameters
from populations.parameters import Parameters, parameter
from populations.part import Part
from populations.tick import Stage

__all__ = ["PallidalLoop", "PallidalLoopParameters"]

RELEASED = 60.0  # spikes/s of a thalamic channel, at which its gain is measured


class PallidalLoopParameters(Parameters):
    stn: NeuronParameters = NeuronParameters(
        neurons=48, recorded=10, rate=12, noise=0.8, spread=0.05, membrane=0.01, fast=0.02
    )
    gpe: NeuronParameters = NeuronParameters(
        neurons=48, recorded=2, rate=70, noise=0.4, spread=0.2, membrane=0.01, fast=0.004
    )
    gpi: NeuronParameters = NeuronParameters(
        neurons=32, recorded=3, rate=70, noise=0.6, spread=0.2, membrane=0.01
    )
    thalamus: NeuronParameters = NeuronParameters(neurons=24, recorded=3, rate=None, noise=0.5, membrane=0.01)
    stn_to_gpe: ProjectionParameters = ProjectionParameters(gain=1.2, delay=0.006)
    gpe_to_stn: ProjectionParameters = ProjectionParameters(gain=0.75, delay=0.006)
    stn_to_gpi: ProjectionParameters = ProjectionParameters(gain=2.0, delay=0.003)
    gpe_to_gpi: ProjectionParameters = ProjectionParameters(gain=0.3, delay=0.003)
    gpi_to_thalamus: ProjectionParameters = ProjectionParameters(gain=3.0, delay=0.003)
    pause: float = parameter(
        50.0,
        "Fall in GPi's rate at which its thalamic channel fires 60 spikes/s",
        unit="spikes/s",
        gt=0,
        le=150,
    )


class PallidalLoop(Part):
    """One channel for each of ``actions``. A channel of the ``thalamus`` fires when its channel of ``gpi`` pauses.

    ``stn`` excites all channels of ``gpe`` and ``gpi``, so whatever excites it holds every action back. It and
    ``gpe`` form a delayed loop, which rings in the beta band when its gain rises.
    """

    def __init__(
        self, parameters: PallidalLoopParameters | None = None, *, actions: int, lesion: float = 0.0
    ) -> None:
        super().__init__("pallidal_loop", Stage.SELECTION)
        own = parameters or PallidalLoopParameters()
        self.stn = self.add(Nucleus(own.stn, name="stn", channels=actions, lesion=lesion))
        self.gpe = self.add(Nucleus(own.gpe, name="gpe", channels=actions))
        self.gpi = self.add(Nucleus(own.gpi, name="gpi", channels=actions))
        margin = own.pause * own.gpi_to_thalamus.gain
        self.thalamus = self.add(
            Nucleus(own.thalamus, name="thalamus", channels=actions, working=RELEASED, margin=margin)
        )
        for source, target, sign, synapse in (
            (self.stn, self.gpe, +1, own.stn_to_gpe),
            (self.gpe, self.stn, -1, own.gpe_to_stn),
            (self.stn, self.gpi, +1, own.stn_to_gpi),
            (self.gpe, self.gpi, -1, own.gpe_to_gpi),
            (self.gpi, self.thalamus, -1, own.gpi_to_thalamus),
        ):
            self.add(
                Projection(
                    source, target, sign * synapse.gain, delay=synapse.delay, diffuse=source is self.stn
                )
            )
