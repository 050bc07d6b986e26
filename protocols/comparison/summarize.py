"""Choices, reaction times, confidence, learning and spike averages of a user's recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from protocols.analysis.lip import lip_averages
from protocols.analysis.outcome_averages import outcome_averages
from protocols.comparison.behaviour import Behaviour
from protocols.comparison.summary_reading import Reading
from protocols.comparison.summary_text import headline, table_metrics
from protocols.recordings.datasets import table_source
from protocols.recordings.parsing.roles import ROLES
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.spikes import SpikeTable
from protocols.recordings.table_options import TableOptions, listed
from protocols.recordings.tables import Source, name_of, read_cells
from protocols.runs.files import plain
from protocols.runs.report import Section
from protocols.runs.results import check_output, write_results

__all__ = ["TrialSummary"]


@dataclass(frozen=True, eq=False)
class TrialSummary:
    """``table`` has counts, accuracy and mean reaction times (s), with standard errors, as far as the file does.

    It has a row for each coherence, contrast, level or condition, and its first column says which. ``groups``
    has the same for each group that was asked for, and ``averages`` the spike rates around each event.
    ``curves`` has those of `psychometric`, `conditions`, `confidence`, `acquisition` and `reversal` that apply.
    ``trials`` is the file as it was read, under these ``assumptions``. ``folder`` holds the report.
    """

    table: pd.DataFrame
    trials: pd.DataFrame = field(repr=False)
    assumptions: list[str] = field(repr=False)
    groups: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    averages: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    folder: Path | None = None
    curves: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    _parts: dict[str, Behaviour] = field(default_factory=dict, repr=False)  # "" is the whole

    @property
    def metrics(self) -> dict[str, Any]:
        """What `beliefloop summarize --json` prints."""

        def of(name: str, table: pd.DataFrame) -> dict[str, Any]:
            part = self._parts.get(name, Behaviour(table, {}, {}))
            curves = {f"{name}_curve": each.to_dict("list") for name, each in part.curves.items()}
            return table_metrics(table) | part.overall | curves

        found = of("", self.table)
        if self.groups:
            found["groups"] = {name: of(name, table) for name, table in self.groups.items()}
        if self.averages:
            found["spike_averages"] = {name: table.to_dict("list") for name, table in self.averages.items()}
        return plain(found)


def summarize(
    source: Source,
    options: TableOptions | None = None,
    *,
    spikes: SpikeOptions | None = None,
    by: str | Sequence[str] = (),
    out: str | Path | None = None,
    force: bool = False,
) -> TrialSummary:
    """Summarise trials, and any spikes, from a CSV, TSV, xlsx, MAT or NWB file, a data frame or a data set.

    ``by`` names columns, such as the subject, whose groups are also summarised one by one. If ``out``
    names a folder, a report and the tables are written there.
    """
    if out is not None:
        check_output(out, force, None, source, spikes and spikes.source)
    opened, credit = table_source(source)
    table = read_cells(opened, options, ROLES)
    table.assumptions[:0] = credit
    reading = Reading(table, opened, spikes or SpikeOptions())
    parts = {name: reading.describe(rows) for name, rows in {"": None, **reading.groups(listed(by))}.items()}
    whole, groups = parts[""], {name: each for name, each in parts.items() if name}
    summary = TrialSummary(
        whole.table,
        reading.trials,
        reading.assumptions,
        {name: each.table for name, each in groups.items()},
        _averages(reading.spikes),
        curves=whole.curves,
        _parts=parts,
    )
    if out is None:
        return summary
    tables = {"summary": summary.table, **summary.curves}
    tables |= {f"spikes_{name}": each for name, each in summary.averages.items()}
    if summary.groups:
        tables["groups"] = pd.concat(summary.groups, names=["group", None]).reset_index(level="group")
    metrics = {name: value for name, value in summary.metrics.items() if name != "spike_averages"}
    folder = write_results(
        out,
        force,
        title=f"Summary of {name_of(source)}",
        subtitle=headline(metrics),
        metrics=metrics,
        sections=_sections(whole, groups, reading, summary.averages),
        tables=tables,
        assumptions=summary.assumptions,
    )
    return replace(summary, folder=folder)


def _averages(spikes: SpikeTable | None) -> dict[str, pd.DataFrame]:
    if spikes is None:
        return {}
    if spikes.region == "lip":
        return {
            "dots": lip_averages(spikes.trains, spikes.activity, "dots"),
            "saccade": lip_averages(spikes.trains, spikes.activity, "saccade"),
        }
    averages = outcome_averages(spikes.trains, spikes.activity)
    return {event: averages[averages["event"] == event] for event in ("dots", "feedback")}


def _sections(
    whole: Behaviour, groups: dict[str, Behaviour], reading: Reading, averages: dict[str, pd.DataFrame]
) -> Iterator[Section]:
    from protocols.comparison.summary_report import behaviour_sections, spike_section

    yield from behaviour_sections(whole, groups, reading.evidence)
    if reading.spikes is not None:
        yield spike_section(reading.spikes, averages)
