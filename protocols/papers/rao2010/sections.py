"""What the reports of the binary dots protocols have in common."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize

from protocols.analysis.long_tables import filtered
from protocols.comparison.perturbed import perturbation_sections
from protocols.figures.learning import draw_learning
from protocols.figures.style import BLUE, GREEN, MODEL, VERMILION, label, legend, panels
from protocols.papers.rao2010.maps import BELIEFS
from protocols.papers.rao2010.scores import (
    WINDOW,
    before_correct_choice,
    behaviour_table,
    choices,
    recent_reward,
    scores_cuts,
    traced_ticks,
)
from protocols.papers.rao2010.settings import RaoSettings
from protocols.runs.raster import raster_sections
from protocols.runs.record import Run
from protocols.runs.report import Section

ACTIONS = {"Sample": GREEN, "Choose left": BLUE, "Choose right": VERMILION}
LEFT, EASY = "Belief in left", "Belief in easy"
VALUE, TD_ERROR = "Value (reward)", "TD error (reward)"
RASTER_TRIALS = 8
FEWEST = 5  # trials, for a mean that is worth drawing
CUTS = "A trial that was cut counts as half correct, and has no decision time."
BEHAVIOUR = {
    "coherence": "Coherence",
    "trials": "Answered",
    "no_response": "No choice",
    "accuracy": "Accuracy",
    "rt_correct": "Steps, correct",
    "rt_error": "Steps, errors",
}


def number(value: float | None, digits: int = 2, unit: str = "") -> str:
    """A measure for a sentence. One that the run did not give is a dash."""
    return "–" if value is None or not np.isfinite(value) else f"{value:.{digits}f}{unit}"


def percent(fraction: float | None, digits: int = 1) -> str:
    return number(None if fraction is None else 100 * fraction, digits, "%")


def ticks_of(run: Run) -> pd.DataFrame:
    return traced_ticks(run.test_trials, run.traces.under("probe"))


def summary_section(run: Run, settings: RaoSettings, task: str) -> Section:
    passed = "only spikes" if run.level == "spiking" else "expected values"
    text = (
        f"{task}\n\nThe circuit learned from reward alone for {settings.train_trials:,} trials; its populations pass "
        f"{passed}. The table is of the {settings.test_trials:,} trials that followed, with frozen weights. No weight "
        "or parameter of the circuit was fitted to an animal."
    )
    table, headings = behaviour_table(run.test_trials, scores_cuts(run)), BEHAVIOUR
    if scores_cuts(run):
        text, headings = f"{text} {CUTS}", BEHAVIOUR | {"trials": "Trials"}
    return Section("summary", "Result", text, table=table[list(headings)].rename(columns=headings))


def learning_section(run: Run, settings: RaoSettings, title: str = "Learning") -> Section:
    figure, (recent, reward) = panels(1, 2)
    training = run.trials[run.trials["phase"] == "train"]
    if len(training):
        recent.plot(recent_reward(training, settings.reward.sample), color=MODEL, linewidth=0.9)
        recent.set_xscale("log")
    label(recent, "Time in training (steps)", f"Reward in the last {WINDOW} steps")
    # Rewards at other coherences than those of training do not continue the curve.
    shown = run.trials if set(run.test_trials["coherence"]) <= set(settings.coherences) else training
    if len(shown):
        draw_learning(reward, shown["reward"], shown["phase"])
    label(reward, "Trial", "Reward a trial")
    if shown is run.trials:
        legend(reward, loc="lower right")
    text = (
        f"In A every sample and every choice is one time step. The window of {WINDOW} "
        "steps takes that long to fill. B gives means over blocks of trials, with standard errors."
    )
    return Section("learning", title, text, figure)


def closing_sections(run: Run) -> Iterator[Section]:
    # The perturbation's figure signs the coherence, which takes two directions.
    if run.parameters.get("directions", 2) == 2:
        yield from perturbation_sections(run)
    trial_seconds = run.parameters["step"] * (run.metrics["mean_steps"] + 2)
    yield from raster_sections(run, seconds=min(2.5, RASTER_TRIALS * trial_seconds))


def draw_policy(axes: Axes, policy: np.ndarray, title: str) -> None:
    """``policy`` is (belief, action) over `BELIEFS`."""
    for probability, (name, colour), dashes in zip(policy.T, ACTIONS.items(), ("-", "--", ":"), strict=True):
        axes.plot(BELIEFS, probability, dashes, color=colour, label=name, linewidth=1.8)
    axes.set_ylim(-0.03, 1.03)
    label(axes, LEFT, "Probability", title)


def draw_surface(axes: Axes, rows: np.ndarray, values: np.ndarray, colours: str, norm: Normalize) -> QuadMesh:
    """``values`` is (row, belief) over ``rows`` and `BELIEFS`."""
    return axes.pcolormesh(BELIEFS, rows, values, cmap=colours, norm=norm, shading="nearest", rasterized=True)


def typical_trials(ticks: pd.DataFrame) -> Mapping[tuple[float, int], pd.DataFrame]:
    """For each coherence and direction, the ticks up to the choice of the correct trial of median length."""
    typical, last = {}, choices(ticks)
    for key, trials in last[last["correct"] == 1].groupby(["coherence", "direction"]):
        typical[key] = trials.sort_values(["steps", "trial"])["trial"].iloc[len(trials) // 2]
    shown = filtered(ticks, lambda rows: rows["trial"].isin(typical.values()) & before_correct_choice(rows))
    return {key: shown[shown["trial"] == trial] for key, trial in typical.items()}


def mean_by(rows: pd.DataFrame, key: str, column: str) -> pd.DataFrame:
    """The `mean` and `sem` of a column for each value of ``key`` that has enough rows."""
    table = rows.groupby(key)[column].agg(["mean", "sem", "size"])
    return table[table["size"] >= FEWEST]


def draw_mean(axes: Axes, means: pd.DataFrame, colour: object, name: str = "", style: str = ".-") -> None:
    if len(means):
        axes.plot(means.index, means["mean"], style, color=colour, label=name or None)
        low, high = means["mean"] - means["sem"], means["mean"] + means["sem"]
        axes.fill_between(means.index, low, high, color=colour, alpha=0.25, linewidth=0)
