"""The pallidum's softmax, with the leanings of a real animal that do not come from reward."""

from circuits.world import ReplayWorld
from populations.gpi_stn import Pallidum
from populations.part import Part
from populations.port import Port, link
from populations.tick import Stage

KNOBS = ("bias", "perseveration", "perseveration_rate", "habit_rate", "habit_decay", "gain_rate", "lapse")
LARGEST_LOG_GAIN = 3.0

CHANNELS = """
recency : 1      # a running mean of this option's being chosen
habit : 1        # a leaky sum of the errors in predicting that
preference : 1
attentive : 1    # the probability at the last choice, were there no lapses
probability : 1
surprise : 1     # the action prediction error
"""
PREFER = """
recency *= 1 - fresh
habit *= 1 - fresh
preference = gain * (learned + innate + side * bias + perseveration * recency + habit)
"""
HOLD = """
attentive = choosing * softmax + (1 - choosing) * attentive
probability = (1 - lapse) * attentive + lapse / N
"""
DRAW = """
guess = floor(rand() * options)
drawn = released + int(rand() < lapse) * (guess - released)
"""
LEARN = """
taken = int(i == action)
surprise = taken - probability
recency += ends * perseveration_rate * (taken - recency)
habit += ends * (habit_rate * surprise - habit_decay * habit)
"""


class Chooser(Part):
    """``probability`` holds each option's chance from one choice to the next, and ``drawn`` is a draw from it.

    ``action`` is the world's: learning goes by what the animal did. The error in predicting that action
    trains a habit for each option, and the ``gain`` of all preferences.
    """

    def __init__(self, preference: Port, *, world: ReplayWorld, side: Port) -> None:
        super().__init__("chooser", Stage.SELECTION)
        self.action = world.action
        self._channels = channels = self.group(
            "channels",
            world.options,
            CHANNELS,
            learned=preference,
            side=side,
            **{name: getattr(world, name) for name in ("fresh", "choosing", "action", "ends")},
            **dict.fromkeys(KNOBS, 0.0),
        )
        self.knobs = {name: Port(channels, name) for name in KNOBS}
        self.probability, self.attentive = Port(channels, "probability"), Port(channels, "attentive")
        whole = self.group(
            "whole",
            1,
            "log_gain : 1\ngain : 1\nagreement : 1\ndrawn : 1",
            gain=1.0,
            fresh=world.fresh,
            ends=world.ends,
            options=world.options,
            gain_rate=self.knobs["gain_rate"],
            lapse=self.knobs["lapse"],
        )
        self.gain, self.drawn = Port(whole, "gain"), Port(whole, "drawn")
        link(channels, "gain", self.gain)
        self.update(whole, "log_gain *= 1 - fresh\ngain = exp(log_gain)")
        self.update(channels, PREFER)
        pallidum = self.add(Pallidum(preference=Port(channels, "preference")))
        link(channels, "softmax", pallidum.probability)
        link(whole, "released", pallidum.action)
        self.update(channels, HOLD)
        self.update(whole, DRAW)

        self.update(channels, LEARN, Stage.PLASTICITY)
        pooling = self.project("pooling", channels, whole)
        self.total(pooling, "agreement", "surprise_pre * probability_pre", Stage.PLASTICITY)
        self.update(
            whole,
            f"log_gain = clip(log_gain + ends * gain_rate * agreement, {-LARGEST_LOG_GAIN}, {LARGEST_LOG_GAIN})",
            Stage.PLASTICITY,
        )

    def innate(self, drive: Port) -> None:
        """Add a preference that the animal brings to every session."""
        link(self._channels, "innate", drive)
