"""The striatum: D1 and D2 neurons for each action, and neurons whose fields over belief the critic reads."""

from populations.nuclei.neuron import NeuronParameters
from populations.nuclei.nucleus import Nucleus, Spiking
from populations.nuclei.plasticity import PlasticityParameters, PlasticProjection, StriatalNucleus
from populations.nuclei.projection import Projection
from populations.parameters import Parameters, parameter
from populations.part import Part
from populations.port import Port
from populations.tick import Stage

__all__ = ["ActionStriatum", "ActionStriatumParameters"]

ACTIVE = 20.0  # spikes/s of a D1 neuron at its threshold, and where the gains are measured
CORTICAL_DELAY = 0.005  # s


class SpinyNeurons(NeuronParameters):
    noise: float = parameter(
        0.35, "Strength of each neuron's own white noise", unit="thresholds", ge=0.05, le=5
    )
    spread: float = parameter(
        0.15, "Standard deviation of the drive, which spreads the fields", unit="thresholds", ge=0, le=5
    )
    fast: float = parameter(0.03, "Time constant of cortical excitation", unit="s", ge=0.001, le=10)
    slow: float = parameter(
        3.0, "Time constant of dopamine's effect on excitability", unit="s", ge=0.001, le=10
    )
    gain: float = parameter(1.6, "Rise in rate for each spike/s of LIP, at weights of 1", gt=0, le=20)


class ActionNeurons(SpinyNeurons):
    tone: float = parameter(
        0.0, "Change of rate that the resting dopamine brings", unit="spikes/s", ge=-100, le=100
    )


class ActionStriatumParameters(Parameters):
    threshold: float = parameter(
        66.3,
        "LIP's rate at which D1 neurons fire 20 spikes/s, at weights of 1",
        unit="spikes/s",
        ge=20,
        le=150,
    )
    d1: ActionNeurons = ActionNeurons(neurons=56, rate=None, tone=4)
    d2: ActionNeurons = ActionNeurons(rate=1, gain=0.4, tone=-30, spread=0.05)
    fields: SpinyNeurons = SpinyNeurons(neurons=24, recorded=3, rate=None, gain=1.0, spread=0.3)
    learning: PlasticityParameters = PlasticityParameters(rate=0.009, eligibility=0.8, forgetting=0.001)
    weight_range: float = parameter(0.35, "A weight stays within this of 1", gt=0, le=1)


class ActionStriatum(Part):
    """Each channel of ``cortex`` stands for an action, and excites that action's ``d1``, ``d2`` and ``fields``.

    A neuron fires once the belief has passed its own threshold, so together they tile the beliefs. Dopamine
    strengthens the eligible synapses on D1 neurons and weakens those on D2 (Collins & Frank 2014). Its lasting
    level also excites the first and inhibits the second. ``release`` is the share of it that depletion leaves.
    """

    def __init__(
        self,
        parameters: ActionStriatumParameters | None = None,
        *,
        cortex: Spiking,
        dopamine: Spiking,
        release: float = 1.0,
        plasticity: Port | float = 1.0,
        lesion: float = 0.0,
    ) -> None:
        super().__init__("striatum", Stage.STRIATUM)
        own = parameters or ActionStriatumParameters()
        shared = {"channels": cortex.channels, "working": ACTIVE, "lesion": lesion}
        rise = own.threshold - cortex.rest
        self.d1 = self.add(StriatalNucleus(own.d1, name="d1", margin=own.d1.gain * rise, **shared))
        self.d2 = self.add(StriatalNucleus(own.d2, name="d2", **shared))
        self.fields = self.add(
            Nucleus(
                own.fields,
                name="fields",
                channels=cortex.channels,
                working=ACTIVE,
                margin=own.fields.gain * rise,
                lesion=lesion,
            )
        )
        self.add(Projection(cortex, self.fields, own.fields.gain, delay=CORTICAL_DELAY))
        for nucleus, kind, sign in ((self.d1, own.d1, +1), (self.d2, own.d2, -1)):
            nucleus.innervate(dopamine, release)
            self.add(
                Projection(dopamine, nucleus, kind.tone / dopamine.rest, receptor="slow", release=release)
            )
            self.add(
                PlasticProjection(
                    cortex,
                    nucleus,
                    kind.gain,
                    own.learning,
                    sign=sign,
                    limits=(1 - own.weight_range, 1 + own.weight_range),
                    plasticity=plasticity,
                    delay=CORTICAL_DELAY,
                )
            )
