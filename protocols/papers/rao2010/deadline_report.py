"""The scores and the report of a deadline run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize

from protocols.figures.style import BLUE, GREY, VERMILION, label, legend, panels
from protocols.papers.rao2010.maps import BELIEFS, Maps
from protocols.papers.rao2010.scores import choices
from protocols.papers.rao2010.sections import (
    ACTIONS,
    EASY,
    LEFT,
    VALUE,
    closing_sections,
    draw_mean,
    draw_surface,
    learning_section,
    mean_by,
    number,
    percent,
    summary_section,
    ticks_of,
)
from protocols.papers.rao2010.settings import DeadlineSettings
from protocols.runs.record import Run
from protocols.runs.report import Section

TIME = "Time (steps)"
MOST_TIMES = 101


def shown_times(deadline: int) -> np.ndarray:
    return np.unique(np.linspace(0, deadline, MOST_TIMES).round().astype(int))


def early_and_late(deadline: int) -> tuple[int, int]:
    """The paper looks at the first step and at the last but one."""
    return 1, max(deadline - 1, 1)


def collapse_metrics(maps: Maps, ticks: pd.DataFrame, deadline: int) -> dict[str, object]:
    """The bound is the policy's, for a trial believed hard. The belief at choice is by thirds of the time allowed."""
    early, late = early_and_late(deadline)
    chosen = choices(ticks)
    third = np.ceil(3 * chosen["steps"] / deadline).clip(1, 3)
    return {
        "bound_early": maps.bound(0, early),
        "bound_late": maps.bound(0, late),
        "value_early": maps.value(0.5, 1, early),
        "value_late": maps.value(0.5, 1, late),
        "belief_at_choice_by_third": [chosen["chosen"][third == each].mean() for each in (1, 2, 3)],
    }


def deadline_report(run: Run, settings: DeadlineSettings) -> Iterator[Section]:
    maps = Maps.of(run.traces, settings)
    yield summary_section(
        run,
        settings,
        f"Direction and coherence are hidden, and a trial that has not chosen after {settings.deadline:,} samples "
        f"earns {settings.reward.missed:g}. The striatum has additive sets of units for direction, coherence and "
        f"elapsed time. In the test trials {percent(run.metrics['missed_share'], 2)} of the deadlines were missed.",
    )
    yield learning_section(run, settings)
    yield _value(run, maps, settings.deadline)
    yield _policy(run, maps, settings)
    yield from closing_sections(run)


def _value(run: Run, maps: Maps, deadline: int) -> Section:
    figure, (*surfaces, course) = panels(1, 3)
    moments, times = early_and_late(deadline), shown_times(deadline)
    values = [maps.value(BELIEFS, BELIEFS[:, None], time) for time in moments]
    shared = Normalize(np.min(values), np.max(values))
    for axes, time, value in zip(surfaces, moments, values, strict=True):
        mesh = draw_surface(axes, BELIEFS, value, "viridis", shared)
        label(axes, LEFT, EASY if axes is surfaces[0] else "", f"Step {time:,}")
    figure.colorbar(mesh, ax=surfaces[1], label=VALUE)
    course.plot(times, maps.value(0.5, 1, times), color=BLUE)
    label(course, TIME, VALUE, "Easy, direction unknown")
    text = (
        "Computed from the learned weights. The sets of units add, so time shifts the whole surface and leaves "
        f"its shape alone: the value in C goes from {number(run.metrics['value_early'], 1)} at step {moments[0]} "
        f"to {number(run.metrics['value_late'], 1)} at step {moments[1]:,}."
    )
    return Section("value", "Value over time (Fig 18)", text, figure)


def _policy(run: Run, maps: Maps, settings: DeadlineSettings) -> Section:
    figure, (*surfaces, bound, belief, counts) = panels(2, 3, height=2.7)
    times, metrics = shown_times(settings.deadline), run.metrics
    policy = maps.policy(BELIEFS, 0, times[:, None])
    for action, (axes, name) in enumerate(zip(surfaces, ACTIONS, strict=True)):
        mesh = draw_surface(axes, times, policy[..., action], "cividis", Normalize(0, 1))
        label(axes, LEFT, "" if action else TIME, name)
    figure.colorbar(mesh, ax=surfaces[2], label="Probability")
    chosen, test = choices(ticks_of(run)), run.test_trials
    edges = np.append(times - 0.5, settings.deadline + 0.5)
    kinds = (
        (0, min(settings.coherences), "Hard", VERMILION, "--"),
        (1, max(settings.coherences), "Easy", BLUE, "-"),
    )
    for easy, coherence, name, colour, style in kinds:
        bound.plot(
            times,
            [maps.bound(easy, time) for time in times],
            style,
            color=colour,
            label=f"Believed {name.lower()}",
        )
        rows = chosen[chosen["coherence"] == coherence]
        draw_mean(belief, mean_by(rows, "steps", "chosen"), colour, name, style)
        steps = test["steps"][(test["coherence"] == coherence) & test["choice"].notna()]
        counts.stairs(np.histogram(steps, edges)[0], edges, color=colour, linestyle=style, label=name)
    label(bound, TIME, "Belief in the direction", "Bound of the policy")
    label(belief, TIME, "Belief in the choice", "At the choice")
    label(counts, TIME, "Test trials", "Decision times")
    for axes in (bound, belief):
        axes.axhline(0.5, color=GREY, linewidth=0.6)
        axes.set_ylim(0.45, 1.02)
    legend(bound, loc="best")
    legend(counts, loc="upper right")
    thirds = ", ".join(map(number, metrics["belief_at_choice_by_third"]))
    text = (
        "A to C are the policy for a trial believed hard. The bound in D is the belief at which choosing becomes "
        f"as likely as sampling; for such a trial it goes from {number(metrics['bound_early'])} at the first step "
        f"to {number(metrics['bound_late'])} just before the deadline.\n\nOver all trials, the mean belief at the "
        f"choice is {thirds} in the three thirds of the time allowed. That change is not the work of time alone: "
        "the bound also depends on the belief in easy, which is one half when a trial starts, and easy trials, "
        "whose beliefs jump far past the bound, end sooner; E keeps the two kinds apart."
    )
    return Section("policy", "The bound over time (Fig 19)", text, figure)
