"""LIP averages by coherence and choice, recorded above and modelled below."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from protocols.figures.style import GREY, graded, label, literal, panels

ALIGNMENTS = {"dots": "Time from dots onset (ms)", "saccade": "Time from saccade (ms)"}


def draw_averages(
    axes: Axes, averages: pd.DataFrame, colours: Mapping[float, object], smoothing: int = 1
) -> None:
    """A table of `lip_averages`: solid lines for saccades into the response field, dashed for away."""
    for (coherence, toward), curve in averages.groupby(["coherence", "toward"]):
        rate = curve["rate"].rolling(smoothing, center=True, min_periods=1).mean()
        axes.plot(
            1000 * curve["time"], rate, "-" if toward else "--", color=colours[coherence], linewidth=1.4
        )


def lip_figure(
    model: Mapping[str, pd.DataFrame],
    recorded: Mapping[str, pd.DataFrame],
    name: str,
    *,
    model_smoothing: int = 1,
    one_scale: bool = True,
) -> Figure:
    rows = [(literal(name), recorded, 3)] + ([("Model", model, model_smoothing)] if model else [])
    figure, axes = panels(len(rows), 2, height=2.8, sharey=one_scale or "row", sharex="col")
    coherences = sorted(
        {each for _, tables, _ in rows for align in ALIGNMENTS for each in tables[align]["coherence"]}
    )
    colours = dict(zip(coherences, graded(len(coherences)), strict=True))
    for row, (title, tables, smoothing) in enumerate(rows):
        for each, (align, time) in zip(axes[2 * row :], ALIGNMENTS.items(), strict=False):
            draw_averages(each, tables[align], colours, smoothing)
            label(
                each,
                time if row == len(rows) - 1 else "",
                "Rate (spikes/s)" if align == "dots" else "",
                title,
            )
    handles = [Line2D([], [], color=colour, label=f"{100 * each:.3g}%") for each, colour in colours.items()]
    handles += [
        Line2D([], [], color=GREY, ls=style, label=text)
        for style, text in (("-", "Into field"), ("--", "Away"))
    ]
    figure.legend(handles=handles, loc="outside right center", frameon=False, fontsize=8, title="Coherence")
    return figure
