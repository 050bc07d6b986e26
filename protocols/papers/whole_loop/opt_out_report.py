"""The report of an opt-out run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from circuits.ideal.opt_out_optimum import OptOutOptimum
from protocols.analysis.long_tables import filtered
from protocols.analysis.opt_out import CONDITIONS, opt_out_curves
from protocols.figures.learning import FEWEST_SAMPLES, draw_learning
from protocols.figures.style import (
    BLUE,
    EXACT,
    GREEN,
    GREY,
    MODEL,
    ORANGE,
    VERMILION,
    coherence_axis,
    graded,
    label,
    legend,
    panels,
    thinned,
)
from protocols.papers.whole_loop.dopamine_course import course_sections
from protocols.papers.whole_loop.opt_out_loop import OptOutSettings
from protocols.papers.whole_loop.opt_out_scores import last_ticks, opt_out_optimum, ticks_before_offer
from protocols.runs.raster import raster_sections
from protocols.runs.record import Run
from protocols.runs.report import Section, format_value
from protocols.tasks.opt_out import SURE

SCORES = (
    ("optimality", "Share of the way from guessing to the exact optimum"),
    ("gain_share", "Share of the way from the best policy that never opts out"),
    ("share_sure", "Share of the offers that were taken"),
    ("share_sure_optimal", "The same, for the optimal policy"),
    ("sure_change_coherence", "Change in that share, from the weakest coherence to the strongest"),
    ("sure_change_duration", "Change in that share, from the shortest view to the longest"),
    ("waiving_advantage", "Accuracy when waived, less that with no offer at the same coherence and duration"),
)
LIP_GROUPS = {
    0: ("Chose direction 0", BLUE),
    SURE: ("Took the sure target", GREEN),
    1: ("Chose direction 1", ORANGE),
}


def opt_out_report(run: Run, settings: OptOutSettings) -> Iterator[Section]:
    reward, best = settings.reward, opt_out_optimum(settings)
    yield Section(
        "summary",
        "Result",
        f"The right direction pays {reward.correct:g} and the wrong one {reward.error:g}. After the dots, "
        f"{100 * settings.offer_share:g}% of the trials also offer a sure {reward.sure:g}. The circuit learned from "
        f"reward alone for {settings.train_trials:,} trials. All scores are from the {settings.test_trials:,} trials "
        "that followed, with frozen weights. Nothing was fitted to an animal.",
        table=pd.DataFrame(
            [(meaning, run.metrics[key], key) for key, meaning in SCORES],
            columns=["Score", "Value", "Key in metrics.json"],
        ),
    )
    yield _behaviour_section(run.test_trials, settings, best)
    ticks = ticks_before_offer(run.test_trials, run.traces.under("probe"), settings)
    ticks = filtered(ticks, lambda rows: rows["offered"] == 1)
    if len(ticks):
        yield _lip_section(ticks, settings)
    yield _learning_section(run)
    yield from course_sections(run, "sure", {1: "Sure target", 0: "A direction"})
    if "perturbed" in run.trials:
        yield _perturbation_section(run)
    yield from raster_sections(run, seconds=6)


def _points(axes: Axes, x: pd.Series, rows: pd.DataFrame, name: str, **style: object) -> None:
    axes.errorbar(x, rows[name], rows[f"{name}_sem"].fillna(0), markersize=4, **style)  # type: ignore[arg-type]


def _behaviour_section(trials: pd.DataFrame, settings: OptOutSettings, best: OptOutOptimum | None) -> Section:
    figure, (sure, accuracy) = panels(1, 2, height=3.6)
    cells, colours = opt_out_curves(trials, CONDITIONS), graded(len(settings.coherences))
    keys = []
    for place, (coherence, colour) in enumerate(zip(settings.coherences, colours, strict=True)):
        rows = cells[cells["coherence"] == coherence]
        _points(sure, 1000 * rows["duration"], rows, "sure", fmt="o", color=colour)
        keys.append(Line2D([], [], color=colour, marker="o", markersize=4, label=f"{100 * coherence:.3g}%"))
        if best:
            sure.plot(1000 * np.array(settings.durations), best.sure[:, place], color=colour, linewidth=1)
    label(sure, "Viewing time (ms)", "P(sure target | offered)")
    sure.set_ylim(-0.03, 1.03)
    legend(sure, handles=thinned(keys), title="Coherence", loc="center left", bbox_to_anchor=(1, 0.5))

    pooled = opt_out_curves(trials, ["coherence"])
    _points(
        accuracy, 100 * pooled["coherence"], pooled, "waived", fmt="o", color=BLUE, label="Sure target waived"
    )
    _points(accuracy, 100 * pooled["coherence"], pooled, "forced", fmt="s", color=GREY, label="Not offered")
    if best:
        percent, left = 100 * np.array(settings.coherences), 1 - best.sure.mean(axis=0)
        waived = best.waived.mean(axis=0) / np.where(left > 1e-9, left, np.nan)
        accuracy.plot(percent, waived, color=BLUE, linewidth=1)
        accuracy.plot(percent, best.forced.mean(axis=0), color=GREY, linewidth=1)
    label(accuracy, "Coherence (%)", "Fraction correct")
    coherence_axis(accuracy, settings.coherences)
    legend(accuracy, loc="lower right")
    text = "Points are the circuit's test trials, with standard errors. The right panel pools the viewing times. "
    text += (
        "Lines are the exact optimal policy for an intact MT, not a fit."
        if best
        else "There is no exact optimum for these settings: it needs independent MT neurons, and few enough spikes."
    )
    return Section("behaviour", "Opting out, and accuracy", text, figure)


def _lip_section(ticks: pd.DataFrame, settings: OptOutSettings) -> Section:
    figure, (course, spread, policy) = panels(1, 3, height=3.2)
    final, edges = last_ticks(ticks), np.linspace(0, 1, 26)
    # A belief that is read from spikes can pass 1.
    final = final.assign(belief=final["belief"].clip(0, 1))
    dots = filtered(
        ticks[["choice", "tick", "viewing", "belief"]], lambda rows: rows["tick"] <= rows["viewing"]
    )
    for choice, (name, colour) in LIP_GROUPS.items():
        seen = dots[dots["choice"] == choice].groupby("tick")["belief"]
        curve = seen.agg(["mean", "sem"])[seen.size() >= FEWEST_SAMPLES]
        time, mean, sem = 1000 * settings.step * curve.index, curve["mean"], curve["sem"]
        course.plot(time, mean, color=colour)
        course.fill_between(time, mean - sem, mean + sem, color=colour, alpha=0.25, linewidth=0)
        counts = np.histogram(final["belief"][final["choice"] == choice], edges)[0]
        spread.stairs(counts, edges, color=colour, linewidth=1.3, label=name)
    label(course, "Dots seen (ms)", "Belief in direction 0", "During the dots")
    label(spread, "Belief in direction 0", "Trials", "Just before the offer")
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8)
    bins = final.groupby(np.digitize(final["belief"], edges[1:-1]))
    policy.plot(bins["belief"].mean(), bins["sure"].mean(), "o", color=GREEN, markersize=4)
    edge = max(settings.reward.sure_worth, 0.5)
    policy.stairs(
        [0, 1 * (edge > 0.5), 0], [0, 1 - edge, edge, 1], baseline=None, color=EXACT, linestyle="--"
    )
    label(policy, "Belief in direction 0", "P(sure target | offered)", "Policy")
    text = (
        "The summed output of LIP's units for direction 0, in the traced test trials that had the offer, by what the "
        "circuit did later. LIP never sees the offer. The middle panel shows whether single trials are intermediate, "
        "or only their mean. The dashed line is the optimal policy."
    )
    return Section("lip", "LIP before the offer", text, figure)


def _learning_section(run: Run) -> Section:
    figure, (reward, sure) = panels(1, 2)
    trials, metrics = run.trials, run.metrics
    draw_learning(reward, trials["reward"], trials["phase"])
    draw_learning(sure, trials["sure"].where(trials["offered"] == 1), trials["phase"])
    for axes, key, colour, style, name in (
        (reward, "reward_optimal", EXACT, "--", "Exact optimum"),
        (reward, "reward_never_sure", GREY, ":", "Best that never opts out"),
        (sure, "share_sure_optimal", EXACT, "--", ""),
    ):
        if metrics[key] is not None:
            axes.axhline(metrics[key], color=colour, linestyle=style, label=name)
    label(reward, "Trial", "Reward a trial")
    label(sure, "Trial", "P(sure target | offered)")
    legend(reward, loc="lower right")
    earned, error, guessing = (
        format_value(metrics[f"reward_{key}"]) for key in ("per_trial", "per_trial_sem", "guessing")
    )
    text = (
        f"Test trials earn {earned}, with a standard error of {error}, so they can lie above the optimum by chance. "
        f"Guessing a direction earns {guessing}."
    )
    return Section("learning", "Learning", text, figure)


def _perturbation_section(run: Run) -> Section:
    figure, (first, sure) = panels(1, 2)
    test = run.test_trials
    trained = run.trials["perturbed"].sum() - test["perturbed"].sum()
    # With direction 0 as the right answer, an accuracy is the share of choices of it.
    signed = test.assign(
        signed=100 * test["coherence"] * (1 - 2 * test["direction"]) + 0.0,
        correct=(test["choice"] == 0).astype(float),
    )
    names = "Perturbed in training only" if trained else "Not perturbed", "Perturbed"
    for flag, rows in opt_out_curves(signed, ["perturbed", "signed"]).groupby("perturbed"):
        for axes, name in ((first, "forced"), (sure, "sure")):
            _points(
                axes, rows["signed"], rows, name, fmt="o-", color=(MODEL, VERMILION)[flag], label=names[flag]
            )
    label(first, "Coherence toward direction 0 (%)", "P(choose direction 0 | no offer)")
    label(sure, "Coherence toward direction 0 (%)", "P(sure target | offered)")
    legend(first)
    text = (
        f"Perturbations chose {trained:,} training trials and {test['perturbed'].sum():,} test trials. The figure "
        "shows test trials, with standard errors; the scores above pool them all."
    )
    return Section("perturbation", "Perturbation", text, figure)
