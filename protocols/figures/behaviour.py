"""Psychometric and chronometric curves."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from protocols.analysis.behaviour import Timing
from protocols.figures.style import DATA, MODEL, coherence_axis, label, legend, literal, panels

FEWEST_ERRORS = 10  # for a mean that is worth drawing


def draw_measure(
    axes: Axes, summary: pd.DataFrame, measure: str, timing: Timing | None = None, **style: object
) -> None:
    """One column of `by_coherence` with its standard errors. With ``timing``, times are drawn in ms."""
    if measure == "rt_error":
        summary = summary[summary["trials"] * (1 - summary["accuracy"]) >= FEWEST_ERRORS]
    mean, sem = summary[measure].to_numpy(float), summary[f"{measure}_sem"].to_numpy(float)
    if timing:
        mean, sem = 1000 * timing(mean), 1000 * timing.step * sem
    if np.isfinite(mean).any():
        axes.errorbar(100 * summary["coherence"], mean, np.nan_to_num(sem), **{"markersize": 5, **style})  # type: ignore[arg-type]


def behaviour_figure(model: pd.DataFrame, recorded: pd.DataFrame, timing: Timing, name: str) -> Figure:
    """The model, with times in steps, over a recording, with times in seconds."""
    figure, (accuracy, *times) = panels(1, 3, height=3.1)
    line, points = (
        {"color": MODEL, "fmt": ".-", "label": "Model"},
        {"color": DATA, "fmt": "o", "label": literal(name)},
    )
    draw_measure(accuracy, model, "accuracy", **line)  # type: ignore[arg-type]
    draw_measure(accuracy, recorded, "accuracy", **points)  # type: ignore[arg-type]
    label(accuracy, "Coherence (%)", "Accuracy (fraction correct)", "Choices")
    legend(accuracy, loc="lower right")
    fitted = bool(np.isfinite(timing.step))
    for axes, measure, title in zip(
        times, ("rt_correct", "rt_error"), ("Correct trials", "Errors"), strict=True
    ):
        draw_measure(axes, model, measure, timing if fitted else None, **line)
        if fitted:
            draw_measure(axes, recorded, measure, Timing(1, 0), **points)
        label(axes, "Coherence (%)", "Reaction time (ms)" if fitted else "Decision time (steps)", title)
    times[1].sharey(times[0])
    times[0].autoscale()
    for axes in figure.axes:
        coherence_axis(axes, np.concatenate([model["coherence"], recorded["coherence"]]).round(6))
    return figure
