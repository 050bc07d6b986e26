"""What a circuit needs to know of the task that it is in."""

from dataclasses import dataclass

from populations.phasic_dopamine import Moments
from populations.port import Port

__all__ = ["World"]


@dataclass(frozen=True)
class World:
    """Single values that the task sets at the start of each tick."""

    reward: Port  # earned by the last tick's action
    action: Port  # the last tick's action
    starts: Port  # 1 in a trial's first tick
    ends: Port  # 1 in its last, which delivers the outcome
    observing: Port  # 1 if the senses carry evidence
    plasticity: Port  # scales all learning; 0 in test trials


@dataclass(frozen=True)
class TimedWorld(World):
    """A task in real time. ``starts`` is 1 for as long as the circuit rests, and ``ends`` once its outcome is read."""

    moments: Moments
    step: float  # s


@dataclass(frozen=True)
class ReplayWorld(World):
    """An animal's trial: it starts, evidence arrives until the choice, and the outcome ends it.

    ``action`` holds the choice from the tick after it was made. A trial with no response never ``ends``.
    """

    options: int
    fresh: Port  # 1 in the first tick of a session
    resting: Port  # 1 from the outcome until the next trial has started
    babbling: Port  # 1 before the first trial, while maps form
    stimulus: Port  # signed evidence for the last option
    share: Port  # of the stimulus's evidence, that arrives in this tick
    choosing: Port  # 1 in the tick of the choice
    acted: Port  # 1 in the tick after it, if there was a response
