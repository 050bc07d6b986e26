"""The sections of a summary's report."""

from collections.abc import Iterator, Mapping

import pandas as pd

from protocols.analysis.choices import AFTER, BEFORE
from protocols.analysis.outcome_averages import FEWEST_TRIALS
from protocols.comparison.behaviour import Behaviour
from protocols.comparison.figures import outcome_figure, summary_figure
from protocols.comparison.summary_figures import COURSES, history_figure, means_figure
from protocols.comparison.summary_text import is_pooled, overall_text, readable
from protocols.figures.lip import lip_figure
from protocols.recordings.parsing.cell_values import counted
from protocols.recordings.spikes import SpikeTable
from protocols.runs.report import Section

MOST_DRAWN = 500  # rows of a summary
MEANS = "Means over the trials with a response, with standard errors. The table is of all trials together."
TITLES = {
    "psychometric": "Choices by signed evidence",
    "conditions": "Conditions",
    "confidence": "Confidence",
}


def behaviour_sections(
    whole: Behaviour, groups: Mapping[str, Behaviour], evidence: str | None
) -> Iterator[Section]:
    parts, options = groups or {"All": whole}, whole.overall.get("options", [])
    totals = {name: overall_text(each.overall) for name, each in {**groups, "All": whole}.items()}
    yield Section("overall", "Overall", table=pd.DataFrame(totals).T.reset_index(names=""))

    title = "Choices and reaction times" if {"rt", "rt_correct"} & set(whole.table) else "Choices"
    tables = {name: each.table for name, each in parts.items()}
    if len(whole.table) > MOST_DRAWN:
        yield Section("behaviour", title, "There are too many coherences to draw: see summary.csv.")
    elif not is_pooled(whole.table):
        dots = {"coherence", "accuracy", "rt_correct"} <= set(whole.table)
        figure = summary_figure(tables) if dots else means_figure(tables, options)
        yield Section("behaviour", title, MEANS, figure, readable(whole.table, options))
    for name, title in TITLES.items():
        if name in whole.curves and 0 < len(whole.curves[name]) <= MOST_DRAWN:
            kind = evidence if name == "psychometric" else None
            figure = means_figure(_curves(parts, name), options, kind)
            yield Section(name, title, MEANS, figure, readable(whole.curves[name], options, kind))
    if "win_stay" in whole.overall:
        text = "Win-stay and lose-switch count pairs of consecutive responses within one subject, session and block."
        if "reversal" in whole.curves:
            text += f" The reversal curve runs from {BEFORE} trials before the better option changes to {AFTER} after."
        curves = {name: _curves(parts, name) for name in COURSES if name in whole.curves}
        figure = history_figure({name: each.overall for name, each in parts.items()}, curves, len(options))
        yield Section(
            "history",
            "Learning from outcomes",
            f"{text} Bars and bands are binomial standard errors.",
            figure,
        )


def spike_section(spikes: SpikeTable, averages: Mapping[str, pd.DataFrame]) -> Section:
    name = counted(spikes.trains["unit"].nunique(), "recorded unit")
    if spikes.region == "lip":
        text, figure = "Correct trials, and all at 0%.", lip_figure({}, averages, name)
    else:
        text = f"Conditions with at least {FEWEST_TRIALS} trials."
        figure = outcome_figure(pd.concat(averages.values()), name)
    return Section("spikes", "Spike averages", f"{text} Bins of 20 ms, smoothed over 60 ms.", figure)


def _curves(parts: Mapping[str, Behaviour], name: str) -> dict[str, pd.DataFrame]:
    return {group: each.curves[name] for group, each in parts.items() if name in each.curves}
