"""The curves of a summary, for any kind of evidence. Each takes a table for each group."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from protocols.analysis.curves import binomial_error
from protocols.comparison.behaviour import POOLED
from protocols.comparison.summary_text import KEYS, MEASURES
from protocols.figures.style import (
    DATA,
    GREY,
    MOST_IN_LEGEND,
    coherence_axis,
    graded,
    label,
    literal,
    panels,
)
from protocols.recordings.parsing.cell_values import printable, shown

Tables = Mapping[str, pd.DataFrame]

# The y label and the title of each measure's panel.
PANELS = {
    "accuracy": ("Accuracy (fraction correct)", "Choices"),
    "share": ("P(choice {option})", "Choices"),
    "rt_correct": ("Reaction time (ms)", "Correct trials"),
    "rt_error": ("Reaction time (ms)", "Errors"),
    "rt": ("Reaction time (ms)", "All responses"),
    "reward": ("Mean reward", "Rewards"),
    "confidence": ("Confidence", "All responses"),
    "confidence_correct": ("Confidence", "Correct trials"),
    "confidence_error": ("Confidence", "Errors"),
}
COURSES = {"acquisition": "Trial since the start", "reversal": "Trials since the reversal"}


def means_figure(tables: Tables, options: list[str], kind: str | None = None) -> Figure | None:
    """Tables of `means_by`. ``kind`` is that of their first column, if its name does not say."""
    whole = pd.concat(tables.values())
    key = whole.columns[0]
    measures = [name for name in PANELS if name in whole and f"{name}_correct" not in whole][:3]
    if not measures:
        return None
    heading, factor = KEYS[kind or key]
    names = list(dict.fromkeys(whole[key])) if key == "condition" else None
    figure, axes = panels(1, len(measures), height=3.1)
    for panel, measure in zip(axes, measures, strict=True):
        scale = MEASURES[measure][1]
        for table, style, shift in _styled(tables):
            place = (
                factor * table[key] if names is None else [names.index(each) + shift for each in table[key]]
            )
            errors = scale * table[f"{measure}_sem"].fillna(0)
            panel.errorbar(place, scale * table[measure], errors, fmt="o" if names else "o-", **style)
        unit, title = PANELS[measure]
        unit = unit.format(option=literal(shown(options[-1])) if options else "")
        label(panel, f"Signed {heading.lower()}" if key == "stimulus" else heading, unit, title)
        if measure == "share":
            _share_axis(panel, 0.5)
        if names is not None:
            _name_ticks(panel, names)
        elif key in ("coherence", "contrast"):
            coherence_axis(panel, whole[key])
        elif key == "stimulus":
            panel.axvline(0, color=GREY, linewidth=0.6, zorder=0)
    if measures[-1].endswith("_error"):
        axes[-1].sharey(axes[-2])
        axes[-2].set_ylim(*_span(whole, measures[-2:]))
    _legend(figure, axes[0], tables)
    return figure


def history_figure(
    overall: Mapping[str, Mapping[str, Any]], curves: Mapping[str, Tables], options: int
) -> Figure:
    """Each group's win-stay and lose-switch, and its ``curves`` of the better option under each measure."""
    figure, (rates, *courses) = panels(1, 1 + len(curves), height=3.1)
    points = {
        name: pd.DataFrame(
            {
                "share": [each.get("win_stay", np.nan), each.get("lose_switch", np.nan)],
                "count": [each.get("pairs_after_win", 0), each.get("pairs_after_loss", 0)],
            }
        )
        for name, each in overall.items()
    }
    for table, style, shift in _styled(points):
        errors = binomial_error(table["share"], table["count"]).fillna(0)
        rates.errorbar(np.arange(2) + shift, table["share"], errors, fmt="o", **style)
    label(rates, "", "Share of pairs of trials", "After an outcome")
    _name_ticks(rates, ["Win-stay", "Lose-switch"])
    _share_axis(rates, None)
    for panel, (measure, tables) in zip(courses, curves.items(), strict=True):
        lines = {name: _over_conditions(table) for name, table in tables.items()}
        if len(overall) == 1:
            (table,) = tables.values()
            lines = dict(iter(table.groupby("condition")))
        for table, style, _ in _styled(lines):
            panel.plot(table["trial"], table["share"], ".-", linewidth=1.1, **style)
            error = binomial_error(table["share"], table["count"])
            panel.fill_between(
                table["trial"],
                table["share"] - error,
                table["share"] + error,
                color=style["color"],
                alpha=0.2,
                lw=0,
            )
        label(panel, COURSES[measure], "P(better option)", measure.capitalize())
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        _share_axis(panel, 1 / options)
        if measure == "reversal":
            panel.axvline(-0.5, color=GREY, linewidth=0.8, linestyle=":")
    if len(overall) == 1 and courses:
        _legend(figure, courses[-1], lines)
    else:
        _legend(figure, rates, points)
    return figure


def _over_conditions(curve: pd.DataFrame) -> pd.DataFrame:
    sums = curve.assign(share=curve["share"] * curve["count"]).groupby("trial")[["share", "count"]].sum()
    return sums.assign(share=sums["share"] / sums["count"]).reset_index().assign(condition=POOLED)


def _styled(tables: Tables) -> Iterator[tuple[pd.DataFrame, dict[str, Any], float]]:
    """Each table with its style, and a shift that keeps its points off the others' at a named place."""
    several = len(tables) > 1
    shifts = np.linspace(-0.2, 0.2, len(tables)) * several
    for (name, table), colour, shift in zip(tables.items(), graded(len(tables)), shifts, strict=True):
        yield (
            table,
            {"color": colour if several else DATA, "label": literal(printable(name)), "markersize": 4},
            shift,
        )


def _span(table: pd.DataFrame, measures: Sequence[str]) -> tuple[float | None, float | None]:
    means, errors = (
        table[list(measures)].to_numpy(),
        table[[f"{each}_sem" for each in measures]].fillna(0).to_numpy(),
    )
    if not np.isfinite(means).any():
        return None, None
    low, high = MEASURES[measures[0]][1] * np.array([np.nanmin(means - errors), np.nanmax(means + errors)])
    margin = 0.06 * (high - low) or 1
    return low - margin, high + margin


def _share_axis(axes: Axes, chance: float | None) -> None:
    axes.set_ylim(-0.03, 1.03)
    if chance:
        axes.axhline(chance, color=GREY, linewidth=0.6, zorder=0)


def _name_ticks(axes: Axes, names: Sequence[str]) -> None:
    texts = [literal(printable(name[:24])) for name in names]
    crowded = sum(map(len, texts)) > 24
    axes.set_xticks(range(len(names)), texts, rotation=45 * crowded, ha="right" if crowded else "center")
    axes.set_xlim(-0.5, len(names) - 0.5)


def _legend(figure: Figure, axes: Axes, tables: Tables) -> None:
    if 1 < len(tables) <= MOST_IN_LEGEND:
        figure.legend(
            *axes.get_legend_handles_labels(), loc="outside right center", frameon=False, fontsize=8
        )
