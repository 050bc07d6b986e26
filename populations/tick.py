"""The order of events in one time step. This is the only place that states it."""

from enum import IntEnum
from itertools import count
from typing import Any

__all__ = ["Stage"]


class Stage(IntEnum):
    """Stages run top to bottom in every tick. Within a stage, code runs in the order it was written."""

    INTEGRATION = 0  # integrate-and-fire neurons advance; Brian2 schedules this
    WORLD = 1  # the last tick's action takes effect: reward, new state, stimulus
    PERTURBATION = 2  # the experimenter stimulates or silences
    SENSATION = 3  # MT and other sensory neurons, time cells
    BELIEF = 4  # LIP
    STRIATUM = 5  # features of the new belief, and their value
    DOPAMINE = 6  # reward + discounted new value - the last tick's value
    PLASTICITY = 7  # dopamine meets the eligibility left by the last tick
    SELECTION = 8  # STN and GPi choose, with the new weights
    ELIGIBILITY = 9  # this tick's features and action are marked for the next
    RECORDING = 10
    TRANSMISSION = 11  # their spikes reach their targets; Brian2 schedules this too


_written = count(1)
_ROOM_PER_STAGE = 10**12


def schedule(runner: Any, stage: Stage) -> None:
    """Put a Brian2 object last in a stage. All stages lie in the `groups` slot, after order 0."""
    runner.when = "groups"
    runner.order = last_in(stage)


def last_in(stage: Stage) -> int:
    return stage * _ROOM_PER_STAGE + next(_written)
