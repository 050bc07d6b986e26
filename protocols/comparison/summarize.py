"""Accuracy, reaction times and event-aligned spike averages of a user's recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from protocols.analysis.lip import lip_averages
from protocols.analysis.outcome_averages import FEWEST_TRIALS, outcome_averages
from protocols.recordings.datasets import dots_source
from protocols.recordings.parsing.cell_values import counted
from protocols.recordings.parsing.groups import group_rows
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.spikes import SpikeTable, read_recording
from protocols.recordings.table_options import TableOptions, listed
from protocols.recordings.tables import Source, name_of
from protocols.recordings.trials import TrialTable
from protocols.runs.files import plain
from protocols.runs.report import Section
from protocols.runs.results import check_output, write_results

__all__ = ["TrialSummary"]

MOST_GROUPS = 1000
MOST_DRAWN = 500  # rows of a summary


@dataclass(frozen=True, eq=False)
class TrialSummary:
    """``table`` has counts, accuracy and mean reaction times (s) at each coherence, with standard errors.

    ``groups`` has the same for each group that was asked for, and ``averages`` the spike rates around each
    event. ``trials`` is the file as it was read, under these ``assumptions``. ``folder`` holds the report.
    """

    table: pd.DataFrame
    trials: pd.DataFrame = field(repr=False)
    assumptions: list[str] = field(repr=False)
    groups: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    averages: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    folder: Path | None = None

    @property
    def metrics(self) -> dict[str, Any]:
        """What `beliefloop summarize --json` prints."""
        found = _metrics(self.table)
        if self.groups:
            found["groups"] = {name: _metrics(table) for name, table in self.groups.items()}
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
    """Summarise dots trials, and any spikes, from a CSV, TSV, xlsx, MAT or NWB file, a data frame or a data set.

    ``by`` names columns, such as the subject, whose groups are also summarised one by one. If ``out``
    names a folder, a report and the tables are written there.
    """
    if out is not None:
        check_output(out, force, None, source, spikes and spikes.source)
    trials, credit = dots_source(source)
    table, trains = read_recording(trials, options, spikes)
    table.assumptions[:0] = credit
    summary = TrialSummary(
        table.by_coherence(), table.trials, table.assumptions, _groups(table, listed(by)), _averages(trains)
    )
    if out is None:
        return summary
    tables = {"summary": summary.table} | {f"spikes_{name}": each for name, each in summary.averages.items()}
    if summary.groups:
        tables["groups"] = pd.concat(summary.groups, names=["group", None]).reset_index(level="group")
    folder = write_results(
        out,
        force,
        title=f"Summary of {name_of(source)}",
        subtitle=headline(summary.table),
        metrics={name: value for name, value in summary.metrics.items() if name != "spike_averages"},
        sections=_sections(summary, trains),
        tables=tables,
        assumptions=summary.assumptions,
    )
    return replace(summary, folder=folder)


def headline(table: pd.DataFrame) -> str:
    silent = table["no_response"].sum()
    return f"{counted(table['trials'].sum() + silent, 'trial')}, {silent:,} with no response"


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """A table of `by_coherence` as text, for the terminal and the report."""

    def with_error(name: str, scale: float, digits: int) -> list[str]:
        return [
            "–"
            if np.isnan(mean)
            else f"{mean:.{digits}f}" + ("" if np.isnan(sem) else f" ± {sem:.{digits}f}")
            for mean, sem in zip(scale * table[name], scale * table[f"{name}_sem"], strict=True)
        ]

    return pd.DataFrame(
        {
            "Coherence (%)": [f"{100 * each:.6g}" for each in table["coherence"]],
            "Responses": [f"{each:,}" for each in table["trials"]],
            "No response": [f"{each:,}" for each in table["no_response"]],
            "Accuracy": with_error("accuracy", 1, 3),
            "Correct RT (ms)": with_error("rt_correct", 1000, 0),
            "Error RT (ms)": with_error("rt_error", 1000, 0),
        }
    )


def _metrics(table: pd.DataFrame) -> dict[str, Any]:
    return {
        "trials": table["trials"].sum() + table["no_response"].sum(),
        "no_response": table["no_response"].sum(),
        "coherences": table["coherence"],
        "accuracy": table["accuracy"],
        "mean_rt_correct": table["rt_correct"],
        "mean_rt_error": table["rt_error"],
        "accuracy_sem": table["accuracy_sem"],
        "mean_rt_correct_sem": table["rt_correct_sem"],
        "mean_rt_error_sem": table["rt_error_sem"],
        "responses_by_coherence": table["trials"],
        "no_response_by_coherence": table["no_response"],
    }


def _groups(table: TrialTable, by: list[str]) -> dict[str, pd.DataFrame]:
    if not by:
        return {}
    labels = dict(enumerate(table.choices))
    sides = {
        name: table.trials[name].map(labels)
        for name in ("choice", "direction")
        if labels and name in table.trials
    }
    groups = group_rows(table.trials.assign(**sides), by, "--by", MOST_GROUPS)
    return {name: table.part(rows).by_coherence() for name, rows in groups.items()}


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


def _sections(summary: TrialSummary, spikes: SpikeTable | None) -> Iterator[Section]:
    from protocols.comparison.figures import outcome_figure, summary_figure
    from protocols.figures.lip import lip_figure

    if len(summary.table) > MOST_DRAWN:
        yield Section(
            "behaviour",
            "Choices and reaction times",
            "There are too many coherences to draw: see summary.csv.",
        )
        return
    text = "Means over the trials with a response, with standard errors. The table is of all trials together."
    figure = summary_figure(summary.groups or {"All": summary.table})
    yield Section("behaviour", "Choices and reaction times", text, figure, readable(summary.table))
    if spikes is not None:
        name = counted(spikes.trains["unit"].nunique(), "recorded unit")
        if spikes.region == "lip":
            text, figure = "Correct trials, and all at 0%.", lip_figure({}, summary.averages, name)
        else:
            text, figure = (
                f"Conditions with at least {FEWEST_TRIALS} trials.",
                outcome_figure(pd.concat(summary.averages.values()), name),
            )
        yield Section("spikes", "Spike averages", f"{text} Bins of 20 ms, smoothed over 60 ms.", figure)
