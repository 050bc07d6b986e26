"""An animal's trials as a task: the circuit is shown the stimuli, and is given the choices and rewards."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from circuits.world import ReplayWorld
from populations.part import Part
from populations.port import Port, link
from populations.tick import Stage

NO_RESPONSE, OWN_CHOICE = -1, -2

STATE = """
trial : integer
entry : integer  # of the payoffs
tick : 1
finished : 1
deciding : 1
closing : 1
traced : 1
"""
ADVANCE = """
over = int(tick + 1 >= length)
trial += over
tick = (1 - over) * (tick + 1)
"""
RULES = f"""
babbling = int(tick < 0)
starts = int(tick == opening)
fresh = starts * first
resting = int(tick <= opening or tick > feedback)
share = int(tick > opening and tick <= response) / (response - opening)
stimulus = shown
choosing = int(tick == response)
deciding = int(tick == response + 1)
closing = int(tick == feedback)
acted = deciding * int(given != {NO_RESPONSE})
ends = closing * int(given != {NO_RESPONSE})
plasticity = ends
action += acted * (given + int(given == {OWN_CHOICE}) * (drawn - given) - action)
entry = trial * options + int(action)
traced = tracing * (1 - babbling)
finished = int(trial + 1 >= trials and tick + 1 >= length)
"""


@dataclass(frozen=True, eq=False)
class Script:
    """One value a trial, in the order in which they are played. Ticks count from the trial's first."""

    first: np.ndarray  # the learner starts afresh
    shown: np.ndarray  # signed evidence
    given: np.ndarray  # the option chosen, or NO_RESPONSE, or OWN_CHOICE to let the circuit choose
    payoff: np.ndarray  # (trial, option)
    opening: np.ndarray
    response: np.ndarray  # at least `thinking_ticks` after the opening
    feedback: np.ndarray  # at least 2 after the response
    length: np.ndarray

    def __getitem__(self, rows: Any) -> "Script":
        return Script(*(getattr(self, each.name)[rows] for each in fields(self)))


def thinking_ticks(options: int) -> int:
    """The modular striatum weighs one option a tick, from the opening on."""
    return max(1, options - 1)


class ReplayTask(Part):
    """Plays scripts of up to ``capacity`` trials, so that one build serves many tables."""

    def __init__(self, capacity: int, options: int) -> None:
        super().__init__("replay", Stage.WORLD)
        self.capacity = capacity
        ports = [each.name for each in fields(ReplayWorld) if each.name != "options"]
        model = STATE + "\n".join(f"{name} : 1" for name in ports)
        self._unit = unit = self.group(
            "unit",
            1,
            f"{model}\noptions : integer (constant)",
            observing=1.0,
            options=options,
            trials=0,
            tracing=0,
        )
        self._columns = [each.name for each in fields(Script) if each.name != "payoff"]
        self._rows = self.group("rows", capacity, "\n".join(f"{name} : 1" for name in self._columns))
        for name in self._columns:
            link(unit, name, Port(self._rows, name), index="trial")
        self._payoff = Port(self.group("payoffs", capacity * options, "payoff : 1"), "payoff")
        link(unit, "payoff", self._payoff, index="entry")
        for code in (ADVANCE, RULES, "reward = ends * payoff"):
            self.update(unit, code)
        self.world = ReplayWorld(options=options, **{name: self.port(name) for name in ports})

    def port(self, name: str) -> Port:
        return Port(self._unit, name)

    def act_on(self, drawn: Port) -> None:
        """``drawn`` is the circuit's choice, for the trials in which the script leaves it free."""
        link(self._unit, "drawn", drawn)

    def values(self, script: Script, *, pretraining: int, tracing: bool) -> dict[Any, Any]:
        def padded(values: np.ndarray, size: int) -> np.ndarray:
            return np.pad(values.ravel().astype(float), (0, size - values.size))

        return {
            **{
                Port(self._rows, name): padded(getattr(script, name), self.capacity) for name in self._columns
            },
            self._payoff: padded(script.payoff, self._payoff.size),
            self.port("trials"): script.first.size,
            self.port("tick"): -1 - pretraining,
            self.port("tracing"): tracing,
        }
