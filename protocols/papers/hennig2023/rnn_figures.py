"""Figures of value networks: their scores, dynamics and sweeps, and the dopamine that they drive."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from protocols.analysis.dynamics import LONGEST
from protocols.figures.style import (
    BLUE,
    EXACT,
    GREEN,
    GREY,
    MODEL,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    label,
    legend,
    panels,
)
from protocols.papers.hennig2023.figures import draw_by_block_trial, draw_by_reward_time
from protocols.papers.hennig2023.portraits import USUAL_DELAY
from protocols.papers.hennig2023.responses import by_block_trial, by_delay
from protocols.papers.hennig2023.sessions import Session
from protocols.tasks.designs import STEP, Design

KINDS = {
    "untrained": (ORANGE, "s", "Untrained"),
    "trained": (BLUE, "o", "Trained"),
    "echo_state": (GREEN, "^", "Echo state"),
}
SCORES = {
    "rpe_mse": "RPE error (reward²)",
    "belief_r2": "Belief R²",
    "log_likelihood": "State log-likelihood a step",
    "odour_memory": "Odour memory (steps)",
    "reward_memory": "Reward memory (steps)",
    "memory_difference": "Odour − reward memory (steps)",
}
RATE = "Firing rate (spikes/s)"


def scored(table: pd.DataFrame) -> pd.DataFrame:
    """Scores as floats, with the difference of the memories where at least one of them ended."""
    table = table.astype({name: float for name in SCORES if name in table})
    ended = (table["odour_memory"] <= LONGEST) | (table["reward_memory"] <= LONGEST)
    return table.assign(memory_difference=(table["odour_memory"] - table["reward_memory"]).where(ended))


def _scale(axes: Axes, score: str, values: pd.Series) -> None:
    if score == "memory_difference":
        axes.axhline(0, color=GREY, linewidth=0.6)
        if values.abs().max() > 100:
            axes.set_yscale("symlog", linthresh=10)
            axes.margins(y=0.06)
    elif score in ("rpe_mse", "odour_memory", "reward_memory") and values.max() > 20 * values.min() > 0:
        axes.set_yscale("log")
        axes.tick_params(axis="y", which="minor", labelleft=False)


def scores_figure(table: pd.DataFrame, ceiling: float) -> Figure:
    scores = ("rpe_mse", "belief_r2", "log_likelihood", "memory_difference")
    figure, axes = panels(1, 4, height=3.1)
    for each, score in zip(axes, scores, strict=True):
        for place, kind in enumerate(("untrained", "trained")):
            values, (colour, marker, _) = table[table["kind"] == kind][score].dropna(), KINDS[kind]
            spread = 0.4 * (np.arange(values.size) + 0.5) / max(values.size, 1) - 0.2
            each.plot(place + spread, values, marker, color=colour, markersize=3.5)
            each.plot([place - 0.3, place + 0.3], [values.median()] * 2, color="black", linewidth=1)
        each.set(xticks=[0, 1], xticklabels=["Untrained", "Trained"], xlim=(-0.6, 1.6))
        label(each, "", SCORES[score])
        _scale(each, score, table[score])
    axes[2].axhline(ceiling, color=EXACT, linestyle="--", label="Beliefs")
    legend(axes[2], loc="center left")
    return figure


def sweep_figure(
    table: pd.DataFrame,
    x: str,
    scores: Sequence[str],
    *,
    log: bool = False,
    trained: pd.DataFrame | None = None,
) -> Figure:
    """Each network as a dot and the median as a line. ``trained`` adds the median of those networks."""
    rows = 1 if len(scores) <= 3 else 2
    figure, axes = panels(rows, len(scores) // rows, height=2.8)
    points = np.unique(table["point"])
    for each, score in zip(axes, scores, strict=True):
        for kind, networks in table.groupby("kind"):
            colour, marker, name = KINDS[str(kind)]
            each.plot(networks["point"], networks[score], marker, color=colour, markersize=2.5, alpha=0.6)
            each.plot(
                networks.groupby("point")[score].median(),
                marker=marker,
                color=colour,
                markerfacecolor="none",
                label=name,
            )
        if trained is not None and trained[score].notna().any():
            each.axhline(trained[score].median(), color=BLUE, linestyle="--", label="Trained")
        if log and points[0] > 0:
            each.set_xscale("log")
            each.set_xticks(points, [f"{point:g}" for point in points])
            each.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        label(each, x, SCORES[score])
        _scale(each, score, table[score])
    legend(axes[1])
    return figure


def losses_figure(losses: Sequence[np.ndarray]) -> Figure:
    figure, (axes,) = panels()
    for curve in losses:
        axes.plot(1 + np.arange(curve.size), curve, color=MODEL, linewidth=0.6, alpha=0.5)
    for curve in losses:
        best = np.nan_to_num(curve, nan=np.inf).argmin()
        axes.plot(best + 1, curve[best], "o", color="black", markersize=3)
    label(axes, "Epoch", "Mean squared TD error (reward²)")
    return figure


def tuning_figure(tuning: Mapping[str, np.ndarray]) -> Figure:
    figure, axes = panels(1, 4, sharey=True)
    cases = [(kind, event) for kind in ("untrained", "trained") for event in ("odour", "reward")]
    for each, (kind, event) in zip(axes, cases, strict=True):
        units, lags = tuning[f"{kind}/{event}"].shape
        extent = (-STEP / 2, STEP * (lags - 0.5), units + 0.5, 0.5)
        image = each.imshow(
            tuning[f"{kind}/{event}"], aspect="auto", extent=extent, vmin=0, vmax=1, interpolation="none"
        )
        label(
            each,
            f"Time from {event} (s)",
            "Unit, by time of peak" if each is axes[0] else "",
            kind.capitalize(),
        )
    figure.colorbar(image, label="Activity, scaled")
    return figure


def dynamics_figure(
    paths: Mapping[str, np.ndarray], distances: Mapping[str, np.ndarray], design: Design
) -> Figure:
    figure, axes = panels(2, 2) if design.has_blocks else panels(1, 3, height=3.2)
    blocks = [block for block in range(len(design.sizes)) if f"block{block}/omitted" in paths]
    for block in blocks:
        _draw_trajectory(axes[block], paths, block)
        if design.has_blocks:
            axes[block].set_title(f"Reward of {design.sizes[block]:g}", fontsize=10)
    if blocks:
        handles = axes[blocks[0]].get_legend_handles_labels()[0]
        figure.legend(handles=handles, loc="outside lower left", ncols=4, frameon=False, fontsize=8)
    if design.has_blocks:
        axes[1].sharex(axes[0])
        axes[1].sharey(axes[0])
        axes[0].autoscale()
        for block in blocks:
            if (distance := paths.get(f"block{block}/distance")) is not None:
                axes[2].plot(distance, label=f"Reward of {design.sizes[block]:g}")
        label(axes[2], "Time from an unrewarded odour (steps)", "Distance from the fixed point")
        legend(axes[2])
        _draw_distances(axes[3], distances, "odour")
    else:
        _draw_distances(axes[1], distances, "odour")
        _draw_distances(axes[2], distances, "reward")
    return figure


def _draw_trajectory(axes: Axes, paths: Mapping[str, np.ndarray], block: int) -> None:
    def plane(name: str) -> np.ndarray:
        return np.pad(paths[name], ((0, 0), (0, 2 - paths[name].shape[1]))).T

    rewarded = plane(f"block{block}/rewarded")
    axes.plot(
        *plane(f"block{block}/omitted")[:, USUAL_DELAY:],
        ".-",
        color=SKY,
        markersize=3,
        linewidth=0.8,
        label="Reward omitted",
    )
    axes.plot(*rewarded, ".-", color=GREY, markersize=3, linewidth=0.8)
    axes.plot(*rewarded[:, :2], color="black", linewidth=2, label="Odour")
    axes.plot(*rewarded[:, USUAL_DELAY : USUAL_DELAY + 2], color=VERMILION, linewidth=2, label="Reward")
    if "rests" in paths:
        axes.plot(*plane("rests"), "o", color=PURPLE, label="Fixed point")
    shares = np.append(paths["explained"], 0)
    label(axes, f"Component 1 ({shares[0]:.0%} of variance)", f"Component 2 ({shares[1]:.0%})")


def _draw_distances(axes: Axes, distances: Mapping[str, np.ndarray], event: str, steps: int = 60) -> None:
    def scaled(curves: np.ndarray) -> np.ndarray:
        return (curves / np.fmax(curves.max(axis=-1, keepdims=True), 1e-12))[..., :steps].T

    axes.plot(scaled(distances[event]), color=MODEL, linewidth=0.8, alpha=0.6)[0].set_label("Networks")
    if f"belief_{event}" in distances:
        axes.plot(scaled(distances[f"belief_{event}"]), "--", color=EXACT, label="Beliefs")
    axes.set_ylim(-0.04, 1.04)
    label(axes, f"Time from {event} (steps)", "Distance from rest, scaled")
    legend(axes)


def reservoirs_figure(responses: np.ndarray, gains: Sequence[float]) -> Figure:
    """The gains nearest to the paper's two examples."""
    chosen = sorted({int(np.abs(np.array(gains) - gain).argmin()) for gain in (0.9, 1.9)})
    figure, axes = panels(1, len(chosen), height=2.5, sharey=True)
    for each, index in zip(axes, chosen, strict=True):
        each.plot(responses[index, :60], linewidth=0.7)
        label(
            each,
            "Time from odour (steps)",
            "Activity of a unit" if each is axes[0] else "",
            f"Gain {gains[index]:g}",
        )
    return figure


