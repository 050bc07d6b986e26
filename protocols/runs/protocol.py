"""What a protocol script declares."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from populations.parameters import Level, Parameters
from protocols.runs.record import Outcome, Run
from protocols.runs.report import Comparison, Section

if TYPE_CHECKING:
    from protocols.runs.rig import Rig

__all__ = ["Protocol"]


@dataclass(frozen=True)
class Protocol:
    """A file in `protocols/` that sets ``PROTOCOL`` to one of these is a protocol, named after the file.

    ``simulate(settings, rig)`` runs it. ``report(run, settings)`` draws from the stored run alone.
    ``quick`` and ``spiking`` change the defaults, by dotted name, under ``--quick`` and at that level.
    ``comparisons`` sets a run beside a data set, by the data set's name. ``compare_file(run, path,
    options)`` does so for a user's file, where that is not a table of dots trials or spikes.
    """

    name: str
    source: str
    settings: type[Parameters]
    simulate: Callable[[Any, "Rig"], Outcome]
    report: Callable[[Run, Any], Iterable[Section]]
    wiring: str = ""
    quick: Mapping[str, Any] = field(default_factory=dict)
    spiking: Mapping[str, Any] = field(default_factory=dict)
    levels: tuple[Level, ...] = ("rate", "spiking")
    comparisons: Mapping[str, Callable[[Run], Comparison]] = field(default_factory=dict)
    compare_file: Callable[[Run, Path, Any], Comparison] | None = None

    def main(self) -> None:
        """Run from the command line, with the options of `beliefloop run`."""
        from protocols.cli.script import run_script

        run_script(self)
