"""What every kind of recording is reduced to, and what a user can say about that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from populations.errors import InputError, unknown_name

# The events that a response can follow, in their order, with the replay's column for each one's time.
EVENTS = {"stimulus": "stimulus_time", "choice": "response_time", "outcome": "feedback_time"}
MOST_RESPONSES = 12
FURTHEST = 30.0  # s from its event that a window may reach

Window: TypeAlias = tuple[float, float]
Chosen: TypeAlias = str | Sequence[str] | Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Course:
    """``values`` has a row for each of the replay's trials, and a column for each of ``lags`` from the event."""

    lags: np.ndarray
    values: np.ndarray
    window: Window
    quantity: str


@dataclass(frozen=True, eq=False)
class Response:
    """Entry ``k`` is the ``value`` that ``unit[k]`` gave on ``trial[k]``, a position among the replay's trials."""

    name: str
    event: str
    trial: np.ndarray
    value: np.ndarray
    unit: np.ndarray | None = None
    course: Course | None = None


def chosen_responses(responses: Chosen | None) -> dict[str, str | None]:
    """Each name with its event, if that is given, as in "NAME=stimulus"."""
    chosen: dict[str, str | None] = {}
    if isinstance(responses, Mapping):
        for event in set(responses.values()) - set(EVENTS):
            raise unknown_name("event", str(event), EVENTS)
        chosen.update(responses)
    else:
        for text in [responses] if isinstance(responses, str) else responses or ():
            name, _, event = text.rpartition("=")
            timed = name and event.strip().lower() in EVENTS
            chosen[name if timed else text] = event.strip().lower() if timed else None
    if len(chosen) > MOST_RESPONSES:
        raise InputError(
            f"--response takes up to {MOST_RESPONSES} names. For many neurons, give a table with a column for "
            "the unit, and a row for each unit and trial."
        )
    return chosen


def checked_windows(windows: Mapping[str, Any] | None) -> dict[str, Window | None]:
    checked: dict[str, Window | None] = {}
    for name, window in (windows or {}).items():
        if name not in (*EVENTS, "baseline"):
            raise unknown_name("--window", name, (*EVENTS, "baseline"))
        checked[name] = None if window is None else _checked(name, window)
    return checked


def _checked(name: str, window: Any) -> Window:
    try:
        start, stop = map(float, () if isinstance(window, str) else window)
    except (TypeError, ValueError):
        raise InputError(
            f"--window {name} takes a start and a stop in seconds, as in {name}=0,0.5."
        ) from None
    if not -FURTHEST <= start < stop <= FURTHEST:
        raise InputError(
            f"--window {name} must start before it stops, and lie within {FURTHEST:g} s of its event, unlike "
            f"{start:g},{stop:g}. The times are in seconds."
        )
    return start, stop
