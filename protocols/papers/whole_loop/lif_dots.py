"""The random-dots protocol at the lif level: its scores and its report."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from protocols.analysis.behaviour import learning_curve
from protocols.analysis.long_tables import tested
from protocols.comparison.perturbed import perturbation_metrics, perturbation_sections
from protocols.figures.style import MODEL, label, panels
from protocols.papers.whole_loop.dopamine_course import course_sections
from protocols.papers.whole_loop.lif_loop import WIRING, LiveDotsLoop, LiveDotsSettings
from protocols.papers.whole_loop.neurons import compare_neurons_with_monkeys, score_neurons
from protocols.runs.physiology import physiology_sections, resting_metrics
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome, Run
from protocols.runs.report import Section
from protocols.runs.rig import Rig

SCORES = (
    ("accuracy_rmse_held_out", "Accuracy against the monkeys, RMSE", "Nothing"),
    ("rt_rmse_held_out", "Mean correct reaction time against the monkeys, RMSE (s)", "Nothing"),
    ("error_slowing", "How much slower errors are at 12.8% (s)", "Nothing"),
    ("lip_neurons_r2", "LIP neurons against theirs, R² over both alignments", "Gain, offset"),
    ("lip_neurons_r2_dots", "The same, aligned to the dots alone", "The same two"),
)


def simulate(settings: LiveDotsSettings, rig: Rig) -> Outcome:
    with rig.building(settings.step):
        loop = LiveDotsLoop(settings)
        experiment = rig.compile(*loop.parts)
    trials = loop.task.trial_table(rig.run(experiment))
    for name in ("d1", "d2", "fields", "gpi", "thalamus"):
        rig.traces.add(f"preferred/{name}", np.arange(2))

    test = tested(trials)
    metrics = {
        "reward_per_trial": test["reward"].mean(),
        "reward_per_trial_sem": test["reward"].sem(),
        "accuracy": test["correct"][test["choice"].notna()].mean(),
        "mean_rt": test["rt"].mean(),
        "cut_trials": test["choice"].isna().sum(),
    }
    metrics |= (
        score_neurons(trials, rig.traces) | perturbation_metrics(test) | resting_metrics(trials, rig.traces)
    )
    return Outcome(trials, metrics)


def report(run: Run, settings: LiveDotsSettings) -> Iterator[Section]:
    start = (
        f"The weights began as those of the run {run.started_from}."
        if run.started_from
        else "The circuit did not learn the task from nothing. MT's weights are the log-likelihoods, and the striatum "
        f"began with a threshold of {settings.striatum.threshold:g} spikes/s in LIP. The critic began at 0."
    )
    yield Section(
        "summary",
        "Result",
        f"Every neuron after MT is an integrate-and-fire neuron, and simulated time is real time. {start} Its own "
        f"dopamine then changed the striatum's and the critic's weights for {settings.train_trials:,} trials. Scores "
        f"are from the {settings.test_trials:,} trials that followed, with frozen weights; "
        f"{run.metrics['cut_trials']:,} of those had no choice within {settings.readout.deadline:g} s.\n\nThe "
        "default threshold, urgency, delays and MT noise were tuned on one half of the monkeys' trials. The RMSEs "
        "and R² below are against the other half.",
        table=pd.DataFrame(
            [(meaning, run.metrics[key], fitted, key) for key, meaning, fitted in SCORES],
            columns=["Score", "Value", "Fitted in this run", "Key in metrics.json"],
        ),
    )
    yield from compare_neurons_with_monkeys(run).sections
    yield from course_sections(run, "correct", {1: "Correct", 0: "Error"})
    yield _learning_section(run, settings)
    yield from perturbation_sections(run)
    yield from physiology_sections(run)


def _learning_section(run: Run, settings: LiveDotsSettings) -> Section:
    figure, axes = panels(1, 2)
    for each, column, name in zip(
        axes, ("rt", "correct"), ("Reaction time (s)", "Fraction correct"), strict=True
    ):
        curve = learning_curve(run.trials[column], max(1, min(12, len(run.trials) // 40)))
        each.errorbar(curve["trial"], curve["mean"], curve["sem"].fillna(0), fmt=".-", color=MODEL)
        each.axvline(settings.train_trials, color="black", linewidth=0.6, linestyle=":")
        label(each, "Trial", name)
    d1, d2 = (run.traces[f"weights/lip_to_{name}_fast/w"].mean() for name in ("d1", "d2"))
    text = (
        f"Learning stops at the dotted line. LIP's synapses then have a mean weight of {d1:.3f} on D1 neurons and "
        f"{d2:.3f} on D2; naive ones have 1. Outcomes worse than expected weaken the first and strengthen the second, "
        "which raises the threshold. Bars are standard errors."
    )
    return Section("learning", "Learning", text, figure)


PROTOCOL = Protocol(
    name="random-dots",
    source="Rao 2010, in integrate-and-fire neurons",
    settings=LiveDotsSettings,
    simulate=simulate,
    report=report,
    wiring=WIRING.format(evidence="MT -> "),
    quick={"train_trials": 40, "test_trials": 300},
    levels=("lif",),
    comparisons={"roitman2002": compare_neurons_with_monkeys},
)
