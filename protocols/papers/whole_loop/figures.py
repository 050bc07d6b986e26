"""A diagram of the actor-critic loop."""

from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from protocols.figures.style import BLUE, GREY, VERMILION, WIDTH, NotebookFigure

PLACES = {
    "Task": (0, 1),
    "MT": (1, 1),
    "LIP": (2, 1),
    "Striatum": (3, 1),
    "GPi, STN": (4, 1),
    "Time cells": (2, 0.35),
    "Dopamine": (3, -0.1),
}
# Source, target, label, where the label goes, colour, and Matplotlib's connection style.
ARROWS = (
    ("Task", "MT", "stimulus", (0.5, 1.1), "black", "arc3"),
    ("MT", "LIP", "spikes", (1.5, 1.1), "black", "arc3"),
    ("LIP", "Striatum", "belief", (2.48, 1.1), "black", "arc3"),
    ("Striatum", "GPi, STN", "preference", (3.5, 1.1), "black", "arc3"),
    ("Time cells", "Striatum", "", (0, 0), "black", "arc3"),
    ("Striatum", "Dopamine", "value", (2.74, 0.36), "black", "arc3,rad=0.25"),
    ("Dopamine", "Striatum", "TD error gates\nplasticity", (3.42, 0.42), VERMILION, "arc3,rad=0.25"),
    ("Task", "Dopamine", "reward", (1.0, -0.01), GREY, "angle,angleA=-90,angleB=180,rad=8"),
    ("GPi, STN", "Task", "action", (2.0, 1.44), GREY, "bar,fraction=0.06"),
)


def circuit_figure(notes: dict[str, str]) -> Figure:
    """``notes`` gives the line under each part's name. A part without one is left out."""
    figure = NotebookFigure(figsize=(WIDTH, 2.7), layout="constrained")
    axes = figure.subplots()
    axes.set(xlim=(-0.4, 4.4), ylim=(-0.35, 1.55))
    axes.axis("off")
    boxes = {}
    for name, note in notes.items():
        fill, edge = ("#F0F0F0", GREY) if name == "Task" else ("#E3F0F8", BLUE)
        box = {"boxstyle": "round,pad=0.4", "facecolor": fill, "edgecolor": edge}
        boxes[name] = axes.text(
            *PLACES[name], f"{name}\n{note}", ha="center", va="center", fontsize=9, bbox=box
        )
    figure.draw_without_rendering()
    for source, target, text, place, colour, bend in ARROWS:
        if source in boxes and target in boxes:
            ends = {"patchA": boxes[source].get_bbox_patch(), "patchB": boxes[target].get_bbox_patch()}
            style = {"arrowstyle": "-|>", "mutation_scale": 11, "connectionstyle": bend, "color": colour}
            axes.add_patch(FancyArrowPatch(PLACES[source], PLACES[target], zorder=4, **ends, **style))  # type: ignore[arg-type]
            axes.text(place[0], place[1], text, ha="center", va="center", fontsize=8, color=colour)
    return figure
