"""Figures of the optimal bound: its policy, behaviour and urgency, and the bound that is learned."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from circuits.ideal.beta_bound import BetaBound, FirstPassage
from protocols.analysis.behaviour import Timing, by_coherence
from protocols.figures.behaviour import draw_measure
from protocols.figures.style import (
    BLUE,
    DATA,
    EXACT,
    GREY,
    MODEL,
    ORANGE,
    SKY,
    coherence_axis,
    graded,
    label,
    legend,
    panels,
)
from protocols.papers.huang_rao2013.settings import BoundSettings
from protocols.papers.huang_rao2013.urgency import Urgency

STEPS = "Time (MT spikes)"
ESTIMATE = "Estimate of the rightward share"
ACCURACY = "Accuracy (fraction correct)"
COHERENCE = "Coherence (%)"
TICKS = (0, 0.032, 0.064, 0.128, 0.256, 0.512)
SHOWN_STEPS = 100


def policy_figure(policy: BetaBound, bounds: Mapping[int, np.ndarray], half_times: np.ndarray) -> Figure:
    figure, (value, regions, family, halves) = panels(2, 2)
    values, (alpha, beta) = policy.values(SHOWN_STEPS), policy.prior
    steps, estimates = np.arange(SHOWN_STEPS + 1), np.linspace(0, 1, 301)
    right = np.rint(estimates[:, None] * (steps + alpha + beta) - alpha).astype(int)
    surface = np.where((right >= 0) & (right <= steps), values[steps, right.clip(0, SHOWN_STEPS)], np.nan)
    figure.colorbar(value.pcolormesh(steps, estimates, surface, rasterized=True), label="Value (reward)")
    label(value, STEPS, ESTIMATE, "Optimal value")

    upper, lower = policy.bound(SHOWN_STEPS)
    for low, high, colour, name in (
        (upper, 1, SKY, "Choose right"),
        (1 - lower, upper, "#EEEEEE", "Sample"),
        (0, 1 - lower, ORANGE, "Choose left"),
    ):
        regions.fill_between(steps, low, high, color=colour, linewidth=0, label=name)
    regions.set(xlim=(0, SHOWN_STEPS), ylim=(0, 1))
    label(regions, STEPS, ESTIMATE, "Optimal policy")
    legend(regions, loc="upper right", frameon=True)

    colours = graded(len(bounds))
    for (ratio, bound), colour in zip(bounds.items(), colours, strict=True):
        family.plot(bound, color=colour, linewidth=1, label=f"{ratio:,}")
    label(family, STEPS, "Rightward bound", "Other reward ratios")
    legend(family, ncols=2, title="Reward ratio")
    halves.plot(list(bounds), half_times, color=GREY, zorder=0)
    halves.scatter(list(bounds), half_times, c=colours)
    halves.set(xlim=(0.7 * min(bounds), 1.4 * max(bounds)), xscale="log")
    label(halves, "Reward ratio", "Half-time (MT spikes)", "How fast the bound falls")
    return figure


def agreement_figure(
    trials: pd.DataFrame,
    passage: FirstPassage,
    coherences: np.ndarray,
    probe: Mapping[str, np.ndarray],
    settings: BoundSettings,
    thresholds: ArrayLike,
) -> Figure:
    """One trial of the circuit with its ``thresholds`` (spikes/s), and all its trials over the exact solution."""
    figure, (example, accuracy, *outcomes) = panels(2, 2)
    _draw_trial(example, trials, probe, settings, np.asarray(thresholds))
    accuracy.plot(100 * coherences, passage.choices[:, 0], "_-", color=EXACT, label="Exact")
    draw_measure(accuracy, by_coherence(trials, "steps"), "accuracy", color=MODEL, fmt="o", label="Circuit")
    coherence_axis(accuracy, coherences)
    label(accuracy, COHERENCE, ACCURACY, "Choices")
    legend(accuracy, loc="lower right")

    so_far = passage.stopped.cumsum(axis=2)
    last = max(int(np.argmax(so_far.sum(axis=1).min(axis=0) > 0.995)), 5)
    marks = np.unique(np.linspace(0, last, 24).round())
    for outcome, (axes, title) in enumerate(zip(outcomes, ("Correct choices", "Errors"), strict=True)):
        for row, (coherence, colour) in enumerate(zip(coherences, graded(len(coherences)), strict=True)):
            name = (
                f"{100 * coherence:.3g}%" if len(coherences) <= 8 or row in (0, len(coherences) - 1) else None
            )
            axes.plot(
                so_far[row, outcome, : last + 1], drawstyle="steps-mid", color=colour, linewidth=1, label=name
            )
            rows = trials[trials["coherence"] == coherence]
            steps = np.sort(rows["steps"][rows["choice"].notna() & (rows["correct"] != outcome)])
            if len(rows):
                axes.plot(
                    marks, steps.searchsorted(marks, "right") / len(rows), "o", color=colour, markersize=3
                )
        axes.set_ylim(-0.02, 1.02)
        label(axes, STEPS, "Share of trials so far", f"{title}: exact (lines), circuit (dots)")
    legend(outcomes[1], ncols=3, title="Coherence", loc="upper left")
    return figure


def _draw_trial(
    axes: Axes,
    trials: pd.DataFrame,
    probe: Mapping[str, np.ndarray],
    settings: BoundSettings,
    thresholds: np.ndarray,
) -> None:
    probed = trials[trials["trial"].isin(probe["trial"])].sort_values("steps")
    title = "No trial was traced"
    if len(probed):
        trial = probed.iloc[3 * len(probed) // 4]
        lip = settings.lip
        rates = (
            lip.baseline * (1 - settings.lesion.lip)
            + lip.gain * probe["lip"][probe["trial"] == trial["trial"]][:-1]
        )
        for side, (colour, name) in enumerate(((BLUE, "Rightward"), (ORANGE, "Leftward"))):
            axes.plot(
                1000 * settings.step * np.arange(len(rates)), rates[:, side], color=colour, lw=1.1, label=name
            )
            axes.axhline(
                thresholds[side],
                color=GREY,
                linestyle="--",
                linewidth=0.8,
                label="Threshold" if side else None,
            )
        title = f"One trial at {100 * trial['coherence']:.3g}% coherence"
    label(axes, "Decision time (ms)", "LIP rate (spikes/s)", title)
    legend(axes, loc="lower right", ncols=3, columnspacing=1, handlelength=1.5)
    axes.margins(y=0.15)


def recording_figure(model: pd.DataFrame, recorded: pd.DataFrame, timing: Timing, name: str) -> Figure:
    """Exact curves, with times in steps, over a table of `by_coherence`."""
    figure, axes = panels(1, 3, height=3.1)
    fitted = bool(np.isfinite(timing.step))
    titles = {"accuracy": "Choices", "rt_correct": "Correct trials", "rt_error": "Errors"}
    for each, (measure, title) in zip(axes, titles.items(), strict=True):
        timed = measure != "accuracy"
        curve = 1000 * timing(model[measure]) if timed and fitted else model[measure]
        each.plot(100 * model["coherence"], curve, color=EXACT, label="Exact")
        if fitted or not timed:
            draw_measure(
                each, recorded, measure, Timing(1, 0) if timed else None, color=DATA, fmt="o", label=name
            )
        label(each, COHERENCE, ACCURACY if not timed else "Reaction time (ms)" if fitted else STEPS, title)
        coherence_axis(each, recorded["coherence"])
    axes[2].sharey(axes[1])
    axes[1].autoscale(axis="y")
    legend(axes[0], loc="lower right")
    return figure


def trade_off_figure(
    by_ratio: Mapping[int, pd.DataFrame], instructed: Mapping[str, pd.DataFrame], timing: Timing
) -> Figure:
    figure, axes = panels(2, 2, height=2.7)
    for (ratio, rows), colour in zip(by_ratio.items(), graded(len(by_ratio)), strict=True):
        axes[0].plot(100 * rows["coherence"], rows["accuracy"], color=colour, label=f"{ratio:,}")
        axes[1].plot(100 * rows["coherence"], rows["rt_correct"], color=colour)
    for (name, rows), colour, dashes in zip(instructed.items(), (DATA, EXACT), ("-", "--"), strict=True):
        axes[2].plot(100 * rows["coherence"], rows["accuracy"], dashes, color=colour, label=name)
        axes[3].plot(100 * rows["coherence"], 1000 * timing(rows["rt_correct"]), dashes, color=colour)
    names = ACCURACY, "Correct decisions (MT spikes)", ACCURACY, "Correct reaction time (ms)"
    for each, name in zip(axes, names, strict=True):
        label(each, COHERENCE, name)
        coherence_axis(each, TICKS)
    legend(axes[0], title="Reward ratio", loc="lower right")
    legend(axes[2], title="Instruction (reward ratio)", loc="lower right")
    return figure


def urgency_figure(sources: Mapping[str, Urgency]) -> Figure:
    """``sources`` are the exact solution, the circuit and the recording, in that order."""
    figure, (rise, build_up) = panels(1, 2, height=3.3)
    styles = (EXACT, "-", "s"), (MODEL, ".-", "^"), (DATA, "o", "o")
    for (name, each), (colour, line, marker) in zip(sources.items(), styles, strict=True):
        if each.time.size:
            rise.plot(
                1000 * each.time, each.rise, line, color=colour, linewidth=1, markersize=3.5, label=name
            )
        half, height = each.hyperbola
        rise.plot(1000 * each.time, height * each.time / (each.time + half), ":", color=colour, linewidth=1.2)
        rates = each.build_up.dropna()
        if len(rates):
            build_up.plot(100 * rates.index, rates, marker, color=colour, markersize=5, label=name)
            line_fit = rates.mean() + each.slope * (rates.index - np.mean(rates.index))
            build_up.plot(100 * rates.index, line_fit, ":", color=colour, linewidth=1.2)
    rise.set_xlim(0, 800)
    label(rise, "Decision time (ms)", "Rise at 0% coherence (spikes/s)", "Urgency, with hyperbolas (dotted)")
    label(build_up, COHERENCE, "Build-up rate (spikes/s²)", "Build-up, with lines (dotted)")
    legend(rise, loc="upper left")
    return figure


def learned_figure(learned: Mapping[str, np.ndarray]) -> Figure:
    """From the traces that `learn_bound` stores."""
    figure, (axes,) = panels(height=3.8)
    step, optimal = 1000 * learned["step_duration"][0], learned["optimal"]
    time = step * learned["step"]
    axes.plot(step * np.arange(optimal.size), optimal, color=EXACT, label="Optimal bound")
    if time.size:
        axes.fill_between(
            time,
            learned["low"],
            learned["high"],
            color=MODEL,
            alpha=0.18,
            lw=0,
            label="Belief at choice, middle half",
        )
        axes.plot(time, learned["bound"], "o-", color=MODEL, markersize=3.5, label="Learned bound")
        axes.set_xlim(0, 1.25 * time.max() + 2 * step)
    axes.set_ylim(0.5, 1.005)
    label(axes, "Decision time (ms)", "Belief in the likelier direction")
    legend(axes, loc="lower left")
    return figure
