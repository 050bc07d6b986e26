"""The report of a t-maze run: Figs 4 and 5 of Shivkumar et al. 2017."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from protocols.figures.style import label, legend, panels
from protocols.papers.shivkumar2017.cohort import models_of, stored_sessions
from protocols.papers.shivkumar2017.drawing import NAMES, draw_mean, mark_change, share_axis, summary_section
from protocols.papers.shivkumar2017.maze import MazeSettings, conditions
from protocols.runs.raster import raster_sections
from protocols.runs.record import Run
from protocols.runs.report import Section

# For each experiment: its y axis, and the title of its legend.
AXES = {
    "magnitude": ("P(larger reward's arm)", "Reward sizes"),
    "probability": ("P(likelier reward's arm)", "Rewarded (%)"),
    "reversal": ("P(new arm), reversal", "Rewarded (%)"),
    "extinction": ("P(old arm), extinction", "Rewarded (%)"),
}


def maze_report(run: Run, settings: MazeSettings) -> Iterator[Section]:
    task = (
        "Each animal chooses between two arms. The share correct pools the conditions of Fig 4, in which the "
        "payoffs never change. The paper ran only the theoretical model here."
    )
    yield summary_section(
        run, settings, task, {"share_correct": "Share correct", "share_correct_sem": "Standard error"}
    )
    late = settings.after_change
    for name, title, text, experiments in (
        (
            "acquisition",
            "Reward size and probability (Fig 4)",
            "The table gives the share of all trials in which the better arm was chosen.",
            ("magnitude", "probability"),
        ),
        (
            "change",
            "Reversal and extinction (Fig 5)",
            f"After trial {settings.change_after:,} the arms swap their payoffs, or both stop paying. The table "
            f"gives the plotted share in trials {late.start + 1:,} to {late.stop:,}, as far as they were run.",
            ("reversal", "extinction"),
        ),
    ):
        scores = {
            NAMES[model]: {
                f"{each} {pair}": value
                for each in experiments
                for pair, value in run.metrics[each][model].items()
            }
            for model in models_of(settings)
        }
        figure = _figure(run, settings, experiments) if settings.train_trials else None
        table = pd.DataFrame(scores).reset_index(names="Condition")
        yield Section(name, title, f"{text} Bands are standard errors over animals.", figure, table)
    yield from raster_sections(run)


def _figure(run: Run, settings: MazeSettings, experiments: tuple[str, str]) -> Figure:
    models = models_of(settings)
    figure, axes = panels(2, len(models), height=2.5, sharex=True, sharey=True)
    for row, experiment in enumerate(experiments):
        name, key = AXES[experiment]
        chosen = [each for each in conditions(settings) if each.experiment == experiment]
        for column, model in enumerate(models):
            panel = axes[row * len(models) + column]
            for condition in chosen:
                choice = stored_sessions(run.traces, condition.folder, settings)[model].choice
                draw_mean(panel, choice == condition.scored_arm, 50, label=condition.label)
            if experiment in ("reversal", "extinction") and settings.change_after < settings.train_trials:
                mark_change(panel, settings.change_after)
            share_axis(panel)
            label(panel, "Trial" if row else "", "" if column else name, "" if row else NAMES[model])
        legend(
            axes[row * len(models)], title=key, loc="upper left" if experiment == "reversal" else "lower left"
        )
    return figure
