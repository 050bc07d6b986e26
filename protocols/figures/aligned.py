"""Averages and rasters around an event, of a model or an animal."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from protocols.figures.style import (
    GREY,
    MODEL,
    MOST_IN_LEGEND,
    VERMILION,
    graded,
    label,
    legend,
    literal,
    panels,
    thinned,
)

LINES = ("-", "--", ":", "-.")
MARKS = (("o", "black"), ("s", GREY))


def draw_averages(
    table: pd.DataFrame, by: Sequence[str], x: str, y: str, title: str, axes: Axes | None
) -> Figure:
    """The first of ``by`` sets a curve's colour, and the rest its line. Bands are standard errors."""
    axes = axes or panels(height=3.3)[1][0]
    colours, handles = _colours(table, by)
    kinds = _names(table, by[1:])
    # Of two kinds, true or 1 gets the solid line.
    order = list(
        dict.fromkeys(kinds[table.sort_values(list(by[1:]), ascending=False).index] if by[1:] else kinds)
    )
    lines = {kind: LINES[place % len(LINES)] for place, kind in enumerate(order)}
    for (level, kind), curve in table.groupby([_names(table, by[:1]), kinds]):
        time, rate, sem, colour = curve["time"], curve["rate"], curve["sem"], colours[level]
        axes.plot(time, rate, lines[kind], color=colour, linewidth=1.3, marker="o" if len(curve) < 4 else "")
        axes.fill_between(time, rate - sem, rate + sem, color=colour, alpha=0.15, linewidth=0)
    handles += [Line2D([], [], color=GREY, ls=line, label=kind) for kind, line in lines.items() if kind]
    return _finish(axes, handles[: 2 * MOST_IN_LEGEND], x, y, title)


def draw_raster(
    spikes: pd.DataFrame,
    rows: pd.DataFrame,
    events: Mapping[str, np.ndarray],
    by: Sequence[str],
    span: tuple[float, float],
    x: str,
    title: str,
    axes: Axes | None,
) -> Figure:
    """``rows`` labels each trial from the bottom up. Each of ``spikes`` has a `time`, a `row` and a `height`."""
    axes = axes or panels(height=3.8)[1][0]
    colours, handles = _colours(rows, by)
    shades = _names(rows, by[:1]).map(colours).to_numpy()
    size = np.clip(170 * spikes.attrs["thickness"] / len(rows), 2.5, 8) ** 2
    axes.scatter(
        spikes["time"],
        spikes["height"] + 1,
        s=size,
        c=list(shades[spikes["row"]]) or None,
        marker="|",
        linewidths=0.7,
    )
    for (name, times), (marker, colour) in zip(events.items(), MARKS, strict=False):
        handles += axes.plot(
            times, np.arange(len(rows)) + 1, marker, color=colour, markersize=2.5, label=literal(name)
        )
    kinds = _names(rows, by).to_numpy()
    for edge in np.flatnonzero(kinds[1:] != kinds[:-1]):
        axes.axhline(edge + 1.5, color=GREY, linewidth=0.4)
    axes.set(xlim=span, ylim=(0.4, len(rows) + 0.6))
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return _finish(axes, handles, x, "Trial (sorted)", title)


def _names(table: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """Each row's values in words, as "coherence 0.128, correct 1"."""
    rows = table[list(columns)].astype(object).to_numpy()
    words = [
        ", ".join(f"{name} {_short(value)}" for name, value in zip(columns, row, strict=True)) for row in rows
    ]
    return pd.Series(list(map(literal, words)), index=table.index)


def _short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _colours(table: pd.DataFrame, by: Sequence[str]) -> tuple[dict[str, Any], list[Line2D]]:
    if not by:
        return {"": MODEL}, []
    levels = list(dict.fromkeys(_names(table, by[:1])))
    shades = [VERMILION, MODEL][-len(levels) :] if len(levels) <= 2 else map(tuple, graded(len(levels)))
    colours = dict(zip(levels, shades, strict=True))
    return colours, [Line2D([], [], color=colours[level], label=level) for level in thinned(levels)]


def _finish(axes: Axes, handles: list[Line2D], x: str, y: str, title: str) -> Figure:
    axes.axvline(0, color=GREY, linewidth=0.6)
    label(axes, literal(x), literal(y), literal(title))
    if handles:
        legend(axes, handles=handles, loc="center left", bbox_to_anchor=(1, 0.5))
    figure = axes.get_figure()
    return figure.figure  # type: ignore[union-attr]
