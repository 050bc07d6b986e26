"""A fitted model over its data."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from protocols.analysis.behaviour import Timing, by_coherence
from protocols.figures.behaviour import draw_measure
from protocols.figures.style import DATA, GREY, MODEL, VERMILION, coherence_axis, label, legend, panels
from protocols.fitting.likelihood import inside, kept_density
from protocols.fitting.model import BoundModel
from protocols.fitting.prediction import predict

MOST_DISTRIBUTIONS = 6


def fit_figure(
    model: BoundModel, trials: pd.DataFrame, held_out: pd.DataFrame | None, kept: tuple[float, float] | None
) -> Figure:
    """Means by coherence above, and below them the distributions at up to six coherences."""
    coherences = np.unique(trials["coherence"])
    shown = np.unique(coherences[np.linspace(0, coherences.size - 1, MOST_DISTRIBUTIONS).round().astype(int)])
    figure, axes = panels(1 + -(-shown.size // 3), 3, height=2.6)
    predicted = predict(model, coherences, kept)
    # Where nearly every error is a lapse, their mean is only the middle of the window.
    predicted["rt_error"] = predicted["rt_error"].where(1 - predicted["accuracy"] > max(model.lapse, 0.01))
    titles = {"accuracy": "Choices", "rt_correct": "Correct trials", "rt_error": "Errors"}
    for each, (measure, title) in zip(axes, titles.items(), strict=False):
        timing = None if measure == "accuracy" else Timing(1, 0)
        each.plot(
            100 * coherences, predicted[measure] * (1000 if timing else 1), ".-", color=MODEL, label="Model"
        )
        draw_measure(each, by_coherence(trials), measure, timing, color=DATA, fmt="o", label="Fitted trials")
        if held_out is not None and len(held_out):
            style = {"color": GREY, "fmt": "s", "markerfacecolor": "none", "label": "Test trials"}
            draw_measure(each, by_coherence(held_out), measure, timing, **style)
        label(each, "Coherence (%)", "Reaction time (ms)" if timing else "Accuracy (fraction correct)", title)
        coherence_axis(
            each, coherences if held_out is None else np.union1d(coherences, held_out["coherence"])
        )
    axes[2].sharey(axes[1])
    axes[1].autoscale(axis="y")
    legend(axes[0], loc="lower right")

    densities = kept_density(model, shown, kept) * (inside(model, kept) > 0)
    last = min(max(1.1 * trials["rt"].quantile(0.995), 0.2), model.window)
    for each, coherence, density in zip(axes[3:], shown, densities, strict=False):
        _draw_distribution(each, trials[trials["coherence"] == coherence], model.times, density, last)
    for each in axes[3 + shown.size :]:
        each.remove()
    return figure


def _draw_distribution(
    axes: Axes, trials: pd.DataFrame, times: np.ndarray, density: np.ndarray, last: float
) -> None:
    spread = np.subtract(*trials["rt"].quantile([0.75, 0.25]))
    width = np.clip(2 * spread / len(trials) ** (1 / 3), last / 100, last / 15)
    edges = np.arange(0, last + width, width)
    for outcome, (sign, colour) in enumerate(((1, MODEL), (-1, VERMILION))):
        counts = np.histogram(trials["rt"][trials["correct"] != outcome], edges)[0]
        axes.stairs(sign * counts / (len(trials) * width), 1000 * edges, fill=True, color="#CCCCCC")
        axes.plot(1000 * times, sign * density[outcome], color=colour, linewidth=1.3)
    axes.axhline(0, color=DATA, linewidth=0.5)
    axes.set_xlim(0, 1000 * last)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
    title = f"{100 * trials['coherence'].iloc[0]:.3g}%, n = {len(trials):,}"
    label(axes, "Reaction time (ms)", "Density (1/s)", title)
