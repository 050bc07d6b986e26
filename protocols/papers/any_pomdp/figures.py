"""The circuit on a POMDP: its returns, what it learned at its belief points, and one trial."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from protocols.figures.learning import draw_learning
from protocols.figures.style import EXACT, GREY, MODEL, WIDTH, label, legend, literal, panels

MOST_NAMES = 12  # on one axis; beyond that, numbers
LONGEST_LABEL = 24
PROBABILITIES: dict[str, Any] = {
    "cmap": "Blues",
    "vmin": 0,
    "vmax": 1,
    "aspect": "auto",
    "interpolation": "nearest",
}


@dataclass(frozen=True)
class AtPoints:
    """One row for each belief point."""

    beliefs: np.ndarray
    policy: np.ndarray
    value: np.ndarray
    solver_action: np.ndarray
    solver_value: np.ndarray


def returns_figure(trials: pd.DataFrame, solver: float, blind: float) -> Figure:
    figure, (curve, spread) = panels(1, 2, width_ratios=(3, 2))
    draw_learning(curve, trials["return"], trials["phase"])
    test = trials["return"][trials["phase"] == "test"]
    low, high = min(test.min(), solver, blind), max(test.max(), solver, blind)
    margin = max(0.02 * (high - low), 1e-6 * abs(high)) or 0.5
    spread.hist(test, np.linspace(low - margin, high + margin, 31).tolist(), color=MODEL)
    for value, colour, style, name in (
        (solver, EXACT, "--", "Solver"),
        (blind, GREY, ":", "Best blind policy"),
    ):
        curve.axhline(value, color=colour, linestyle=style, label=name)
        spread.axvline(value, color=colour, linestyle=style)
    label(curve, "Trial", "Return (discounted reward)")
    legend(curve, loc="center right")
    label(spread, "Return (discounted reward)", "Test trials")
    return figure


def points_figure(points: AtPoints, states: Sequence[str], actions: Sequence[str]) -> Figure:
    rows = np.arange(len(points.value))
    figure, (beliefs, policy, value) = panels(1, 3, height=3.2 + 0.06 * rows.size, sharey=True)
    beliefs.imshow(points.beliefs, **PROBABILITIES)
    figure.colorbar(policy.imshow(points.policy, **PROBABILITIES), label="Probability")
    policy.plot(points.solver_action, rows, "x", color=EXACT, markersize=5, markeredgewidth=1.5)
    value.plot(points.value, rows, "o", color=MODEL, markersize=4, label="Critic")
    value.plot(points.solver_value, rows, "x", color=EXACT, markersize=5, label="Solver")
    name_ticks(beliefs.xaxis, states)
    name_ticks(policy.xaxis, actions)
    beliefs.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    label(beliefs, "State", "Belief point", "Preferred belief")
    label(policy, "Action", "", "Policy")
    label(value, "Value (discounted reward)", "", "Value")
    legend(value, loc="lower right")
    return figure


def trial_figure(ticks: Mapping[str, np.ndarray], states: Sequence[str], actions: Sequence[str]) -> Figure:
    """``ticks`` holds the first ticks of one trial, with `dopamine` in units of reward."""
    figure, (belief, action, reward) = panels(3, 1, height=1.9, sharex=True, height_ratios=(3, 2, 2))
    figure.set_figwidth(WIDTH)
    image = belief.imshow(ticks["belief"].T, **PROBABILITIES)
    figure.colorbar(image, label="LIP belief", aspect=10, pad=0.01)
    belief.plot(ticks["state"], "o", color=EXACT, markersize=3.5)
    action.plot(ticks["action"], "s", color="black", markersize=4)
    action.set_ylim(len(actions) - 0.5, -0.5)
    reward.plot(ticks["reward"], "o", color="black", markersize=3.5, label="Reward")
    reward.plot(ticks["dopamine"], color=MODEL, label="Dopamine (TD error)")
    reward.xaxis.set_major_locator(MaxNLocator(integer=True))
    name_ticks(belief.yaxis, states)
    name_ticks(action.yaxis, actions)
    label(belief, "", "State")
    label(action, "", "Action")
    label(reward, "Time (steps)", "Reward")
    legend(reward, loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    figure.align_ylabels()
    return figure


def name_ticks(axis: Axis, names: Sequence[str]) -> None:
    if len(names) > MOST_NAMES:
        axis.set_major_locator(MaxNLocator(5, integer=True))
        return
    shown = [
        literal(name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 1]}…") for name in names
    ]
    slanted = axis is axis.axes.xaxis and max(map(len, names)) > 2
    slant: dict[str, Any] = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    axis.set_ticks(range(len(names)), shown, **slant)
