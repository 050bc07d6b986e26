"""Figs 7-9: a binary dots run beside Roitman & Shadlen's monkeys. As in the paper, each has its own time axis."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from protocols.analysis.behaviour import Timing, Weibull, fit_weibull
from protocols.analysis.matching import match_behaviour
from protocols.figures.behaviour import draw_measure
from protocols.figures.lip import draw_averages
from protocols.figures.style import DATA, GREY, MODEL, coherence_axis, graded, label, legend, panels
from protocols.papers.rao2010.scores import behaviour_table, scores_cuts
from protocols.papers.rao2010.sections import CUTS, LEFT, number, percent, ticks_of, typical_trials
from protocols.recordings import roitman
from protocols.runs.record import Run
from protocols.runs.report import Comparison, Section

AT_THRESHOLD = 1 - 0.5 * np.exp(-1)
TRACED = (0.04, 0.08, 0.2, 0.4)  # Fig 9 shows these coherences


def compare_with_monkeys(run: Run) -> Comparison:
    recorded, origin = roitman.SUMMARY.tables(), roitman.SUMMARY.origin()
    match = match_behaviour(run.test_trials, recorded["behaviour"])
    model, monkeys = behaviour_table(run.test_trials, scores_cuts(run)), recorded["behaviour"]
    ours, theirs = fit_weibull(model), fit_weibull(monkeys)
    text = (
        "A Weibull curve was fitted to each set of choices. It reaches 82% correct at a coherence of "
        f"{percent(ours.threshold)} in the model (slope {number(ours.slope)}) and {percent(theirs.threshold)} in "
        f"the two monkeys, pooled (slope {number(theirs.slope)})."
    )
    if ours.threshold < model["coherence"].min() or ours.threshold > model["coherence"].max():
        text += " The model's threshold lies outside the coherences tested, so it is an extrapolation."
    if scores_cuts(run):
        text += f" {CUTS}"
    text += (
        f" The lines in B and C are least-squares fits over log coherence. Bars are standard errors. {origin}"
    )
    traces = (
        "Left: the belief in leftward motion in single correct trials, each of median length for its coherence "
        "and direction, up to the choice. Right: mean rates of 54 LIP neurons on correct trials, smoothed over "
        "60 ms. Solid lines are for motion in the preferred direction, and dashed lines against it. Nothing was "
        f"fitted. {origin}"
    )
    return Comparison(
        {"threshold": ours.threshold, "threshold_recorded": theirs.threshold} | match.metrics(),
        [
            Section(
                "behaviour",
                "Choices and reaction times (Figs 7 and 8)",
                text,
                _behaviour(model, ours, monkeys, theirs),
            ),
            Section("lip", "Beliefs and LIP (Fig 9)", traces, _beliefs(ticks_of(run), recorded["dots"])),
        ],
    )


def _behaviour(model: pd.DataFrame, ours: Weibull, monkeys: pd.DataFrame, theirs: Weibull) -> Figure:
    figure, (accuracy, steps, times) = panels(1, 3, height=3.1)
    everywhere = np.union1d(model["coherence"].round(6), monkeys["coherence"])
    for table, curve, colour, marker, name in (
        (model, ours, MODEL, "o", "Model"),
        (monkeys, theirs, DATA, "s", "Monkeys"),
    ):
        draw_measure(accuracy, table, "accuracy", color=colour, fmt=marker, label=name, markersize=4)
        fine = np.linspace(np.sqrt(table["coherence"].min()), np.sqrt(table["coherence"].max()), 200) ** 2
        accuracy.plot(100 * fine, curve(fine), color=colour, linewidth=1)
        accuracy.plot([100 * curve.threshold] * 2, [0.5, AT_THRESHOLD], ":", color=colour, linewidth=1)
    accuracy.axhline(AT_THRESHOLD, color=GREY, linestyle=":", linewidth=1)
    label(accuracy, "Coherence (%)", "Accuracy (fraction correct)", "Choices")
    legend(accuracy, loc="lower right")
    _chronometric(steps, model, MODEL, "o", None)
    _chronometric(times, monkeys, DATA, "s", Timing(1, 0))
    label(steps, "Coherence (%)", "Decision time (steps)", "Model, correct trials")
    label(times, "Coherence (%)", "Reaction time (ms)", "Monkeys, correct trials")
    for axes, coherences in (
        (accuracy, everywhere),
        (steps, model["coherence"]),
        (times, monkeys["coherence"]),
    ):
        coherence_axis(axes, coherences)
    return figure


def _chronometric(axes: Axes, table: pd.DataFrame, colour: str, marker: str, timing: Timing | None) -> None:
    draw_measure(axes, table, "rt_correct", timing, color=colour, fmt=marker, markersize=4)
    known = table[(table["coherence"] > 0) & table["rt_correct"].notna()]
    if len(known) > 2:
        line = np.polyfit(np.log(known["coherence"]), known["rt_correct"] * (1000 if timing else 1), 1)
        fitted = np.polyval(line, np.log(known["coherence"]))
        axes.plot(100 * known["coherence"][fitted >= 0], fitted[fitted >= 0], color=colour, linewidth=1)


def _beliefs(ticks: pd.DataFrame, averages: pd.DataFrame) -> Figure:
    figure, (model, neurons) = panels(1, 2, height=3.3)
    examples = typical_trials(ticks)
    available = sorted({coherence for coherence, _ in examples})
    if len(available) > len(TRACED):
        available = sorted({min(available, key=lambda each: abs(each - wanted)) for wanted in TRACED})
    colours = _key(model, available)
    for (coherence, direction), rows in examples.items():
        if coherence in colours:
            model.plot(
                rows["tick"], rows["left"], "--" if direction else "-", color=colours[coherence], linewidth=1
            )
    label(model, "Time from dots onset (steps)", LEFT, "Model")
    draw_averages(neurons, averages, _key(neurons, sorted(set(averages["coherence"]))), smoothing=3)
    label(neurons, "Time from dots onset (ms)", "Rate (spikes/s)", "54 LIP neurons")
    return figure


def _key(axes: Axes, coherences: list[float]) -> dict[float, object]:
    colours = dict(zip(coherences, graded(len(coherences)), strict=True))
    if handles := [
        Line2D([], [], color=colour, label=f"{100 * each:.3g}%") for each, colour in colours.items()
    ]:
        legend(
            axes,
            handles=handles,
            title="Coherence",
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            handlelength=1,
        )
    return colours