def dopamine_figure(
    session: Session,
    probe: Mapping[str, np.ndarray],
    trials: pd.DataFrame,
    baseline: float,
    error_scale: float,
) -> Figure:
    """Dopamine from exact beliefs beside dopamine from the GRU, as the firing rate of each pool."""

    def rate(error: np.ndarray) -> np.ndarray:
        return baseline * (1 + error / error_scale)

    design = session.design
    rates = trials.assign(**{name: rate(trials[name]) for name in trials if "rpe_at_" in name})
    if design.has_blocks:
        figure, axes = panels(1, 2, height=3.3)
        curves = by_block_trial(rates), by_block_trial(rates, "belief_rpe")
        draw_by_block_trial(axes[0], axes[1], *curves, ("From the GRU, by block", "From exact beliefs"))
        for each in axes:
            each.set_ylabel(RATE)
        return figure
    figure, (exact, learned, rewards) = panels(1, 3, height=3.1, sharey=True)
    draw_by_reward_time(exact, session, rate(probe["belief_dopamine"]), RATE, "From exact beliefs")
    draw_by_reward_time(learned, session, rate(probe["dopamine"]), "", "From the trained GRU")
    rewards.plot(
        STEP * design.delays,
        by_delay(rates, design, "belief_rpe"),
        "s--",
        color=EXACT,
        ms=4,
        label="Exact beliefs",
    )
    rewards.plot(STEP * design.delays, by_delay(rates, design), "o-", color=MODEL, ms=4, label="Trained GRU")
    label(rewards, "Reward time (s)", "", "At the reward")
    legend(rewards)
    return figure
