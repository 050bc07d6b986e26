"""What the reports of the bandit protocols have in common."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from protocols.figures.style import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION
from protocols.papers.shivkumar2017.cohort import example_model
from protocols.papers.shivkumar2017.settings import BanditSettings
from protocols.runs.record import Run
from protocols.runs.report import Section

NAMES = {
    "bayesian": "Full Bayesian",
    "theoretical": "Theoretical",
    "modular": "Modular striatum",
    "single": "Single module",
    "belief": "Belief circuit",
}
COLOURS = {"bayesian": ORANGE, "theoretical": VERMILION, "modular": BLUE, "single": GREEN, "belief": PURPLE}
MARKERS = {"bayesian": "v", "theoretical": "^", "modular": "o", "single": "s", "belief": "D"}

WIRING = """
task -> cortex (state) -> Strio-SOM -> relay -> Matri-SOM <- motor cortex (each action in turn)
                             |                    |    |
                       value v    predicted reward v    v action values -> GPi/STN softmax -> action -> task
              reward -> dopamine      context error (a pool for each module) <- reward
                             |                    |
                 plasticity  v                    v responsibility
                     the responsible module <- interneurons
"""


def draw_mean(axes: Axes, values: np.ndarray, points: int = 200, **style: Any) -> None:
    """The mean of (animal, trial) values with its standard error, in at most ``points`` bins of trials."""
    animals, trials = values.shape
    if not trials:
        return
    starts = np.arange(0, trials, -(-trials // points))
    sizes = np.diff([*starts, trials])
    binned = np.add.reduceat(values, starts, axis=1, dtype=float) / sizes
    trial, mean = starts + (sizes + 1) / 2, binned.mean(axis=0)
    (line,) = axes.plot(trial, mean, linewidth=1.2, **style)
    if animals > 1:
        error = binned.std(axis=0, ddof=1) / np.sqrt(animals)
        axes.fill_between(trial, mean - error, mean + error, color=line.get_color(), alpha=0.2, linewidth=0)


def share_axis(axes: Axes, chance: float = 0.5) -> None:
    axes.set_ylim(-0.03, 1.03)
    axes.axhline(chance, color=GREY, linewidth=0.6, zorder=0)


def mark_change(axes: Axes, after_trial: float) -> None:
    axes.axvline(after_trial + 0.5, color=GREY, linewidth=0.8, linestyle=":")


def summary_section(run: Run, settings: BanditSettings, task: str, columns: Mapping[str, str]) -> Section:
    """``columns`` gives the heading of each metric that has one value for each model."""
    version = (
        "The models follow the paper's text, without the repairs."
        if settings.literal
        else "Nothing was fitted to an animal."
    )
    text = (
        f"{task}\n\n{settings.animals:,} independent animals of each model learned for {settings.train_trials:,} "
        f"trials, and every score is from those trials. {version} The circuits run in Brian2 at the {run.level} "
        f"level; the ideal models have no levels. trials.csv holds the first animal of one model "
        f"({NAMES[example_model(settings)].lower()}), and traces.h5 the choices of all."
    )
    table = pd.DataFrame({heading: run.metrics[key] for key, heading in columns.items()})
    return Section("summary", "Result", text, table=table.rename(NAMES).reset_index(names="Model"))
