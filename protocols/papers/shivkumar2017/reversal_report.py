"""The report of a context-reversal run: Figs 7-9 of Shivkumar et al. 2017."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from protocols.figures.style import graded, label, legend, panels
from protocols.papers.shivkumar2017.cohort import models_of, share, share_sem, stored_sessions
from protocols.papers.shivkumar2017.drawing import (
    COLOURS,
    MARKERS,
    NAMES,
    draw_mean,
    mark_change,
    share_axis,
    summary_section,
)
from protocols.papers.shivkumar2017.players import Sessions
from protocols.papers.shivkumar2017.reversal import ReversalSettings
from protocols.runs.raster import raster_sections
from protocols.runs.record import Run
from protocols.runs.report import Section

MOST_MARKS = 20

Played = dict[float, dict[str, Sessions]]


def reversal_report(run: Run, settings: ReversalSettings) -> Iterator[Section]:
    played = {
        each: stored_sessions(run.traces, f"epsilon={each}", settings) for each in run.metrics["epsilons"]
    }
    best = settings.best_chance(settings.epsilon)
    task = (
        f"The best of {settings.arms} arms pays with probability {best:g}, and any other with "
        f"{settings.epsilon:g}. Every {settings.block_trials:,} trials the next arm becomes the best, unannounced. "
        "The theoretical model and the striatum must learn the payoffs. The full Bayesian model is told them, and "
        "the belief circuit is also told how often the context changes."
    )
    columns = {
        "share_correct": "Share correct",
        "share_correct_sem": "Standard error",
        "context_accuracy": "Probability given to the truth about context 1",
    }
    yield summary_section(run, settings, task, columns)
    if settings.train_trials:
        animals = f"{settings.animals:,} animals at ε = {settings.epsilon:g}"
        animals += f", and {settings.sweep_animals:,} at each other value" if len(played) > 1 else ""
        yield Section(
            "share_correct",
            "Share correct (Fig 9)",
            f"Means over {animals}. Bars are standard errors.",
            _share_figure(played, settings),
        )
        if models := [model for model in models_of(settings) if model != "single"]:
            yield Section(
                "context",
                "The estimated context (Fig 7)",
                "For the modular striatum, this is the share of animals in which the first context's module is "
                "responsible. A model that learns its contexts numbers them freely, so context 1 is the one that "
                "went best with the true context 1 over that animal's session. That choice lifts the contrast a "
                "little even where a model tracks nothing. Bands are standard errors.",
                _course_figure(played, settings, models, "first_context", "P(context 1)"),
            )
        yield Section(
            "learning",
            "Choices around each change (Fig 8)",
            "Dotted lines mark the changes of context. Bands are standard errors.",
            _course_figure(played, settings, models_of(settings), "correct", "Share correct"),
        )
    yield from raster_sections(run)


def _share_figure(played: Played, settings: ReversalSettings) -> Figure:
    figure, (axes,) = panels(height=3.6)
    for model in models_of(settings):
        correct = [each[model].correct for each in played.values()]
        axes.errorbar(
            list(played),
            list(map(share, correct)),
            list(map(share_sem, correct)) if min(map(len, correct)) > 1 else None,
            marker=MARKERS[model],
            markersize=4,
            color=COLOURS[model],
            label=NAMES[model],
        )
    low = axes.get_ylim()[0]
    share_axis(axes, 1 / settings.arms)
    axes.set(ylim=(min(low, 1 / settings.arms - 0.03), 1.02), xticks=list(played))
    label(axes, "ε, the reward probability of a worse arm", "Share correct")
    legend(axes, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _course_figure(
    played: Played, settings: ReversalSettings, models: list[str], variable: str, name: str
) -> Figure:
    figure, axes = panels(len(models), 1, height=1.7 if len(models) > 1 else 2.6, sharex=True)
    figure.set_figwidth(8)
    changes = range(settings.block_trials, settings.train_trials, settings.block_trials)
    for each, model in zip(axes, models, strict=True):
        for (epsilon, sessions), colour in zip(played.items(), graded(len(played)), strict=True):
            draw_mean(each, getattr(sessions[model], variable), 100, color=colour, label=f"{epsilon:g}")
        for change in changes if len(changes) <= MOST_MARKS else ():
            mark_change(each, change)
        share_axis(each, 1 / settings.arms)
        label(each, "", name, NAMES[model])
    axes[-1].set_xlabel("Trial")
    figure.legend(
        *axes[0].get_legend_handles_labels(), title="ε", loc="outside right upper", frameon=False, fontsize=8
    )
    return figure
