"""Rows of the reproduction table that give both levels of a Rao 2010 protocol at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from protocols.papers.rao2010.maps import Maps
from protocols.papers.rao2010.settings import RaoSettings
from protocols.reproduction.study import Lab, Verdict, spread, verdict
from protocols.runs.finding import find_protocol
from protocols.runs.record import Run
from protocols.runs.settings import resolve

Measure = str | Callable[[Run], Any]  # a key of the metrics, or a function of the run


def measured(run: Run, measure: Measure) -> float:
    value = run.metrics[measure] if isinstance(measure, str) else measure(run)
    return np.nan if value is None else float(value)


def at_coherence(key: str, coherence: float) -> Callable[[Run], float]:
    return lambda run: run.metrics[key][run.metrics["coherences"].index(coherence)]


def maps_of(run: Run) -> Maps:
    settings = resolve(find_protocol(run.protocol).settings, run.parameters)
    assert isinstance(settings, RaoSettings)
    return Maps.of(run.traces, settings)


@dataclass(frozen=True)
class Levels:
    """One protocol's runs over the seeds, by level."""

    runs: Mapping[str, list[Run]]

    @classmethod
    def both(cls, lab: Lab, protocol: str) -> Self:
        return cls({"Rate": lab.runs(protocol), "Spiking": lab.runs(protocol, level="spiking")})

    @classmethod
    def rate(cls, lab: Lab, protocol: str, parameters: Mapping[str, Any]) -> Self:
        return cls({"Rate": lab.runs(protocol, parameters)})

    def show(self, *measures: Measure, digits: int = 2, unit: str = "") -> str:
        scale = 100 if unit == "%" else 1
        return ". ".join(
            f"{level}: "
            + "; ".join(
                spread((scale * measured(run, each) for run in runs), digits, unit) for each in measures
            )
            for level, runs in self.runs.items()
        )

    def judge(self, holds: Callable[..., Any], *measures: Measure) -> Verdict:
        """``holds`` takes the measures of one run."""
        return verdict(
            holds(*(measured(run, each) for each in measures)) for runs in self.runs.values() for run in runs
        )

    def result(
        self, holds: Callable[..., Any], *measures: Measure, digits: int = 2, unit: str = ""
    ) -> tuple[str, Verdict]:
        """A claim's `ours` and `reproduces`."""
        return self.show(*measures, digits=digits, unit=unit), self.judge(holds, *measures)
