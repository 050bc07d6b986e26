"""A sure target, and the confidence that waives it (Kiani & Shadlen 2009)."""

from collections.abc import Iterator

import numpy as np

from protocols.papers.whole_loop.opt_out_loop import OptOutSettings
from protocols.papers.whole_loop.opt_out_scores import last_ticks, ticks_before_offer
from protocols.reproduction.claims import Claim, above, at_least, at_most, below
from protocols.reproduction.study import Lab, Study, measure
from protocols.runs.record import Run

DIRECTION_ONLY = (
    "Set against the direction of Kiani & Shadlen's effect; we have neither their paper nor their data."
)
WORTHLESS = {"reward.sure": 0, "test_trials": 10_000, "record.probe_trials": 0, "record.course_trials": 0}


def sure_target(lab: Lab) -> Iterator[Claim]:
    runs = lab.levels("opt-out")
    exact = runs.rate[0].metrics
    yield Claim(
        "check",
        "",
        "Opting out: optimality",
        f"Guessing, {exact['reward_guessing']:.1f} a trial, is 0, and the exact optimum, "
        f"{exact['reward_optimal']:.4f}, is 1",
        at_least(0.97),
        runs("optimality"),
        "One run's standard error is "
        f"{exact['reward_per_trial_sem'] / (exact['reward_optimal'] - exact['reward_guessing']):.3f}.",
        digits=3,
    )
    yield Claim(
        "check",
        "",
        "Opting out: share of the gain over never opting out",
        f"The best policy that never does, {exact['reward_never_sure']:.4f} a trial, is 0",
        at_least(0.9),
        runs("gain_share"),
        "From each response's expected loss, given MT's spikes.",
        digits=3,
    )
    effects = (
        ("Share of sure choices, at 51.2% less at 0%", "Falls", below(0), "sure_change_coherence"),
        ("Share of sure choices, after 900 ms less after 100 ms", "Falls", below(0), "sure_change_duration"),
        (
            "Accuracy with the sure target waived less not offered, at equal coherence and viewing time",
            "Higher",
            above(0),
            "waiving_advantage",
        ),
    )
    for claim, reference, criterion, key in effects:
        yield Claim(
            "check",
            "",
            claim,
            reference,
            criterion,
            runs(key),
            DIRECTION_ONLY,
            digits=3,
            see="opt-out-behaviour",
        )
    yield Claim(
        "check",
        "",
        "LIP for the motion's direction, before sure choices: the lesser gap to correct choices and to errors",
        "Intermediate",
        above(0),
        runs(_lesser_gap),
        f"In units of belief. {DIRECTION_ONLY}",
        see="opt-out-lip",
    )
    yield Claim(
        "check",
        "",
        "The same in single trials: LIP's distance from an even belief, before sure choices less before the others",
        "No mixture of high and low",
        below(0),
        runs(_distance_change),
        see="opt-out-lip",
    )
    yield Claim(
        "check",
        "",
        "Share of sure choices when they pay no more than an error, rate level",
        "The optimal policy makes none",
        at_most(0.01),
        measure(lab.runs("opt-out", WORTHLESS), "share_sure"),
        "The softmax leaves every action some chance.",
        digits=4,
    )
    lab.picture(
        runs.spiking[0],
        "behaviour",
        "opt-out-behaviour",
        "Sure choices and accuracy: the circuit (points), and the exact optimum (lines).",
    )
    lab.picture(runs.spiking[0], "lip", "opt-out-lip", "LIP before the sure target is offered.")


def _lesser_gap(run: Run) -> float:
    return float(np.diff([run.metrics[f"lip_{each}"] for each in ("error", "sure", "correct")]).min())


def _distance_change(run: Run) -> float:
    ticks = ticks_before_offer(run.test_trials, run.traces.under("probe"), OptOutSettings(**run.parameters))
    final = last_ticks(ticks).query("offered == 1")
    distance = (final["belief"] - 0.5).abs().groupby(final["sure"]).mean()
    return distance[1] - distance[0]


STUDIES = (Study("opt-out", "whole_loop", sure_target),)
