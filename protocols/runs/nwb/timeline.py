"""Placing a run's recordings on the one clock that an NWB file has."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil

import numpy as np

from protocols.runs.electrodes import has_clock, watched_span
from protocols.runs.record import Run

ELECTRODE = re.compile(r"(?:(.+)/)?(?:probe/time|spikes/[^/]+/channel_of_neuron)")
GAP = 10.0  # seconds, at least, between two recordings


@dataclass(frozen=True)
class Recording:
    """What one simulated circuit left in the traces: at the top, or in the rig's folder ``keep``.

    Its own clock starts at ``offset`` on the file's. ``watched`` is when its spikes were stored, on its own.
    """

    folder: str
    traces: Mapping[str, np.ndarray]
    offset: float
    duration: float
    watched: np.ndarray

    @property
    def name(self) -> str:
        return self.folder or "main"

    def path(self, name: str) -> str:
        return f"{self.folder}/{name}" if self.folder else name


def recordings(run: Run) -> list[Recording]:
    """The circuit of the trials table comes first, and keeps its times. Any others follow it."""
    folders = {match[1] or "" for name in run.traces if (match := ELECTRODE.fullmatch(name))}
    timed = has_clock(run.trials)
    found, offset = [], 0.0
    for folder in sorted(folders | ({""} if timed else set())):
        traces = run.traces.under(folder) if folder else run.traces
        trials = run.trials if timed and not folder else None
        watched = watched_span(traces, trials)
        ends = [watched, traces.get("probe/time", ()), () if trials is None else trials["stop_time"]]
        duration = max(np.max(np.asarray(each), initial=0.0) for each in ends)
        found.append(Recording(folder, traces, offset, float(duration), watched))
        offset += GAP * ceil(duration / GAP + 1)
    return found
