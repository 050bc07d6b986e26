"""What a run produces."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, overload

import numpy as np
import pandas as pd

from populations.parameters import Level
from protocols.analysis.long_tables import tested
from protocols.analysis.signals import Signal
from protocols.runs.catalogue import built_in
from protocols.runs.electrodes import Electrodes
from protocols.runs.finding import ProtocolSource, find_protocol, matching, stored_protocol
from protocols.runs.notebook import Figures, card, figures_of
from protocols.runs.protocol import Protocol
from protocols.runs.report import Section
from protocols.runs.session import Session
from protocols.runs.settings import resolve
from protocols.runs.traces import Traces

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Outcome", "Run", "Traces"]


@dataclass
class Outcome:
    """What a protocol's simulation returns. Its other products go in the rig's traces."""

    trials: pd.DataFrame
    metrics: dict[str, Any]


@dataclass(repr=False)
class Run(Session):
    """One run of a protocol. ``folder`` is where it is stored, if anywhere.

    ``origin`` names the script or the package of a protocol that is not ours.
    """

    protocol: str
    level: Level
    seed: int
    parameters: dict[str, Any]
    trials: pd.DataFrame
    metrics: dict[str, Any]
    traces: Traces
    timing: dict[str, float]
    versions: dict[str, str] = field(default_factory=dict)
    created: str = ""
    started_from: str | None = None
    folder: Path | None = None
    origin: dict[str, str] | None = None

    # The protocol itself, while it is at hand. It is no field, since it is neither stored nor compared.
    _protocol: ClassVar[Protocol | None] = None

    @property
    def test_trials(self) -> pd.DataFrame:
        return tested(self.trials)

    @property
    def signals(self) -> list[str]:
        """The names that `psth` takes: populations whose spikes were stored, and traces."""
        return self._electrodes().names()

    @property
    def events(self) -> pd.DataFrame:
        """When each event came in each trial, in seconds since the run began."""
        return self._electrodes().events()

    @overload
    def plot(self) -> Figures: ...
    @overload
    def plot(self, name: str) -> "Figure": ...
    def plot(self, name: str | None = None) -> "Figures | Figure":
        """The report's figures by name, or one of them. A notebook shows them."""
        return figures_of(report_sections(self), name)

    def to_pynapple(self) -> dict[str, Any]:
        """The `trials` as an IntervalSet, any `units` as a TsGroup, and each trace by its name."""
        return self._electrodes().to_pynapple()

    def _signal(self, name: str) -> Signal:
        return self._electrodes().signal(name)

    def _title(self) -> str:
        return f"{self.protocol}, {self.level} level, seed {self.seed}"

    def _electrodes(self) -> Electrodes:
        step: Any = self.timing.get("step_seconds")
        if not step:  # runs of the first release do not state it
            gaps = np.diff(self.traces.get("probe/time", ()))
            step = gaps.min().round(9) if gaps.size else self.parameters.get("step")
        dots = self.origin is None and self.protocol in built_in() and "direction" in self.trials
        directions = self.parameters.get("directions", 2) if dots else 0
        return Electrodes(self.trials, self.traces, step if isinstance(step, float) else np.nan, directions)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_protocol"}

    def _repr_html_(self) -> str:
        facts = {
            "Trials": f"{len(self.trials):,}, with {', '.join(map(str, self.trials.columns))}",
            "Signals": self.signals,
            "Events": list(self.events),
            "Folder": self.folder,
        }
        return card(f"Run of {self._title()}", facts, self.metrics, {"Parameters": self.parameters})

    def __repr__(self) -> str:
        return f"<Run of {self.protocol}, {self.level} level, seed {self.seed}: {len(self.trials):,} trials>"


def attach_protocol(run: Run, source: ProtocolSource) -> Run:
    """Tell a run which protocol made it."""
    vars(run)["_protocol"] = matching(find_protocol(source), run.protocol)
    return run


def protocol_of(run: Run) -> Protocol:
    return (run._protocol or stored_protocol(run.protocol, run.origin)).at(run.level)


def report_sections(run: Run) -> Iterable[Section]:
    """Draw a run's report again."""
    protocol = protocol_of(run)
    return protocol.report(run, resolve(protocol.settings, run.parameters))
