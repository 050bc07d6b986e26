"""From activity over time to one response for each trial and event."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.neural.response import EVENTS, Course, Response, Window
from protocols.recordings.parsing.cell_values import counted
from protocols.recordings.parsing.cells import check_size
from protocols.recordings.spikes import MOST_TRAINS

BINS = 40
BEFORE, AFTER = 0.5, 1.0  # s that a time course shows beyond its window


class Stretch(NamedTuple):
    """One ``unit`` on one clock: the ``events`` of its trials, and its ``mean`` between starts and stops."""

    unit: str | None
    events: pd.DataFrame
    mean: Callable[[np.ndarray, np.ndarray], np.ndarray]


class Windows:
    """The ``usual`` windows, changed by those ``given``, for the events whose times are known."""

    def __init__(
        self,
        usual: Mapping[str, Window],
        given: Mapping[str, Window | None],
        events: pd.DataFrame,
        assume: Callable[[str], None],
    ) -> None:
        wanted = {**usual, **given}
        timed = [event for event in EVENTS if events[event].notna().any()]
        self.baseline, self.first = wanted.get("baseline"), timed[0]
        self.of: dict[str, Window] = {}
        for event in EVENTS:
            if not (window := wanted.get(event)):
                continue
            if event in timed:
                self.of[event] = window
            elif event in given:
                raise InputError(f"--window {event} needs the time of the {event}, which the trials lack.")
            else:
                assume(f"The trials have no time for the {event}, so no response to it is measured.")
        if not self.of:
            raise InputError(f"No window is left to measure. Give one, as in --window {timed[0]}=0,0.5.")
        spans = " and ".join(f"{start:g} to {stop:g} s from the {e}" for e, (start, stop) in self.of.items())
        less = ""
        if self.baseline:
            less = (
                f", less the mean over {self.baseline[0]:g} to {self.baseline[1]:g} s from the {self.first}"
            )
        assume(f"The responses are means over {spans}{less} (--window EVENT=START,STOP).")
        for event, (_, stop) in self.of.items():
            if event != "outcome" and (late := (events[event] + stop > events["outcome"] + 1e-6).sum()):
                assume(
                    f"On {late:,} of {counted(len(events), 'trial')}, the {event}'s window runs past the outcome, "
                    "and may hold a response to that. A shorter window keeps them apart."
                )


def with_outcomes(events: pd.DataFrame, assume: Callable[[str], None]) -> pd.DataFrame:
    """Fills in the times that follow from the others."""
    events = events.assign(choice=events["choice"].fillna(events["stimulus"] + events["rt"]))
    if events["choice"].isna().all() or events["outcome"].notna().any():
        return events
    assume("The trials have no feedback time, so the outcome is taken to come with the choice.")
    return events.assign(outcome=events["choice"])


def measure(
    name: str, quantity: str, stretches: Iterable[Stretch], windows: Windows, trials: int, step: float = 0.0
) -> list[Response]:
    """One response for each window. No bin of the time courses is shorter than the ``step`` between samples."""
    edges = {}
    for event, (start, stop) in windows.of.items():
        low, high = min(start, 0) - BEFORE, max(stop, 0) + AFTER
        edges[event] = np.linspace(
            low, high, 1 + max(1, int((high - low) / max((high - low) / BINS, step) + 1e-6))
        )
    sums, counts = ({event: np.zeros((trials, len(each) - 1)) for event, each in edges.items()} for _ in "ab")
    values: dict[str, list[np.ndarray]] = {event: [np.empty(0)] for event in edges}
    positions, units, pairs = [np.empty(0, dtype=int)], [], 0
    for unit, events, mean in stretches:
        pairs += len(events)
        check_size("The recording", pairs, MOST_TRAINS, "pairs of unit and trial, or more")
        positions.append(rows := events.index.to_numpy())
        units.append(unit)
        first = events[windows.first].to_numpy()
        level = (
            mean(first + windows.baseline[0], first + windows.baseline[1]) if windows.baseline else 0 * rows
        )
        for event, (start, stop) in windows.of.items():
            time = events[event].to_numpy()
            values[event].append(mean(time + start, time + stop) - level)
            binned = (
                mean(time[:, None] + edges[event][:-1], time[:, None] + edges[event][1:]) - level[:, None]
            )
            sums[event][rows] += np.nan_to_num(binned)
            counts[event][rows] += np.isfinite(binned)
    named = np.repeat(np.array(units, dtype=object), [len(each) for each in positions[1:]])
    return [
        Response(
            f"{name}_{event}",
            event,
            np.concatenate(positions),
            np.concatenate(values[event]),
            None if None in units else named,
            Course(
                (edges[event][1:] + edges[event][:-1]) / 2,
                sums[event] / np.where(counts[event], counts[event], np.nan),
                window,
                quantity + (", less baseline" if windows.baseline else ""),
            ),
        )
        for event, window in windows.of.items()
    ]
