"""A study: the runs behind some of a paper's claims, and what came of each claim."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from shlex import quote
from typing import Any, Literal

import numpy as np

from populations.errors import unknown_name
from populations.parameters import Level
from protocols.figures.style import save_figure
from protocols.runs import runner
from protocols.runs.record import Run, report_sections

SEEDS = (1, 2, 3, 4, 5)

Verdict = Literal["yes", "partly", "no"]


@dataclass(frozen=True)
class Claim:
    """One row of the table. Compute ``ours`` and ``reproduces`` from the runs; ``note`` says why, if not."""

    figure: str
    claim: str
    paper: str
    ours: str
    reproduces: Verdict
    note: str = ""


def spread(values: Iterable[float | None], digits: int = 2, unit: str = "") -> str:
    """The median and range over seeds, as in ``0.91 (0.88 to 0.93)``."""
    numbers = np.array(list(values), dtype=float)
    middle, low, high = (f"{each:.{digits}f}" for each in np.quantile(numbers, [0.5, 0, 1]))
    middle += f" {unit}" if unit and unit != "%" else unit
    return middle if numbers.size == 1 else f"{middle} ({low} to {high})"


def verdict(held: Any) -> Verdict:
    """From one truth value, or one for each seed: yes if all hold, no if under half do."""
    share = np.mean(np.asarray(held if np.isscalar(held) else list(held), dtype=bool))
    return "yes" if share == 1 else "partly" if share >= 0.5 else "no"


@dataclass
class Lab:
    """Makes a study's runs, and keeps the figures that it chooses for the gallery."""

    gallery: Path
    pictures: list[dict[str, str]] = field(default_factory=list)
    _commands: dict[int, str] = field(default_factory=dict)

    def runs(
        self,
        protocol: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        level: Level = "rate",
        seeds: Sequence[int] = SEEDS,
        config: Path | None = None,
    ) -> list[Run]:
        runs = []
        for seed in seeds:
            words = [
                "beliefloop run",
                protocol,
                *(["--level", level] if level != "rate" else []),
                f"--seed {seed}",
                *(["--config", quote(str(config))] if config else []),
            ]
            words += [
                f"--set {quote(f'{name}={_typed(value)}')}" for name, value in (parameters or {}).items()
            ]
            print(command := " ".join(words), flush=True)
            runs.append(runner.run(protocol, parameters, level=level, seed=seed, config=config))
            self._commands[id(runs[-1])] = command
        return runs

    def picture(self, run: Run, section: str, name: str, caption: str, command: str = "") -> None:
        """Put one figure of a run's report in the gallery as ``name``, with the command that draws it."""
        for each in report_sections(run):
            if each.name == section and each.figure is not None:
                self.gallery.mkdir(parents=True, exist_ok=True)
                save_figure(each.figure, self.gallery / f"{name}.png")
                command = command or self._commands[id(run)]
                self.pictures.append(
                    {"name": name, "caption": caption, "command": command, "section": section}
                )
                return
        raise unknown_name("figure", section, [each.name for each in report_sections(run)])


def _typed(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_typed, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


@dataclass(frozen=True)
class Study:
    """A module of this package lists these in ``STUDIES``. Studies with one ``paper`` share a table."""

    name: str
    paper: str
    claims: Callable[[Lab], Iterable[Claim]]
