"""The pallidum and the subthalamic nucleus: softmax action selection (Rao 2010, Eq. 8).

As Bogacz & Gurney (2007) propose, the STN-GPe loop supplies the log of the summed exponentiated
preferences, so each GPi channel carries minus the log probability of its action. The loop is taken
at its fixed point. Each channel also has Gumbel noise, which makes the least active channel an exact
draw from the softmax.
"""

from functools import cached_property

from brian2 import Clock

from populations.parameters import Level, Parameters, PoolParameters, parameter
from populations.part import Part
from populations.population import Population
from populations.port import Port
from populations.tick import Stage
from populations.winner import Winner

__all__ = ["Pallidum", "PallidumParameters"]

NOISE = "noise = log(-log(clip(rand(), 1e-300, 1)))"
CHANNELS = """
surprise = excitation - preference
activity = clip(surprise + noise, -baseline / gain, inf)
"""


class PallidumParameters(Parameters):
    gpi: PoolParameters = PoolParameters(neurons=10_000, explicit=4)
    stn: PoolParameters = PoolParameters(neurons=10_000, explicit=6)
    gpi_baseline: float = parameter(
        70.0, "GPi rate for an action that is certain", unit="spikes/s", gt=0, le=1000
    )
    gpi_gain: float = parameter(10.0, "GPi rate per unit of log probability", unit="spikes/s", gt=0, le=1000)
    stn_baseline: float = parameter(
        30.0, "STN rate when the preferences' log-sum is 0", unit="spikes/s", gt=0, le=1000
    )
    stn_gain: float = parameter(2.0, "STN rate per unit of that log-sum", unit="spikes/s", gt=0, le=1000)


class Pallidum(Part):
    """Chooses one ``action`` a tick, with probabilities ``softmax(preference)``.

    At the spiking level the action is the GPi channel with the fewest spikes. ``lesion`` is the STN's.
    Without the STN, strong preferences silence several GPi channels at once, and one wins at random.
    """

    def __init__(
        self,
        parameters: PallidumParameters | None = None,
        *,
        preference: Port,
        level: Level = "rate",
        lesion: float = 0.0,
        name: str = "",
        clock: Clock | None = None,
    ) -> None:
        prefix = f"{name}_" if name else ""
        super().__init__(name or "pallidum", Stage.SELECTION, clock)
        parameters = parameters or PallidumParameters()
        self.stn = self.add(
            Population(
                f"{prefix}stn",
                Stage.SELECTION,
                1,
                "peak : 1\ntotal : 1",
                pool=parameters.stn,
                baseline=parameters.stn_baseline,
                gain=parameters.stn_gain,
                level=level,
                lesion=lesion,
                clock=clock,
            )
        )
        self.gpi = self.add(
            Population(
                f"{prefix}gpi",
                Stage.SELECTION,
                preference.size,
                "surprise : 1  # minus the log probability\nprobability : 1\nnoise : 1",
                pool=parameters.gpi,
                baseline=parameters.gpi_baseline,
                gain=parameters.gpi_gain,
                level=level,
                clock=clock,
                preference=preference,
                excitation=self.stn.output,
            )
        )
        # Drawn first, the noise is ready when the STN is. A spiking STN has its own draws to make before it.
        early = level == "rate"
        if early:
            self.gpi.update(self.gpi.units, NOISE)
        synapses = self.stn.project("input", preference.group, self.stn.units)
        self.stn.maximum(synapses, "peak", f"{preference.variable}_pre")
        self.stn.total(synapses, "total", f"exp(clip({preference.variable}_pre - peak_post, -700, 0))")
        self.stn.emit("activity = peak + log(total)")
        self.gpi.emit(CHANNELS if early else NOISE + CHANNELS)
        release = self.add(Winner(self.gpi.output, least=True, name=f"{prefix}release", clock=clock))
        self.action = release.index

    @cached_property
    def probability(self) -> Port:
        """Each action's probability. It costs time, so a network computes it only if it is asked for."""
        self.gpi.update(self.gpi.units, "probability = exp(-clip(surprise, 0, 700))")
        return Port(self.gpi.units, "probability")
