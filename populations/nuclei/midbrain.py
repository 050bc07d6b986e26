"""The critic, and the dopamine neurons whose spikes carry its temporal-difference error."""

from typing import Self

import numpy as np
from pydantic import model_validator

from populations.nuclei.afferents import Afferents
from populations.nuclei.neuron import NeuronParameters
from populations.nuclei.nucleus import Nucleus, Receptor, Spiking
from populations.nuclei.plasticity import PlasticityParameters, PlasticProjection, StriatalNucleus
from populations.nuclei.projection import Projection
from populations.parameters import Parameters, parameter
from populations.part import Part
from populations.port import Port
from populations.tick import Stage

__all__ = ["DopamineLoop", "DopamineLoopParameters"]

DELAY = 0.005  # s, from the critic to the midbrain
VALUE_RATE = 15.0  # spikes/s of the critic, at which its gain is measured


class CriticNeurons(
    NeuronParameters,
):
    neurons: int = parameter(80, "Neurons of the critic", ge=1, le=10**8)
    rate: float = parameter(3.0, "Mean rate when nothing is expected", unit="spikes/s", ge=1e-3, le=150)
    noise: float = parameter(
        0.3, "Strength of each neuron's own white noise", unit="thresholds", ge=0.05, le=5
    )
    fast: float = parameter(0.02, "Time constant of fast excitation", unit="s", ge=0.001, le=10)
    learning: PlasticityParameters = PlasticityParameters(rate=0.5, eligibility=0.3)


class DopamineNeurons(NeuronParameters):
    neurons: int = parameter(100, "Dopamine neurons", ge=1, le=10**8)
    recorded: int = parameter(20, "Neurons whose spikes are stored", ge=0, le=10**4)
    rate: float = parameter(6.0, "Mean rate when there is no error", unit="spikes/s", ge=0.5, le=50)
    noise: float = parameter(
        0.3, "Strength of each neuron's own white noise", unit="thresholds", ge=0.05, le=5
    )
    membrane: float = parameter(0.04, "Time constant of the membrane", unit="s", ge=0.004, le=0.2)
    fast: float = parameter(0.025, "Time constant of fast excitation", unit="s", ge=0.001, le=10)
    inhibitory: float = parameter(0.025, "Time constant of fast inhibition", unit="s", ge=0.001, le=10)
    slow: float = parameter(0.15, "Time constant of the critic's slow inhibition", unit="s", ge=0.002, le=10)
    prediction: float = parameter(0.1, "Spikes that a rise of 1 spike/s in the critic evokes", ge=0, le=10)
    horizon: float = parameter(
        2.76, "Time over which future reward is discounted to 1/e", unit="s", ge=0.1, le=1e6
    )
    depletion: float = parameter(
        0.0, "Fraction of the dopamine that each spike no longer releases", ge=0, le=1
    )

    @model_validator(mode="after")
    def _inhibition_comes_later(self) -> Self:
        if self.slow <= self.fast:
            raise ValueError(
                "'slow' must be longer than 'fast', or the critic's two paths give no derivative"
            )
        return self


class DopamineLoopParameters(Parameters):
    critic: CriticNeurons = CriticNeurons()
    dopamine: DopamineNeurons = DopamineNeurons()


class DopamineLoop(Part):
    """The rate of the ``dopamine`` neurons, less their resting rate, is ``reward + dV/dt - V / horizon``.

    The value V is the rate of the ``critic``. It excites the dopamine neurons fast, which stands for disinhibition
    through the ventral pallidum, and inhibits them slowly. The difference is the derivative (Potjans, Diesmann &
    Morrison 2011). Rates cannot fall below 0, so a large negative error is cut off.
    """

    def __init__(
        self,
        parameters: DopamineLoopParameters | None = None,
        *,
        plasticity: Port | float = 1.0,
        critic_lesion: float = 0.0,
        dopamine_lesion: float = 0.0,
    ) -> None:
        super().__init__("dopamine_loop", Stage.DOPAMINE)
        self.parameters = parameters = parameters or DopamineLoopParameters()
        own, self._plasticity = parameters.dopamine, plasticity
        self.release = 1 - own.depletion
        self.critic = self.add(
            StriatalNucleus(parameters.critic, name="critic", working=VALUE_RATE, lesion=critic_lesion)
        )
        self.dopamine = self.add(Nucleus(own, name="dopamine", lesion=dopamine_lesion))
        rise = own.prediction / (own.slow - own.fast)
        fall = rise + own.prediction / own.horizon
        self.add(Projection(self.critic, self.dopamine, rise, delay=DELAY))
        self.add(Projection(self.critic, self.dopamine, -fall, delay=DELAY, receptor="slow"))
        self.critic.innervate(self.dopamine, self.release)

    def predict_from(self, features: Spiking, gain: float = 1.0) -> None:
        """Let the critic learn, from weights of 0, what the spikes of each of these neurons are worth."""
        self.add(
            PlasticProjection(
                features,
                self.critic,
                np.full((features.channels, 1), gain),
                self.parameters.critic.learning,
                hebbian=False,
                start=0.0,
                plasticity=self._plasticity,
            )
        )

    def reinforce(
        self, source: Afferents, change: float, receptor: Receptor | None = None, delay: float = DELAY
    ) -> None:
        """Let ``source``, at its full response, move the dopamine neurons by ``change`` spikes/s at resting gain."""
        self.add(Projection(source, self.dopamine, change / source.full, delay=delay, receptor=receptor))
