"""Single LIP neurons, recorded and modelled, from their `neuron_tables`."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from protocols.analysis.variability import COUNT_WINDOW
from protocols.figures.style import DATA, GREY, MODEL, coherence_axis, graded, label, legend, literal, panels

Tables = Mapping[str, pd.DataFrame]
SACCADES = {True: ("-", "Into field"), False: ("--", "Away")}


def threshold_figure(model: Tables, recorded: Tables, name: str, one_scale: bool) -> Figure:
    figure, (*approaches, by_coherence, by_rt) = panels(2, 2, height=2.8)
    by_rt.sharey(by_coherence)
    if one_scale:
        approaches[1].sharey(approaches[0])
    sides = [(literal(name), recorded, DATA), ("Model", model, MODEL)]
    groups = sorted({*model["approach"]["rt_group"], *recorded["approach"]["rt_group"]})
    colours = dict(zip(groups, graded(len(groups)), strict=True))
    for axes, (title, tables, colour) in zip(approaches, sides, strict=True):
        for group, curve in tables["approach"].groupby("rt_group"):
            rate = curve["rate"].rolling(3, center=True, min_periods=1).mean()
            axes.plot(1000 * curve["time"], rate, color=colours[group], linewidth=1.4)
        label(axes, "Time from saccade into field (ms)", "Rate (spikes/s)" * (tables is recorded), title)
        _draw_rates(by_coherence, tables["convergence"], "coherence", 100, colour)
        _draw_rates(by_rt, tables["by_rt"], "rt_group", 1000, colour)
    approaches[1].sharex(approaches[0])
    approaches[0].autoscale()
    label(by_coherence, "Coherence (%)", "Rate (spikes/s)", "100 to 50 ms before the saccade")
    label(by_rt, "Reaction time (ms)", "", "100 to 50 ms before the saccade")
    if coherences := [*model["convergence"]["coherence"], *recorded["convergence"]["coherence"]]:
        coherence_axis(by_coherence, pd.Series(coherences).round(6))
    times = [
        Line2D([], [], color=colour, label=f"{1000 * each - 50:.0f}–{1000 * each + 50:.0f}")
        for each, colour in colours.items()
    ]
    keys = [Line2D([], [], color=colour, label=title) for title, _, colour in sides]
    keys += [Line2D([], [], color=GREY, ls=line, label=text) for line, text in SACCADES.values()]
    legend(
        approaches[1], handles=times, title="Reaction time (ms)", loc="center left", bbox_to_anchor=(1, 0.5)
    )
    legend(by_rt, handles=keys, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _draw_rates(axes: Axes, table: pd.DataFrame, by: str, scale: float, colour: str) -> None:
    for toward, rows in table.groupby("toward"):
        style = {"fmt": f"o{SACCADES[toward][0]}", "color": colour, "mfc": colour if toward else "white"}
        axes.errorbar(scale * rows[by], rows["rate"], rows["sem"], markersize=4, linewidth=1.2, **style)  # type: ignore[arg-type]


def variability_figure(model: Tables, recorded: Tables, name: str) -> Figure:
    figure, (fano, varce, intervals, spectrum) = panels(2, 2, height=2.7)
    for title, tables, colour in (literal(name), recorded, DATA), ("Model", model, MODEL):
        counts, gaps = tables["counts"], tables["intervals"]
        for axes, measure in (fano, "fano"), (varce, "varce"):
            time = 1000 * (counts["time"] + COUNT_WINDOW / 2)
            axes.plot(time, counts[measure], "o-", color=colour, markersize=3, label=title)
        cv2 = f"{title}, CV2 {tables['irregularity']['cv2'].iloc[0]:.2f}"
        intervals.plot(
            1000 * gaps["interval"], 100 * gaps["share"], color=colour, drawstyle="steps-mid", label=cv2
        )
        spectrum.plot(tables["spectrum"]["frequency"], tables["spectrum"]["power"], color=colour)
    for axes in fano, spectrum:
        axes.axhline(1, color=GREY, linewidth=0.6, linestyle=":")
    label(fano, "Time from dots onset (ms)", "Variance / mean", "Fano factor in 60 ms")
    label(varce, "Time from dots onset (ms)", "VarCE (spikes²)", "Variance of the conditional expectation")
    label(intervals, "Interval (ms)", "Intervals (% in 2 ms)", "Interspike intervals")
    label(spectrum, "Frequency (Hz)", "Power (Poisson = 1)", "Spectrum of single neurons")
    for axes in figure.axes:
        axes.set_ylim(min(0, axes.get_ylim()[0]), 1.05 * axes.get_ylim()[1])
        axes.set_xlim(left=0)
    legend(fano, loc="lower right")
    legend(intervals, loc="upper right")
    return figure
