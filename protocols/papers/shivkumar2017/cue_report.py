"""The report of a cue-choice run: Fig 6 of Shivkumar et al. 2017."""

from collections.abc import Iterator
from string import ascii_uppercase

import numpy as np
from matplotlib.figure import Figure

from protocols.figures.style import label, legend, panels
from protocols.papers.shivkumar2017.cohort import stored_sessions
from protocols.papers.shivkumar2017.cues import CueSettings, formed_maps
from protocols.papers.shivkumar2017.drawing import (
    COLOURS,
    MARKERS,
    NAMES,
    draw_mean,
    share_axis,
    summary_section,
)
from protocols.runs.raster import raster_sections
from protocols.runs.record import Run
from protocols.runs.report import Section

MOST_MAPS_SHOWN = 12


def cue_report(run: Run, settings: CueSettings) -> Iterator[Section]:
    shapes = ", ".join(
        f"{name} {each:.2g}" for name, each in zip(ascii_uppercase, settings.probabilities, strict=False)
    )
    task = (
        f"Each trial shows two shapes, and the likelier to pay is correct. Their probabilities are {shapes}. The "
        "payoffs never change, and the paper's model for this task is the single module."
    )
    late = f"last {settings.late.stop - settings.late.start:,} trials"
    columns = {
        "share_correct": "Share correct",
        "late_correct": f"In the {late}",
        "late_correct_sem": "Its standard error",
    }
    yield summary_section(run, settings, task, columns)
    if settings.train_trials:
        yield Section(
            "choices",
            "Learning and choice (Fig 6B, D)",
            f"Bands are standard errors over animals. Panel B is from the {late}. Each trial counts once for each "
            "of its shapes, so that curve is symmetric about its centre by construction.",
            _choice_figure(run, settings),
        )
    if "striosomes_used" in run.metrics:
        yield Section(
            "maps",
            "The maps (Fig 6C)",
            "The Matri-SOMs of the first animal's first module: each unit's tuning (Eq. 17), summed over all "
            "actions. A letter marks the unit that is nearest to that action, and a title names the states that "
            f"the striosome stands for. The {len(settings.pairs)} states use {run.metrics['striosomes_used']} "
            "striosomes.",
            _map_figure(run, settings),
        )
    yield from raster_sections(run)


def _choice_figure(run: Run, settings: CueSettings) -> Figure:
    figure, (course, ratio) = panels(1, 2, height=3.2)
    for model, sessions in stored_sessions(run.traces, "cues", settings).items():
        draw_mean(course, sessions.correct, 40, color=COLOURS[model], label=NAMES[model])
        chosen = np.array(run.metrics["choice_by_ratio"][model], dtype=float)
        ratio.plot(run.metrics["ratios"], chosen, marker=MARKERS[model], markersize=4, color=COLOURS[model])
    for axes in (course, ratio):
        share_axis(axes)
    label(course, "Trial", "Share correct")
    label(ratio, "P₁ / (P₁ + P₂)", "P(choose shape 1)")
    legend(course, loc="lower right")
    return figure


def _map_figure(run: Run, settings: CueSettings) -> Figure:
    winners, tuning = formed_maps(run.traces, settings)
    shown = np.unique(winners)[:MOST_MAPS_SHOWN]
    columns = min(shown.size, 6)
    figure, axes = panels(-(-shown.size // columns), columns, height=2.0)
    for each in axes:
        each.set_title("", loc="left")
        each.set_visible(False)
    for number, (each, striosome) in enumerate(zip(axes, shown, strict=False)):
        each.set_visible(True)
        combined = tuning[striosome].sum(axis=1).reshape(settings.matri.rows, -1)
        image = each.imshow(combined, vmin=0, vmax=max(1, tuning.sum(axis=2).max()), cmap="cividis")
        nearest = tuning[striosome].argmax(axis=0)
        for unit in np.unique(nearest):
            row, column = divmod(unit, settings.matri.columns)
            letters = "".join(ascii_uppercase[action] for action in np.flatnonzero(nearest == unit))
            colour = "black" if combined[row, column] > 0.5 else "white"
            each.text(column, row, letters, ha="center", va="center", color=colour)
        states = [
            "".join(ascii_uppercase[shape] for shape in pair) for pair in settings.pairs[winners == striosome]
        ]
        title = ", ".join(states[:3]) + (", …" if len(states) > 3 else "")
        label(each, "Column", "" if number % columns else "Row", title)
        each.set(xticks=sorted({0, settings.matri.columns - 1}), yticks=sorted({0, settings.matri.rows - 1}))
    figure.colorbar(image, ax=axes, label="Summed activity", shrink=0.7)
    return figure
