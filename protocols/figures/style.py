"""The look of every figure. Nothing here touches pyplot or Matplotlib's global settings."""

import io
from pathlib import Path
from string import ascii_uppercase
from typing import Any, TypeVar

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

__all__ = ["label", "panels"]

# Okabe & Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#56B4E9", "#CC79A7"
GREY = "#777777"
PALETTE = BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE, "black"
MODEL, DATA, EXACT = BLUE, "black", VERMILION
WIDTH = 9.0  # inches
DOTS_PER_INCH, SCREEN_DOTS_PER_INCH = 130, 100
MOST_IN_LEGEND = 12

Entry = TypeVar("Entry")


class NotebookFigure(Figure):
    """A figure that a notebook shows, although pyplot has never heard of it."""

    def _repr_png_(self) -> bytes:
        return png_of(self)


def png_of(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=SCREEN_DOTS_PER_INCH)
    return image.getvalue()


def panels(
    rows: int = 1, columns: int = 1, *, height: float = 3.0, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its lettered axes, row by row. ``height`` is of one row, in inches."""
    figure = NotebookFigure(
        figsize=(WIDTH if columns > 1 else 0.7 * WIDTH, height * rows), layout="constrained"
    )
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for letter, each in zip(ascii_uppercase, axes, strict=False):
        each.spines[["top", "right"]].set_visible(False)
        each.tick_params(labelsize=9)
        each.set_prop_cycle(color=PALETTE)
        if len(axes) > 1:
            each.set_title(letter, loc="left", fontweight="bold", fontsize=11)
    return figure, axes


def label(axes: Axes, x: str, y: str, title: str = "") -> None:
    """Name both axes, each with its unit in brackets."""
    axes.set_xlabel(x)
    axes.set_ylabel(y)
    axes.set_title(title, fontsize=10)


def legend(axes: Axes, **options: Any) -> None:
    if axes.get_legend_handles_labels()[0] or options.get("handles"):
        axes.legend(**{"frameon": False, "fontsize": 8, "title_fontsize": 8, **options})


def thinned(entries: list[Entry]) -> list[Entry]:
    """Evenly spaced entries, as many as a legend holds."""
    return entries[:: 1 + (len(entries) - 1) // MOST_IN_LEGEND]


def graded(count: int) -> np.ndarray:
    """Colours for an ordered quantity, such as coherence."""
    return colormaps["viridis"](np.linspace(0, 0.88, count))


def coherence_axis(axes: Axes, coherences: Any) -> None:
    """A logarithmic x axis in percent, with room for 0. Plot ``100 * coherence`` on it."""
    percent = 100 * np.unique(coherences)
    weakest = min(percent[percent > 0], default=1.0)
    axes.set_xscale("symlog", linthresh=weakest, linscale=0.35)
    ticks = percent if percent.size <= 8 else percent[np.linspace(0, percent.size - 1, 6).round().astype(int)]
    axes.set_xticks(ticks, [f"{each:.3g}" for each in ticks])
    axes.minorticks_off()
    axes.set_xlim(-0.3 * weakest if percent[0] == 0 else 0.8 * weakest, 1.25 * max(percent[-1], weakest))


def literal(text: object) -> str:
    """A user's text, which Matplotlib must not read as mathematics, nor hide from a legend."""
    shown = str(text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def save_figure(figure: Figure, *paths: Path) -> None:
    engine = figure.get_layout_engine()
    # Type 42 keeps text editable.
    with rc_context({"pdf.fonttype": 42, "figure.autolayout": False, "figure.constrained_layout.use": False}):
        # With an engine, Matplotlib would lay out each file anew and draw it twice.
        if engine is not None:
            engine.execute(figure)
            figure.set_layout_engine(None)
        try:
            for path in paths:
                # Without a date, the same figure gives the same file.
                metadata = {"CreationDate": None} if path.suffix == ".pdf" else None
                figure.savefig(path, dpi=DOTS_PER_INCH, metadata=metadata)
        finally:
            figure.set_layout_engine(engine)
