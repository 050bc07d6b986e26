"""Beliefs, values and TD errors in the Pavlovian tasks, for any model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from protocols.analysis.activity import SpikeTrains, aligned_average
from protocols.analysis.behaviour import learning_curve
from protocols.analysis.representation import event_average
from protocols.figures.style import (
    BLUE,
    EXACT,
    GREY,
    MODEL,
    ORANGE,
    SKY,
    VERMILION,
    WIDTH,
    graded,
    label,
    legend,
    panels,
)
from protocols.papers.hennig2023.sessions import Session
from protocols.tasks.designs import PROBE_BLOCKS, STEP, Design

ERROR = "TD error (reward)"
SEQUENCE_STYLES = {
    "small_small": (SKY, "o", "Small after small"),
    "large_small": (BLUE, "s", "Small after large"),
    "small_large": (VERMILION, "^", "Large after small"),
    "large_large": (ORANGE, "D", "Large after large"),
}
RASTER_TRIALS = 6  # for each reward time
LEAD = 3  # steps shown before the odour


def floats(values: Any) -> np.ndarray:
    """Metrics hold None where a number is missing."""
    return np.array(values, dtype=float)


def example_figure(
    observations: np.ndarray, maps: Mapping[str, np.ndarray], lines: Mapping[str, Mapping[str, np.ndarray]]
) -> Figure:
    """Rows over one time axis: the observations, ``maps`` (step, unit), and panels of named ``lines``."""
    ratios = [0.7, *[1.3] * len(maps), *[1] * len(lines)]
    figure, (seen, *axes) = panels(len(ratios), 1, height=1.3, sharex=True, height_ratios=ratios)
    figure.set_figwidth(WIDTH)
    time = STEP * np.arange(len(observations))
    for column, name, colour in ((0, "Odour", "black"), (1, "Reward", VERMILION)):
        seen.vlines(
            time[observations[:, column] > 0],
            0,
            observations[observations[:, column] > 0, column],
            colour,
            label=name,
        )
    label(seen, "", "Input")
    legend(seen, loc="center left", bbox_to_anchor=(1, 0.5))
    for each, (name, values) in zip(axes, maps.items(), strict=False):
        signed = "unit" in name
        limits: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -1} if signed else {"cmap": "Blues", "vmin": 0}
        image = each.pcolormesh(
            time, 1 + np.arange(values.shape[1]), values.T, vmax=1, rasterized=True, **limits
        )
        figure.colorbar(
            image,
            cax=each.inset_axes((1.01, 0, 0.012, 1)),
            label="Scaled activity" if signed else "Probability",
        )
        label(each, "", name)
    for each, (name, curves) in zip(axes[len(maps) :], lines.items(), strict=True):
        for (model, values), (colour, style) in zip(
            curves.items(), ((MODEL, "-"), (EXACT, "--")), strict=False
        ):
            each.plot(time, values, style, color=colour, linewidth=1.2, label=model)
        label(each, "", name)
        legend(each, loc="center left", bbox_to_anchor=(1, 0.5))
    axes[-1].set_xlabel("Time (s)")
    figure.align_ylabels()
    return figure


def draw_by_reward_time(
    axes: Axes, session: Session, signal: np.ndarray, y: str = ERROR, title: str = ""
) -> None:
    """As in Fig 3: black until the reward, and then one colour for each reward time."""
    design, trials = session.design, session.trials
    rewarded, column = (trials["reward"] > 0).to_numpy(), np.nan_to_num(signal)[:, None]
    lags = LEAD + design.delay_states
    waiting = event_average(
        column, session.odour_steps[rewarded] - LEAD, lags, until=session.last_steps[rewarded]
    )
    axes.plot(STEP * (np.arange(lags) - LEAD), waiting, color="black", linewidth=1.2)
    for delay, colour in zip(design.delays, graded(design.delays.size), strict=True):
        around = event_average(column, session.last_steps[rewarded & (trials["delay"] == delay)] - 1, 4)
        axes.plot(STEP * (delay + np.arange(-1, 3)), around, color=colour, linewidth=1.2)
    label(axes, "Time from odour (s)", y, title)


def draw_at_reward(axes: Axes, design: Design, names: tuple[str, str], errors: Any, exact: Any) -> None:
    axes.plot(STEP * design.delays, floats(exact), "--", color=EXACT, label=names[1])
    axes.plot(STEP * design.delays, floats(errors).T, "o", color=MODEL, markersize=4)[0].set_label(names[0])
    label(axes, "Reward time (s)", ERROR, "At the reward")
    legend(axes)


def draw_by_block_trial(
    odour: Axes, reward: Axes, solid: Mapping, dashed: Mapping, names: tuple[str, str]
) -> None:
    """Fig 7C, from two results of `by_block_trial`."""
    for axes, event in ((odour, "odour"), (reward, "reward")):
        for sequence, (colour, marker, name) in SEQUENCE_STYLES.items():
            trial = 1 + np.arange(len(solid[event][sequence]))
            axes.plot(
                trial, floats(solid[event][sequence]), marker=marker, color=colour, markersize=4, label=name
            )
            axes.plot(trial, floats(dashed[event][sequence]), "--", color="black", linewidth=0.8)
        axes.set_xticks(trial)
        label(axes, "Trial in the block", ERROR, f"At the {event}")
    legend(reward, title=names[0], loc="upper right")
    legend(
        odour,
        handles=[Line2D([], [], color="black", linestyle="--", linewidth=0.8, label=names[1])],
        loc="center right",
    )


def sizes_figure(models: np.ndarray, reference: np.ndarray, names: tuple[str, str]) -> Figure:
    """S2 Fig. ``models`` is (model, trial, size), and ``reference`` is (trial, size)."""
    figure, axes = panels(1, 2, sharey=True)
    sizes = list(PROBE_BLOCKS)
    for trial, each in enumerate(axes):
        lines = each.plot(
            sizes, models[:, trial].T, "o-", color=MODEL, markersize=4, alpha=1 if len(models) == 1 else 0.5
        )
        lines[0].set_label(names[0])
        each.plot(sizes, reference[trial], "--", color=EXACT, label=names[1])
        each.axhline(0, color=GREY, linewidth=0.6)
        each.set_xticks(sizes)
        label(each, "Size of reward", "" if trial else ERROR, f"Trial {trial + 1} of a block")
    legend(axes[0])
    return figure


def learning_figure(trials: pd.DataFrame, weights: np.ndarray, exact: np.ndarray) -> Figure:
    figure, (course, values) = panels(1, 2)
    train = trials[trials["phase"] == "train"]
    train = train.head(max(len(train) // 5, 2000))
    for event, colour in (("odour", "black"), ("reward", MODEL)):
        if len(train):
            curve = learning_curve(train[f"rpe_at_{event}"])
            course.plot(curve["trial"], curve["mean"], color=colour, label=f"At the {event}")
    label(course, "Trial", ERROR, "Early in training" if len(train) else "No training trials")
    legend(course)
    states = 1 + np.arange(exact.size)
    values.plot(states, exact, "--", color=EXACT, label="Exact")
    values.plot(states, weights, "o", color=MODEL, markersize=3, label="Learned")
    label(values, "Hidden state", "Value weight (reward)", "After training")
    legend(values)
    return figure


def spikes_figure(trials: pd.DataFrame, times: np.ndarray, neurons: int, design: Design) -> Figure:
    """The dopamine neurons' spikes (``times``, s) in rewarded ``trials``, by the time of the reward."""
    figure, (raster, average, response) = panels(1, 3, height=3.6, width_ratios=[1.3, 1.1, 0.9])
    edges = STEP * np.arange(-LEAD, design.delay_states + 4)
    odours = trials["odour_time"].to_numpy()
    spans = times.searchsorted(odours[:, None] + edges[[0, -1]])
    trains = SpikeTrains(
        [times[first:last] - odour for (first, last), odour in zip(spans, odours, strict=True)]
    )
    shown = 0
    for delay, colour in zip(design.delays, graded(design.delays.size), strict=True):
        chosen = np.flatnonzero(trials["delay"] == delay)
        if not chosen.size:
            continue
        for row, trial in enumerate(chosen[:RASTER_TRIALS], shown):
            raster.plot(
                trains.times[trial],
                np.full(trains.times[trial].size, row),
                "|",
                color="black",
                ms=4,
                mew=0.09,
                rasterized=True,
            )
        raster.plot([STEP * delay] * 2, [shown - 0.5, row + 0.5], color=colour, linewidth=1.5)
        shown = row + 1
        mean = aligned_average(trains, chosen, edges)
        average.plot(mean["time"], mean["rate"] / neurons, color=colour, linewidth=1)
        at_reward = mean.iloc[LEAD + delay]
        response.errorbar(
            STEP * delay,
            at_reward["rate"] / neurons,
            np.nan_to_num(at_reward["sem"]) / neurons,
            fmt="o",
            color=colour,
            ms=4,
        )
    raster.set(xlim=edges[[0, -1]], ylim=(max(shown, 1) - 0.5, -0.5))
    label(raster, "Time from odour (s)", "Trial, by reward time", f"{neurons:,} neurons in each row")
    label(average, "Time from odour (s)", "Firing rate (spikes/s)", "Averages")
    label(response, "Reward time (s)", "Firing rate (spikes/s)", "At the reward")
    return figure
