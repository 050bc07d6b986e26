"""What the actor-critic learns: reward over training, value and policy, and dopamine around a trial."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from protocols.analysis.behaviour import learning_curve
from protocols.analysis.long_tables import row_blocks
from protocols.figures.style import (
    BLUE,
    EXACT,
    GREY,
    MODEL,
    VERMILION,
    coherence_axis,
    graded,
    label,
    legend,
    panels,
)

FEWEST_SAMPLES = 10  # for a mean that is worth drawing
EARLY, LATE = 15, 5  # steps of dopamine shown after the onset, and before the outcome


def draw_learning(axes: Axes, values: pd.Series, phase: pd.Series) -> None:
    """Block means over training, and one point for the test trials."""
    train, test = values[phase == "train"], values[phase == "test"]
    if len(train):
        curve = learning_curve(train)
        axes.plot(curve["trial"], curve["mean"], color=MODEL, label="Training")
        axes.fill_between(
            curve["trial"], curve["mean"] - curve["sem"], curve["mean"] + curve["sem"], alpha=0.25, lw=0
        )
    axes.errorbar(
        1.04 * len(train), test.mean(), np.nan_to_num(test.sem()), fmt="o", color="black", ms=4, label="Test"
    )


def learning_figure(trials: pd.DataFrame, optimal: float | None, guessing: float) -> Figure:
    figure, (reward, steps) = panels(1, 2)
    draw_learning(reward, trials["reward"], trials["phase"])
    if optimal is not None:
        reward.axhline(optimal, color=EXACT, linestyle="--", label="Exact optimum")
    reward.axhline(guessing, color=GREY, linestyle=":", label="Guessing at once")
    label(reward, "Trial", "Reward a trial")
    legend(reward, loc="center right")
    draw_learning(steps, trials["steps"], trials["phase"])
    label(steps, "Trial", "Samples a trial (steps)")
    return figure


def value_policy_figure(ticks: pd.DataFrame, bound: list[float] | None) -> Figure:
    """Means over the ``ticks`` in which the circuit acted, by `belief` in the first direction and `tick`."""
    figure, axes = panels(1, 2, height=3.3, sharey=True)
    last = max(int(ticks["tick"].quantile(0.99)), 4) if len(ticks) else 4
    times, beliefs = np.arange(-0.5, last + 1, -(-last // 40)), np.linspace(0, 1, 32)
    sums = np.zeros((3, beliefs.size - 1, times.size - 1))
    for rows in row_blocks(ticks):
        sums += [
            np.histogram2d(rows["belief"], rows["tick"], (beliefs, times), weights=weights)[0]
            for weights in (None, rows["value"], (rows["action"] > 0).astype(float))
        ]
    count, value, chosen = sums
    maps: tuple[tuple[Any, ...], ...] = (
        (value, "Value", "Value (reward)", "viridis", {}),
        (chosen, "Policy", "P(choose now)", "cividis", {"vmin": 0, "vmax": 1}),
    )
    for each, (total, title, unit, colours, limits) in zip(axes, maps, strict=True):
        mean = np.ma.masked_where(count < 5, total / np.maximum(count, 1))
        mesh = each.pcolormesh(times, beliefs, mean, cmap=colours, **limits)  # type: ignore[arg-type]
        figure.colorbar(mesh, label=unit)
        label(each, "Time (steps)", "Belief in direction 0" if each is axes[0] else "", title)
        each.set_xlim(times[0], times[-1])
    if bound:
        axes[1].plot(np.array(bound), color=EXACT, linewidth=1.3, label="Optimal bound")
        axes[1].plot(1 - np.array(bound), color=EXACT, linewidth=1.3)
        legend(axes[1], loc="upper right")
    return figure


def dopamine_figure(ticks: pd.DataFrame) -> Figure:
    """``ticks`` has `dopamine`, `tick`, `to_outcome`, and its trial's `coherence` and `correct`."""
    figure, (onset, outcome, sizes) = panels(1, 3, height=3.1)
    ticks = _summed(ticks)
    coherences = np.unique(ticks["coherence"])
    colours: Mapping[float, object] = dict(zip(coherences, graded(coherences.size), strict=True))
    for coherence, rows in ticks.groupby("coherence"):
        early = rows[rows["tick"].between(1, EARLY) & (rows["to_outcome"] < 0)]
        onset.plot(
            _means(early, "tick", 10 * FEWEST_SAMPLES),
            color=colours[coherence],
            label=f"{100 * coherence:.3g}%",
        )
        for correct, late in rows[rows["to_outcome"] >= -LATE].groupby("correct"):
            outcome.plot(_means(late, "to_outcome"), "-" if correct else "--", color=colours[coherence])
    label(onset, "Time from dots onset (steps)", "TD error (reward)", "During the dots")
    legend(outcome, handles=onset.get_legend_handles_labels()[0], title="Coherence", loc="lower left")
    label(outcome, "Time from outcome (steps)", "TD error (reward)", "Around the outcome")
    for correct, rows in ticks[ticks["to_outcome"] == 0].groupby("correct"):
        means = _means(rows, "coherence")
        style, colour, name = ("o-", BLUE, "Correct") if correct else ("s--", VERMILION, "Error")
        sizes.plot(100 * means.index, means, style, color=colour, label=name, markersize=4)
    label(sizes, "Coherence (%)", "TD error (reward)", "At the outcome")
    legend(sizes, loc="center right")
    if coherences.size:
        coherence_axis(sizes, coherences)
    for each in figure.axes:
        each.axhline(0, color=GREY, linewidth=0.6)
    return figure


def _summed(ticks: pd.DataFrame) -> pd.DataFrame:
    """The `sum` of `dopamine` and the `size` of each set of ticks that the figure does not tell apart."""
    keys, parts = ["coherence", "correct", "tick", "to_outcome"], []
    for rows in row_blocks(ticks):
        rows = rows.assign(
            tick=rows["tick"].clip(upper=EARLY + 1), to_outcome=rows["to_outcome"].clip(lower=-LATE - 1)
        )
        parts.append(rows.groupby(keys)["dopamine"].agg(["sum", "size"]))
    return pd.concat(parts).reset_index()


def _means(rows: pd.DataFrame, by: str, fewest: int = FEWEST_SAMPLES) -> pd.Series:
    groups = rows.groupby(by)[["sum", "size"]].sum()
    return (groups["sum"] / groups["size"])[groups["size"] >= fewest]
