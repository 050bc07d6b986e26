"""What a protocol script declares."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from populations.errors import InputError
from populations.parameters import Level, Parameters
from protocols.runs.report import Comparison, Section
from protocols.runs.scripts import is_loading

if TYPE_CHECKING:
    from protocols.runs.record import Outcome, Run
    from protocols.runs.rig import Rig

__all__ = ["Protocol"]


@dataclass(frozen=True)
class Protocol:
    """A script that sets ``PROTOCOL`` to one of these is a protocol, and every command takes its path.

    ``simulate(settings, rig)`` runs it. ``report(run, settings)`` draws from the stored run alone.
    ``quick`` and ``spiking`` change the defaults, by dotted name, under ``--quick`` and at that level.
    ``comparisons`` sets a run beside a data set, by the data set's name. ``compare_file(run, path,
    options)`` does so for a user's file, where that is not a table of dots trials or spikes.
    ``lif`` is the protocol that stands in at that level, whose circuit and parameters are its own.
    ``origin`` is filled in when a script or another package's protocol is loaded.
    """

    name: str
    source: str
    settings: type[Parameters]
    simulate: Callable[[Any, "Rig"], "Outcome"]
    report: Callable[["Run", Any], Iterable[Section]]
    wiring: str = ""
    quick: Mapping[str, Any] = field(default_factory=dict)
    spiking: Mapping[str, Any] = field(default_factory=dict)
    levels: tuple[Level, ...] = ("rate", "spiking")
    comparisons: Mapping[str, Callable[["Run"], Comparison]] = field(default_factory=dict)
    compare_file: Callable[["Run", Path, Any], Comparison] | None = None
    lif: "Protocol | None" = field(default=None, repr=False, kw_only=True)
    origin: Mapping[str, str] | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name):
            raise InputError(f"A Protocol's name is some text, not {self.name!r}.")
        if not (isinstance(self.settings, type) and issubclass(self.settings, BaseModel)):
            raise InputError(
                "A Protocol's settings are a subclass of Parameters: the class, not an instance."
            )
        for name in ("simulate", "report"):
            if not callable(getattr(self, name)):
                raise InputError(f"A Protocol's {name} is a function, not {getattr(self, name)!r}.")
        if not isinstance(self.lif, Protocol | None):
            raise InputError(f"A Protocol's lif is another Protocol, not {self.lif!r}.")
        if self.lif and "lif" not in self.levels:
            object.__setattr__(self, "levels", (*self.levels, "lif"))

    def at(self, level: Level) -> "Protocol":
        """The protocol that runs at this level."""
        if level == "lif" and self.lif:
            return replace(self.lif, name=self.name, levels=self.levels, origin=self.origin)
        return self

    def main(self) -> None:
        """Run from the command line, with the options of `beliefloop run`. It does nothing if a command loads it."""
        from protocols.cli.script import run_script

        if not is_loading():
            run_script(self)
