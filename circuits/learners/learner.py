"""What every circuit that follows an animal offers."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from circuits.learners.chooser import Chooser
from circuits.modular_striatum import ChoiceWorld
from circuits.world import ReplayWorld, World
from populations.part import Part
from populations.port import Port
from populations.tick import Stage


class Learner(Part):
    """``belief`` has one value for each option or context. Rewards and values are in units of a usual reward."""

    pretraining = 0  # ticks before the first trial
    lip_rate = 0.0  # spikes/s at certainty, if the belief is LIP's
    forewarned = False  # the trial's start is expected, and only its stimulus brings news
    belief_in_options = True
    chooser: Chooser
    belief: Port
    value: Port | None = None
    error: Port | None = None  # the dopamine neurons' output

    def __init__(self, world: ReplayWorld, sees_stimulus: bool) -> None:
        super().__init__("learner", Stage.SENSATION)
        self.world, self.sees_stimulus = world, sees_stimulus
        self.knobs: dict[str, Port] = {}
        sides = self.group(
            "senses",
            world.options,
            "evidence : 1\nside : 1 (constant)",
            side=[-0.5, 0.5] if world.options == 2 else [0.0] * world.options,
            stimulus=world.stimulus,
            sensitivity=0.0,
            exponent=1.0,
        )
        self.update(sides, "evidence = side * sensitivity * sign(stimulus) * abs(stimulus)**exponent")
        self.side, self.evidence = Port(sides, "side"), Port(sides, "evidence")
        self.expose(sides, "sensitivity", "exponent")

    def expose(self, group: Any, *names: str) -> None:
        self.knobs |= {name: Port(group, name) for name in names}

    def choose(self, preference: Port) -> Chooser:
        """The selector of this learner. Give it ``innate`` afterwards."""
        self.chooser = Chooser(preference, world=self.world, side=self.side)
        self.knobs |= self.chooser.knobs
        return self.chooser

    def as_bandit(self) -> ChoiceWorld:
        """The world as a bandit with one state, in which every option is on offer."""
        shown = Port(self.group("screen", self.world.options, "shown : 1", shown=1.0), "shown")
        known = {each.name: getattr(self.world, each.name) for each in fields(World)}
        return ChoiceWorld(
            **known, state=shown, available=shown, babbling=self.world.babbling, fresh=self.world.fresh
        )

    def values(self, parameters: Mapping[str, float]) -> dict[Any, Any]:
        """What makes a run follow these parameters, with no new build."""
        return {port: parameters[name] for name, port in self.knobs.items()}
