"""The plastic synapses that carry action preferences from the striatum to the pallidum (Rao 2010, Eq. 9)."""

import numpy as np
from brian2 import Clock
from numpy.typing import ArrayLike

from populations.parameters import Parameters, parameter
from populations.part import Part
from populations.port import Port, link
from populations.tick import Stage

__all__ = ["Actor", "ActorParameters"]

LARGEST_WEIGHT = 1e6

TAGS = """
credit : 1
kept : 1
change : 1
eligible : boolean  # this action's synapses may have eligibility
touched : boolean   # they have it now, or had it a tick ago
"""


class ActorParameters(Parameters):
    rate: float = parameter(0.003, "Learning rate of the action weights", source="Rao 2010, alpha_3", ge=0)
    temperature: float = parameter(1.0, "Softmax temperature", source="Rao 2010, lambda", ge=1e-6)
    trace: float = parameter(0.0, "Eligibility left after a step (discount times lambda)", ge=0, le=1)
    full_gradient: bool = parameter(False, "Keep the softmax's normalising term, which Rao 2010 drops")


class Actor(Part):
    """``preference`` is the exponent of Eq. 8 for each action, plus a fixed ``bias``.

    ``weight`` is the matrix (features, actions). Call `learn` once dopamine and the pallidum exist.
    """

    def __init__(
        self,
        parameters: ActorParameters | None = None,
        *,
        features: Port,
        actions: int,
        bias: ArrayLike = 0.0,
        name: str = "actor",
        clock: Clock | None = None,
    ) -> None:
        super().__init__(name, Stage.SELECTION, clock)
        self.parameters = parameters = parameters or ActorParameters()
        self.channels = self.group(
            "channels",
            actions,
            "weighted : 1\npreference : 1",
            bias=np.broadcast_to(bias, actions),
            temperature=parameters.temperature,
        )
        self.synapses = self.project(
            "input",
            features.group,
            self.channels,
            f"""
            weight : 1
            eligibility : 1
            weighted_post = weight * {features.variable}_pre : 1 (summed)
            """,
        )
        self.update(self.channels, "preference = weighted / temperature + bias")
        self.preference = Port(self.channels, "preference")
        self.weight = self.weights["action"] = self.matrix(self.synapses, "weight")

    def learn(
        self,
        *,
        teaching: Port,
        drive: Port,
        action: Port,
        probability: Port | float = 0.0,
        starts: Port | float = 0.0,
        ends: Port | float = 0.0,
        holding: Port | float = 0.0,
    ) -> None:
        """Change the weights of the action taken by dopamine times the ``drive`` that led to it.

        While ``holding`` is 1, the eligibility stays as it is.
        """
        parameters = self.parameters
        tags = self.group(
            "tags",
            len(self.channels),
            TAGS,
            eligible=True,
            teaching=teaching,
            action=action,
            probability=probability,
            starts=starts,
            ends=ends,
            holding=holding,
            rate=parameters.rate / parameters.temperature,
            trace=parameters.trace,
            full_gradient=parameters.full_gradient,
        )
        self.rate = Port(tags, "rate")
        for name in ("credit", "kept", "change", "eligible", "touched"):
            link(self.synapses, name, Port(tags, name), index="_postsynaptic_idx")
        link(self.synapses, "drive", drive, index="_presynaptic_idx")
        self.update(tags, "change = rate * teaching", Stage.PLASTICITY)
        # Most actions have no eligibility. Brian2 turns a boolean factor into a branch, which skips them.
        self.update(self.synapses, "weight += int(eligible) * change * eligibility", Stage.PLASTICITY)
        self.update(
            tags,
            """
            credit = (1 - holding) * (1 - ends) * (int(i == action) - full_gradient * probability)
            kept = holding + (1 - holding) * (1 - ends) * (1 - starts) * trace
            touched = credit != 0 or eligible
            eligible = credit != 0 or (eligible and kept != 0)
            """,
            Stage.ELIGIBILITY,
        )
        self.update(
            self.synapses,
            "eligibility = int(touched) * (credit * drive + kept * eligibility) + int(not touched) * eligibility",
            Stage.ELIGIBILITY,
        )
        self.guard(
            self.weight,
            LARGEST_WEIGHT,
            "The action weights diverged. Lower their learning rate (actor.rate).",
        )

    def even_out(self, pressure: Port, *, action: Port) -> None:
        """Move weight from the action just taken to all actions alike, or back if ``pressure`` is negative.

        On average that is the gradient of the actions' mean log probability. Unlike dopamine's
        lesson, it does not vanish for an action that is hardly ever taken. Call `learn` first.
        """
        shares = self.group(
            "shares", len(self.channels), "shift : 1", pressure=pressure, action=action, rate=self.rate
        )
        link(self.synapses, "shift", Port(shares, "shift"), index="_postsynaptic_idx")
        self.update(shares, "shift = rate * pressure * (1.0 / N - int(i == action))", Stage.ELIGIBILITY)
        self.update(self.synapses, "weight += shift * drive", Stage.ELIGIBILITY)

    def forget(self, share: float, *, when: Port) -> None:
        """Take ``share`` of every weight away, in each tick in which ``when`` is 1."""
        decay = self.group("decay", 1, "left : 1", share=share, due=when)
        link(self.synapses, "left", Port(decay, "left"))
        self.update(decay, "left = 1 - share * due", Stage.PLASTICITY)
        self.update(self.synapses, "weight *= left", Stage.PLASTICITY)
