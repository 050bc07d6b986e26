"""A study: the runs behind some of a paper's claims, and what came of each claim."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import cycle
from operator import getitem
from pathlib import Path
from shlex import quote
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from populations.parameters import Level
from protocols.figures.style import PALETTE, label, legend, panels, save_figure
from protocols.reproduction.claims import Claim
from protocols.runs import runner
from protocols.runs.record import Run

SEEDS = (1, 2, 3, 4, 5)

Measure = str | Callable[[Run], Any]  # a dotted key of the metrics, or a function of the run


def measure(runs: Iterable[Run], what: Measure) -> np.ndarray:
    """As (run,), or as (run, condition) for a metric that is a list or a table."""
    found = [
        reduce(getitem, what.split("."), run.metrics) if isinstance(what, str) else what(run) for run in runs
    ]
    return np.array(
        [list(each.values()) if isinstance(each, Mapping) else each for each in found], dtype=float
    )


@dataclass(frozen=True)
class Levels:
    """One protocol's runs over the seeds, at both levels."""

    rate: list[Run]
    spiking: list[Run]

    def __call__(self, what: Measure, less: Measure | None = None, scale: float = 1) -> dict[str, np.ndarray]:
        """A claim's values: a measure, or the difference of two."""
        return {
            name: scale * (measure(runs, what) - (0 if less is None else measure(runs, less)))
            for name, runs in (("Rate", self.rate), ("Spiking", self.spiking))
        }


@dataclass(frozen=True)
class Curves:
    """One panel. Each of ``series`` is (replicate, x), and is drawn as a median with its range."""

    x: Sequence[Any]
    series: Mapping[str, np.ndarray]
    x_label: str
    y_label: str
    title: str = ""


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

    def levels(self, protocol: str, parameters: Mapping[str, Any] | None = None) -> Levels:
        return Levels(self.runs(protocol, parameters), self.runs(protocol, parameters, level="spiking"))

    def picture(
        self, run: Run, section: str, name: str, caption: str, command: str = "", needs: str = ""
    ) -> None:
        """Put one figure of a run's report in the gallery as ``name``, with the command that draws it."""
        self.keep(run.plot(section), name, caption, command or self._commands[id(run)], section, needs)

    def keep(
        self, figure: Figure, name: str, caption: str, command: str = "", section: str = "", needs: str = ""
    ) -> None:
        """``needs`` is a data set that ``command`` fails without. With no command, only the study draws it."""
        self.gallery.mkdir(parents=True, exist_ok=True)
        save_figure(figure, self.gallery / f"{name}.png")
        self.pictures.append(
            {"name": name, "caption": caption, "command": command, "section": section, "needs": needs}
        )

    def curves(self, name: str, caption: str, *shown: Curves) -> None:
        """A picture of series that would not fit in a row."""
        figure, axes = panels(1, len(shown), height=3.4)
        names = dict.fromkeys(text for curves in shown for text in curves.series)
        colours = dict(zip(names, cycle(PALETTE)))
        for each, curves in zip(axes, shown, strict=True):
            for text, values in curves.series.items():
                low, middle, high = np.quantile(np.atleast_2d(values), [0, 0.5, 1], axis=0)
                errors = middle - low, high - middle
                each.errorbar(
                    list(map(str, curves.x)),
                    middle,
                    errors,
                    fmt=".-",
                    capsize=2,
                    color=colours[text],
                    label=text,
                )
            label(each, curves.x_label, curves.y_label, curves.title)
            legend(each)
        self.keep(figure, name, caption)


def _typed(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_typed, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


@dataclass(frozen=True)
class Study:
    """A module of this package lists these in ``STUDIES``. ``paper`` is a folder of `protocols.papers`."""

    name: str
    paper: str
    claims: Callable[[Lab], Iterable[Claim]]
