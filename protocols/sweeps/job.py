"""One point's work, as a worker process does it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from populations.parameters import Level
from protocols.runs import runner
from protocols.runs.finding import find_protocol
from protocols.runs.folder import save_run
from protocols.runs.protocol import Protocol
from protocols.runs.record import Run
from protocols.runs.scripts import Script


@dataclass(frozen=True)
class Job:
    """``changes`` are as the user gave them, and ``parameters`` is what they came to.

    ``files`` holds the parameters that name a file, which another host needs a copy of.
    """

    protocol: str | Protocol | Script
    level: Level
    quick: bool
    changes: dict[str, Any]
    parameters: dict[str, Any]
    files: dict[str, Path]
    seed: int
    start_from: Run | None
    figures: bool

    def pack(self) -> bytes:
        # A protocol that was defined in a notebook cannot be imported, so it must travel whole.
        return cloudpickle.dumps(self.perform)

    def perform(self, folder: Path, copies: Mapping[str, Path]) -> None:
        """Write the run folder. ``copies`` stand in for ``files``."""
        protocol = find_protocol(self.protocol)
        changes = self.changes | {name: str(path) for name, path in copies.items()}
        settings = runner.choose_settings(protocol, changes, level=self.level, quick=self.quick)
        run = runner.run(
            protocol, changes, level=self.level, seed=self.seed, quick=self.quick, start_from=self.start_from
        )
        # The record names the user's files, not their copies.
        run.parameters = self.parameters
        save_run(run, protocol.at(self.level).report(run, settings) if self.figures else [], folder)
