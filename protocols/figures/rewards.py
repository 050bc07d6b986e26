"""Dopamine around rewards of several sizes, cued and uncued."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from protocols.figures.style import BLUE, GREY, VERMILION, graded, label, legend, panels

STYLES = {False: ("Uncued", VERMILION, "s--"), True: ("Cued", BLUE, "o-")}


def reward_figure(sources: Mapping[str, Mapping[str, pd.DataFrame]]) -> Figure:
    """A row for the `reward_tables` of each named source: time courses, and the response by size."""
    figure, axes = panels(len(sources), 3, height=2.7, sharex="col", sharey="col")
    sizes = sorted({size for tables in sources.values() for size in tables["responses"]["size"]})
    colours = dict(zip(sizes, graded(len(sizes)), strict=True))
    for row, (name, tables) in enumerate(sources.items()):
        *courses, summary = axes[3 * row : 3 * row + 3]
        for each, (cued, (kind, colour, style)) in zip(courses, STYLES.items(), strict=True):
            averages, responses = (
                tables[key][tables[key]["cued"] == cued] for key in ("averages", "responses")
            )
            for size, curve in averages.groupby("size"):
                each.plot(curve["time"], curve["rate"], color=colours[size], linewidth=1.1, label=f"{size:g}")
            label(
                each,
                "Time from reward (s)" * (row == len(sources) - 1),
                "Rate (spikes/s)",
                f"{name}\n{kind.lower()}",
            )
            if len(responses):
                bars = responses["sem"].fillna(0)
                summary.errorbar(
                    responses["size"], responses["evoked"], bars, fmt=style, color=colour, ms=4, label=kind
                )
        summary.axhline(0, color=GREY, linewidth=0.6)
        label(
            summary, "Reward size (µl)" * (row == len(sources) - 1), "Response (spikes/s)", f"{name}\nby size"
        )
    top = max(each.get_ylim()[1] for each in axes[:2])
    for each in axes[:2]:
        each.set_ylim(0, top)
    legend(axes[0], title="Size (µl)", loc="upper left", ncols=2, columnspacing=1, handlelength=1)
    legend(axes[2], loc="upper left")
    return figure
