"""The report of a random-dots run."""

from collections.abc import Iterator

import pandas as pd

from protocols.analysis.long_tables import filtered, joined, traced_blocks
from protocols.comparison.confidence import confidence_sections
from protocols.comparison.perturbed import perturbation_sections
from protocols.figures.learning import dopamine_figure, learning_figure, value_policy_figure
from protocols.papers.whole_loop.block_report import block_sections
from protocols.papers.whole_loop.block_scores import block_results
from protocols.papers.whole_loop.dopamine_course import course_sections
from protocols.papers.whole_loop.figures import circuit_figure
from protocols.papers.whole_loop.learned_model import model_sections
from protocols.papers.whole_loop.loop import DotsSettings, optimum
from protocols.papers.whole_loop.monkeys import compare_with_monkeys
from protocols.runs.raster import raster_sections
from protocols.runs.record import Run
from protocols.runs.report import Section, format_value

SCORES = (
    ("optimality", "Share of the way from guessing to the exact optimum", "Nothing"),
    ("accuracy_rmse", "Accuracy against the monkeys, RMSE", "Nothing"),
    (
        "rt_rmse",
        "Mean correct reaction time against the monkeys, RMSE (s)",
        "Step duration, non-decision time",
    ),
    ("lip_r2", "Belief against their LIP neurons, R² on held-out trials", "Gain, offset, latency"),
)


def probed_ticks(run: Run) -> pd.DataFrame:
    """One row for each traced tick of an answered test trial, with that trial's columns."""
    probe = run.traces.under("probe")
    columns = {name: probe[name] for name in ("trial", "tick", "value", "dopamine", "action")}
    ticks = pd.DataFrame({**columns, "belief": probe["belief"][:, 0]}, copy=False)
    trials = run.test_trials[["trial", "coherence", "correct", "steps", "choice"]]
    return joined(
        each.merge(answered.drop(columns="choice")).assign(
            to_outcome=lambda rows: rows["tick"] - rows["steps"] - 1
        )
        for each, answered in traced_blocks(ticks, trials)
    )


def dots_report(run: Run, settings: DotsSettings) -> Iterator[Section]:
    metrics, ticks, blocks = run.metrics, probed_ticks(run), block_results(settings, run.test_trials)
    best = None if blocks else optimum(settings)
    yield Section(
        "summary",
        "Result",
        f"The circuit learned from reward alone for {settings.train_trials:,} trials. All scores are from the "
        f"{settings.test_trials:,} trials that followed, with frozen weights; {metrics['cut_trials']:,} of those "
        f"were cut at {settings.max_steps:,} steps with no choice. No weight was fitted to an animal, "
        "but the default learning rates and tuning widths were chosen with these scores in view.",
        table=pd.DataFrame(
            [(meaning, metrics[key], fitted, key) for key, meaning, fitted in SCORES],
            columns=["Score", "Value", "Fitted to the monkeys", "Key in metrics.json"],
        ),
    )
    yield _circuit_section(run, settings)
    if blocks:
        yield from block_sections(run, blocks)
    earned, error = (format_value(metrics[key]) for key in ("reward_per_trial", "reward_per_trial_sem"))
    optimal = metrics["reward_optimal"]
    text = f"Test trials earn {earned}, with a standard error of {error}. "
    text += (
        f"No policy can expect more than {format_value(optimal)}, by backward induction over both MT counts and "
        "time; a sample of trials can lie above that by chance."
        if optimal is not None
        else "There is no exact optimum for these settings: it needs independent MT neurons, a correct choice that "
        "pays more than an error, and a problem small enough to solve."
    )
    figure = learning_figure(run.trials, optimal, metrics["reward_guessing"])
    yield Section("learning", "Learning", text, figure)
    yield from model_sections(run, settings)
    yield Section(
        "value_policy",
        "Value and policy",
        "The critic's value, and how often the circuit chose rather than sampled, in the traced test trials. White "
        "cells were reached fewer than five times.",
        value_policy_figure(
            filtered(ticks, lambda rows: rows["to_outcome"] < 0), best.bound if best else None
        ),
    )
    yield from compare_with_monkeys(run).sections
    yield from confidence_sections(run)
    yield Section(
        "dopamine",
        "Dopamine",
        "The dopamine neurons' output, as the TD error of each step. Solid lines are correct trials and dashed lines "
        f"errors. An outcome's error of {settings.dopamine.error_scale:g} doubles the spikes of its response, from a "
        f"baseline of {settings.dopamine.baseline:g} spikes/s. Nothing here was fitted.",
        dopamine_figure(ticks),
    )
    yield from course_sections(run, "correct", {1: "Correct", 0: "Error"})
    yield from perturbation_sections(run)
    yield from raster_sections(run, seconds=6 if "targets_time" in run.trials else 2.5)


def _circuit_section(run: Run, settings: DotsSettings) -> Section:
    notes = {
        "Task": "random dots",
        "MT": f"2 × {settings.mt.neurons:,} neurons",
        "LIP": f"{2 * len(settings.coherences)} states",
        "Striatum": f"{run.traces['weights/critic/value'].size} units",
        "GPi, STN": "3 actions",
        "Time cells": f"{settings.time_cells.cells} times",
        "Dopamine": f"{settings.dopamine.baseline:g} spikes/s",
    }
    passed = "only spikes" if run.level == "spiking" else "expected values, except MT, which passes spikes"
    reward = settings.reward
    text = (
        f"One compiled Brian2 network holds the task and the circuit. Populations pass {passed}. Every "
        f"{1000 * settings.step:g} ms the circuit samples again ({reward.sample:+g}) or names a direction "
        f"({reward.correct:+g} if correct, {reward.error:+g} if not)."
    )
    if "block" in run.trials:
        text += " A block's own payoffs take the place of these."
    return Section("circuit", "The circuit", text, circuit_figure(notes))
