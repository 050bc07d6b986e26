"""The report's sections on a model that LIP has learned."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.figure import Figure

from circuits.ideal.pomdp import POMDP
from protocols.figures.style import EXACT, GREEN, GREY, MODEL, label, legend, panels
from protocols.papers.any_pomdp.loop import POMDPSettings
from protocols.runs.record import Run
from protocols.runs.report import Section

FEWEST_VISITS = 20  # for a row of a table to be drawn


def in_states(run: Run, beliefs: np.ndarray) -> np.ndarray:
    """LIP's beliefs (row, unit) as beliefs in the problem's states."""
    return beliefs @ run.traces["model/meaning"] if "model/meaning" in run.traces else beliefs


def model_sections(run: Run, settings: POMDPSettings, problem: POMDP) -> Iterator[Section]:
    if not settings.learn_model:
        return
    model = run.traces.under("model")
    text = (
        f"LIP's {len(model['meaning'])} units had to find states for themselves, from observations, actions and "
        "rewards. For this report alone, each unit is read as the mixture of true states that it follows best, and "
        "beliefs and weights are translated by that. A and B have a point for each probability in the rows that random "
        "actions reach; LIP adds their logarithms. In C the last point comes after training. With no translation, "
        "LIP's prediction of the next observation differs from the exact one by "
        f"{run.metrics['model_prediction_error']:.2g} nats (Kullback-Leibler)."
    )
    yield Section("model", "What LIP has learned", text, _figure(model, problem))


def _figure(model: Mapping[str, np.ndarray], problem: POMDP) -> Figure:
    figure, (*scatters, course) = panels(1, 3)
    for axes, name, colour in zip(scatters, ("observations", "transitions"), (MODEL, GREEN), strict=True):
        reached, title = model[f"{name}_visits"] >= FEWEST_VISITS, name.capitalize()
        truth, start, end = (
            each[reached].ravel() for each in (getattr(problem, name), model[f"{name}_start"], model[name])
        )
        axes.plot([0, 1], [0, 1], "--", color=EXACT, linewidth=1)
        axes.plot(truth, start, "x", color=GREY, markersize=4, label="At the start")
        axes.plot(truth, end, "o", color=colour, markersize=4, alpha=0.6, label="After training")
        label(axes, "True probability", "Learned probability", title)
        legend(axes, loc="upper center")
        course.plot(
            model["steps"] / 1000, model[f"{name}_error"], ".-", color=colour, markersize=3, label=title
        )
    course.set_xscale("symlog", linthresh=10)
    course.set_xlim(left=0)
    course.set_ylim(bottom=0)
    label(course, "Experience (thousands of steps)", "Mean total variation", "Distance from the truth")
    legend(course)
    return figure
