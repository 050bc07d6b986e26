"""Figures of a user's recording."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from protocols.analysis.behaviour import Timing
from protocols.analysis.outcome_averages import well_sampled
from protocols.figures.behaviour import draw_measure
from protocols.figures.style import (
    DATA,
    GREY,
    MODEL,
    MOST_IN_LEGEND,
    coherence_axis,
    graded,
    label,
    legend,
    literal,
    panels,
    thinned,
)
from protocols.recordings.parsing.cell_values import printable

EVENTS = {"dots": "Time from dots onset (ms)", "feedback": "Time from feedback (ms)"}
RATE = "Rate (spikes/s)"
OUTCOMES = {1: ("-", "o", "Correct"), 0: ("--", "s", "Error")}


def summary_figure(groups: Mapping[str, pd.DataFrame]) -> Figure:
    """One curve for each named table of `by_coherence`."""
    figure, (accuracy, *times) = panels(1, 3, height=3.1)
    for (name, summary), colour in zip(groups.items(), graded(len(groups)), strict=True):
        style = {"color": colour if len(groups) > 1 else DATA, "fmt": "o-", "label": literal(printable(name))}
        draw_measure(accuracy, summary, "accuracy", None, **style)
        for axes, measure in zip(times, ("rt_correct", "rt_error"), strict=True):
            draw_measure(axes, summary, measure, Timing(1, 0), **style)
    label(accuracy, "Coherence (%)", "Accuracy (fraction correct)", "Choices")
    for axes, title in zip(times, ("Correct trials", "Errors"), strict=True):
        label(axes, "Coherence (%)", "Reaction time (ms)", title)
    if 1 < len(groups) <= MOST_IN_LEGEND:
        legend(accuracy, loc="lower right")
    times[1].sharey(times[0])
    times[0].autoscale()
    for axes in figure.axes:
        coherence_axis(axes, pd.concat(groups.values())["coherence"])
    return figure


def outcome_figure(
    recorded: pd.DataFrame,
    name: str,
    model: pd.DataFrame | None = None,
    responses: pd.DataFrame | None = None,
    model_unit: str = "TD error (reward/s)",
) -> Figure:
    """Tables of `outcome_averages`, a row each, and then the recorded and fitted ``responses``."""
    rows = [(literal(name), recorded, RATE)]
    if model is not None:
        rows.append(("Model", model, model_unit))
    figure, axes = panels(len(rows) + (responses is not None), 2, height=2.6)
    coherences = sorted({each for _, table, _ in rows for each in table["coherence"]})
    colours = dict(zip(coherences, graded(len(coherences)), strict=True))
    for row, (title, table, unit) in enumerate(rows):
        for each, (event, time) in zip(axes[2 * row :], EVENTS.items(), strict=False):
            enough = table[(table["event"] == event) & well_sampled(table)]
            for (coherence, correct), curve in enough.groupby(["coherence", "correct"]):
                rate = curve["rate"].rolling(3, center=True, min_periods=1).mean()
                each.plot(
                    1000 * curve["time"], rate, OUTCOMES[correct][0], color=colours[coherence], linewidth=1.3
                )
            each.axvline(0, color=GREY, linewidth=0.6)
            label(each, time, unit, title)
            if row:
                each.sharex(axes[list(EVENTS).index(event)])
    if responses is not None:
        for each, event in zip(axes[-2:], EVENTS, strict=True):
            _draw_responses(each, responses[responses["event"] == event])
            label(each, "Coherence (%)", RATE, f"Response to the {event}")
            coherence_axis(each, coherences)
        legend(axes[-1], ncols=2)
    if model_unit == RATE:
        # One scale from 0, or the noise around an event with no response would look like one.
        for alike in axes[:4], axes[4:]:
            top = max((each.get_ylim()[1] for each in alike), default=1)
            for each in alike:
                each.set_ylim(0, top)
    shown = thinned(list(colours.items()))
    handles = [Line2D([], [], color=colour, label=f"{100 * each:.3g}%") for each, colour in shown]
    handles += [Line2D([], [], color=GREY, ls=style, label=text) for style, _, text in OUTCOMES.values()]
    figure.legend(handles=handles, loc="outside right center", frameon=False, fontsize=8, title="Coherence")
    return figure


def _draw_responses(axes: Axes, responses: pd.DataFrame) -> None:
    for correct, (line, marker, text) in OUTCOMES.items():
        rows = responses[responses["correct"] == correct]
        percent, face = 100 * rows["coherence"], DATA if correct else "white"
        axes.plot(
            percent, rows["recorded"], marker, color=DATA, mfc=face, markersize=5, label=f"{text}, recorded"
        )
        if rows["model"].notna().any():
            axes.plot(percent, rows["model"], line, color=MODEL, label=f"{text}, model")
