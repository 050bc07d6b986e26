"""The scores and the report of a conditioning run."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from protocols.analysis.behaviour import learning_curve
from protocols.analysis.long_tables import filtered
from protocols.figures.style import BLUE, GREY, MODEL, VERMILION, label, legend, panels
from protocols.papers.rao2010.scores import actions_before, traced_ticks
from protocols.papers.rao2010.sections import (
    TD_ERROR,
    closing_sections,
    learning_section,
    number,
    summary_section,
)
from protocols.papers.rao2010.settings import ConditioningSettings
from protocols.papers.rao2010.variable_reward import compare_with_eshel
from protocols.runs.record import Run
from protocols.runs.report import Section

TIMES = (1, 1000, 2500, 6500)  # of training, at which Fig 11A looks
TRIALS_AVERAGED = 30
EVENTS = {"cue": "Cue", "sample": "Sample", "reward": "Reward"}


def rewarded_trials(trials: pd.DataFrame, probe: Mapping[str, np.ndarray], clock: str) -> pd.DataFrame:
    """Each traced rewarded trial's `phase`, its `clock` in steps or trials, and the TD error at each of `EVENTS`."""
    ticks = traced_ticks(trials[trials["correct"] == 1], probe)
    ticks = filtered(ticks, lambda rows: (rows["tick"] <= 1) | (rows["to_outcome"] == 0)).set_index("trial")
    first_sample = (ticks["tick"] == 1) & (ticks["to_outcome"] < 0)
    errors = pd.DataFrame(
        {
            "cue": ticks["dopamine"][ticks["tick"] == 0],
            "sample": ticks["dopamine"][first_sample],
            "reward": ticks["dopamine"][ticks["to_outcome"] == 0],
        }
    )
    before = actions_before(trials) if clock == "steps" else trials["trial"]
    return errors.join(trials[["phase"]].assign(clock=before + 1))


def stages(errors: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The first rewarded trials from each of the paper's times on, and those of the test."""
    training = errors[errors["phase"] == "train"]
    found = {f"t = {time:,}": training[training["clock"] >= time].head(TRIALS_AVERAGED) for time in TIMES}
    return found | {"Test": errors[errors["phase"] == "test"]}


def transfer_metrics(trials: pd.DataFrame, probe: Mapping[str, np.ndarray], clock: str) -> dict[str, object]:
    *training, test = stages(rewarded_trials(trials, probe, clock)).values()
    metrics: dict[str, object] = {"rpe_times": TIMES}
    for event in ("cue", "reward"):
        metrics[f"rpe_at_{event}_by_time"] = [each[event].mean() for each in training]
        metrics[f"rpe_at_{event}_before"] = training[0][event].mean()
        metrics[f"rpe_at_{event}_after"] = test[event].mean()
    return metrics


def conditioning_report(run: Run, settings: ConditioningSettings) -> Iterator[Section]:
    yield summary_section(
        run,
        settings,
        "The paper stands the dots task at 100% coherence in for instrumental conditioning: the start of a trial "
        "is the cue, one sample settles the direction, and the right choice brings the reward.",
    )
    yield _transfer(run, settings.clock)
    yield learning_section(run, settings)
    yield from compare_with_eshel(run).sections
    yield from closing_sections(run)


def _transfer(run: Run, clock: str) -> Section:
    errors, metrics = rewarded_trials(run.trials, run.traces.under("probe"), clock), run.metrics
    figure, (*snapshots, course) = panels(2, 3, height=2.4, sharey=True)
    for axes, (name, rows) in zip(snapshots, stages(errors).items(), strict=True):
        values = rows[list(EVENTS)]
        axes.bar(
            list(EVENTS.values()), values.mean().fillna(0), 0.5, yerr=values.sem().fillna(0), color=MODEL
        )
        label(axes, "", "", name if len(rows) else f"{name}: no trials")
    training = errors[errors["phase"] == "train"]
    for event, colour, style in (("cue", BLUE, "-"), ("reward", VERMILION, "--")):
        if len(training):
            times = learning_curve(training["clock"], 60)["mean"]
            course.plot(
                times, learning_curve(training[event], 60)["mean"], style, color=colour, label=EVENTS[event]
            )
    label(course, f"Time in training ({clock})", "", "All of training")
    course.locator_params("x", nbins=4)
    legend(course)
    for axes in figure.axes:
        axes.axhline(0, color=GREY, linewidth=0.6)
    for axes in figure.axes[::3]:
        axes.set_ylabel(TD_ERROR)
    text = (
        f"The dopamine neurons' output on rewarded trials. In the first {TRIALS_AVERAGED} it is "
        f"{number(metrics['rpe_at_cue_before'], 1)} at the cue and {number(metrics['rpe_at_reward_before'], 1)} "
        f"at the reward. In the test trials it is {number(metrics['rpe_at_cue_after'], 1)} and "
        f"{number(metrics['rpe_at_reward_after'], 1)}. Panels A to D are means over {TRIALS_AVERAGED} trials from "
        f"the time named, in {clock}, with standard errors. Errors made while exploring can drive the value of the cue "
        "below 0 for a while."
    )
    return Section("transfer", "The error signal at the cue and at the reward (Fig 11)", text, figure)
