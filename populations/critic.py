"""The plastic synapses that carry value to the dopamine neurons (Rao 2010, Eq. 6-7)."""

from brian2 import Clock

from populations.parameters import Parameters, parameter
from populations.part import Part
from populations.port import Port, link
from populations.tick import Stage

__all__ = ["Critic", "CriticParameters"]

LARGEST_WEIGHT = 1e9


class CriticParameters(Parameters):
    rate: float = parameter(0.02, "Learning rate of the value weights", source="Rao 2010, alpha_1", ge=0)
    trace: float = parameter(0.0, "Eligibility left after a step (discount times lambda)", ge=0, le=1)
    initial: float = parameter(0.0, "Every value weight before learning", unit="reward", ge=-1e6, le=1e6)


class Critic(Part):
    """``value`` is the weighted sum of ``features``. Call `learn` once the dopamine neurons exist."""

    def __init__(
        self,
        parameters: CriticParameters | None = None,
        *,
        features: Port,
        name: str = "critic",
        clock: Clock | None = None,
    ) -> None:
        super().__init__(name, Stage.STRIATUM, clock)
        self.parameters = parameters = parameters or CriticParameters()
        self.terminals = self.group("terminals", features.size, "weight : 1", weight=parameters.initial)
        self.dendrite = self.group("dendrite", 1, "value : 1")
        synapses = self.project(
            "input", self.terminals, self.dendrite, "value_post = weight_pre * feature : 1 (summed)"
        )
        link(synapses, "feature", features, index="_presynaptic_idx")
        self.value = Port(self.dendrite, "value")
        self.weight = self.weights["value"] = Port(self.terminals, "weight")

    def learn(
        self,
        *,
        teaching: Port,
        drive: Port,
        starts: Port | float = 0.0,
        ends: Port | float = 0.0,
        holding: Port | float = 0.0,
    ) -> None:
        """Change each weight by dopamine times eligibility.

        ``drive`` leaves the eligibility. Give it the features' expected output: if it shared their
        spike noise with the value, learning would shrink every weight. While ``holding`` is 1, the
        eligibility stays as it is.
        """
        tags = self.group(
            "tags",
            drive.size,
            "eligibility : 1",
            weight=self.weight,
            teaching=teaching,
            drive=drive,
            starts=starts,
            ends=ends,
            holding=holding,
            rate=self.parameters.rate,
            trace=self.parameters.trace,
        )
        self.rate = Port(tags, "rate")
        self.update(tags, "weight += rate * teaching * eligibility", Stage.PLASTICITY)
        self.update(
            tags,
            """
            credit = (1 - holding) * (1 - ends)
            kept = holding + credit * (1 - starts) * trace
            eligibility = credit * drive + kept * eligibility
            """,
            Stage.ELIGIBILITY,
        )
        self.guard(
            self.weight,
            LARGEST_WEIGHT,
            "The value weights diverged. Lower their learning rate (critic.rate).",
        )
