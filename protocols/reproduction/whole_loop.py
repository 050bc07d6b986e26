"""The scores of the whole loop, what its spikes carry, the worked perturbations, and the bandit."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from populations.parameters import Level
from protocols.analysis.behaviour import by_coherence
from protocols.comparison.real_time import behaviour_errors
from protocols.recordings import roitman
from protocols.reproduction.claims import (
    Claim,
    above,
    at_least,
    at_most,
    below,
    spread,
    within,
)
from protocols.reproduction.study import Lab, Study, measure
from protocols.runs.record import Run

EXAMPLES = Path("docs/examples")
# The least optimality, the largest errors in accuracy and in reaction time (ms), and the least R².
LIMITS: dict[Level, tuple[float, ...]] = {"rate": (0.95, 0.03, 25, 0.75), "spiking": (0.90, 0.05, 35, 0.70)}
SHORT = {"train_trials": 10_000, "test_trials": 3000, "record.probe_trials": 0, "max_steps": 300}


def scores(lab: Lab) -> Iterator[Claim]:
    for level, (optimality, accuracy, rt, r2) in LIMITS.items():
        runs = lab.runs("random-dots", level=level)
        first = runs[0].metrics
        yield Claim(
            "check",
            "",
            f"Optimality, {level} level",
            f"The exact optimum, {first['reward_optimal']:.2f} a trial, is 1",
            at_least(optimality),
            measure(runs, "optimality"),
            digits=3,
        )
        yield Claim(
            "recording",
            "",
            f"Accuracy, RMSE, {level} level",
            "Roitman & Shadlen's monkeys",
            at_most(accuracy),
            measure(runs, "accuracy_rmse"),
            "Nothing is fitted.",
            digits=3,
        )
        step, rest = (np.median(1000 * measure(runs, key)) for key in ("fitted_step", "fitted_non_decision"))
        yield Claim(
            "recording",
            "",
            f"Mean correct reaction time, RMSE, {level} level",
            "The same monkeys",
            at_most(rt),
            1000 * measure(runs, "rt_rmse"),
            f"Fitted, as medians: a step of {step:.1f} ms, and {rest:.0f} ms outside the decision.",
            digits=1,
            unit="ms",
        )
        yield Claim(
            "recording",
            "",
            f"The same in real time, with no fitted step, {level} level",
            "The same monkeys",
            at_most(40),
            1000 * measure(runs, _real_time_error),
            "The default latency and motor delay were chosen with these times in view.",
            digits=1,
            unit="ms",
        )
        yield Claim(
            "recording",
            "",
            f"Dots-aligned LIP averages, held-out R², {level} level",
            "Their 54 neurons",
            at_least(r2),
            measure(runs, "lip_r2"),
            f"The recording's two halves correlate at {first['lip_r2_ceiling']:.2f}, about the most "
            "that a model could score.",
            digits=3,
        )
        if level == "rate":
            yield _slow_errors(runs)
            lab.picture(
                runs[0], "behaviour", "dots-behaviour", "Choices and reaction times beside the monkeys'."
            )
            lab.picture(runs[0], "lip", "dots-lip", "Belief beside 54 LIP neurons.")
            lab.picture(
                runs[0], "value_policy", "dots-policy", "The learned value and policy, and the optimal bound."
            )
        else:
            lab.picture(runs[0], "raster", "dots-raster", "Spikes of every population.")


def _real_time_error(run: Run) -> float:
    return behaviour_errors(by_coherence(run.test_trials), roitman.SUMMARY.tables()["behaviour"])["rt_rmse"]


def _slow_errors(runs: list[Run]) -> Claim:
    def lag(run: Run) -> float:
        steps = run.test_trials.query("coherence == 0.128").groupby("correct")["steps"].mean()
        return 1000 * run.metrics["fitted_step"] * (steps[0] - steps[1])

    monkeys = roitman.SUMMARY.tables()["behaviour"].set_index("coherence").loc[0.128]
    recorded = 1000 * (monkeys["rt_error"] - monkeys["rt_correct"])
    margin = 2000 * np.hypot(monkeys["rt_error_sem"], monkeys["rt_correct_sem"])
    return Claim(
        "recording",
        "",
        "Errors are slower than correct choices at 12.8%, rate level",
        f"{recorded:.0f} ms",
        within(round(recorded), round(margin)),
        measure(runs, lag),
        "Errors were not fitted. The margin is two of the monkeys' standard errors.",
        digits=0,
        unit="ms",
    )


def _largest_weight(run: Run) -> float:
    return max(np.abs(run.traces[f"weights/{name}"]).max() for name in ("critic/value", "actor/action"))


def spikes(lab: Lab) -> Iterator[Claim]:
    def runs_with(changes: dict) -> list[Run]:
        return lab.runs(
            "random-dots", SHORT | {"critic.rate": 0.03, "actor.rate": 0.02} | changes, level="spiking"
        )

    note = f"{SHORT['train_trials']:,} training trials, with faster learning."
    for region in ("mt", "lip"):
        accuracy = measure(runs_with({f"lesion.{region}": 1}), "accuracy")
        yield Claim(
            "check",
            "",
            f"Accuracy without {region.upper()} spikes",
            "Chance",
            within(0.5, 0.03),
            accuracy,
            note,
            digits=3,
        )
    largest = measure(runs_with({"lesion.dopamine": 1}), _largest_weight)
    yield Claim(
        "check",
        "",
        "Without dopamine spikes nothing is learned: the largest weight",
        "Weights start at 0",
        within(0, 0),
        largest,
        note,
        digits=0,
    )
    sizes = {"lip": 1000, "time_cells": 1000, "striatum": 1000, "dopamine": 20_000}
    full, *smaller = (
        measure(runs_with({f"{name}.neurons": size // divisor for name, size in sizes.items()}), "optimality")
        for divisor in (1, 10, 100)
    )
    for share, optimality in zip(("tenth", "hundredth"), smaller, strict=True):
        yield Claim(
            "check",
            "",
            f"Optimality lost with a {share} of the LIP, time-cell, striatal and dopamine neurons",
            f"Full pools: {spread(full)}",
            above(0),
            full - optimality,
            note,
        )


def perturbations(lab: Lab) -> Iterator[Claim]:
    def example(name: str) -> list[Run]:
        runs = lab.runs("random-dots", config=EXAMPLES / f"{name}.toml")
        lab.picture(runs[0], "perturbation", name, f"The worked example {name}.")
        return runs

    shift = 100 * measure(example("mt-microstimulation"), "perturbation_shift")
    yield Claim(
        "check",
        "",
        "6 spikes/s of MT microstimulation shifts the psychometric curve toward that direction, as a coherence",
        "No shift is 0",
        above(0),
        shift,
        digits=1,
        unit="%",
    )
    share = measure(example("dopamine-at-feedback"), "share_direction_0")
    yield Claim(
        "check",
        "",
        "Dopamine stimulation at the feedback for one choice, in training: that choice's later share",
        "No bias is 0.5",
        above(0.52),
        share,
    )
    means = [
        run.test_trials.groupby("perturbed")[["steps", "correct"]].mean() for run in example("stn-lesion")
    ]
    steps, correct = (np.array([each[name] for each in means]) for name in ("steps", "correct"))
    yield Claim(
        "check",
        "",
        "Silencing the STN makes choices faster: steps, over those of intact trials",
        f"Intact: {spread(steps[:, 0], 1, 'steps')}",
        below(0.95),
        steps[:, 1] / steps[:, 0],
        "The STN adds the same to every GPi channel, so its loss matters only when several fall silent.",
    )
    yield Claim(
        "check",
        "",
        "Silencing the STN makes choices less accurate: the change in accuracy",
        f"Intact: {spread(correct[:, 0])}",
        below(0),
        correct[:, 1] - correct[:, 0],
        digits=3,
    )


def bandit(lab: Lab) -> Iterator[Claim]:
    for level in LIMITS:
        runs = lab.runs("bandit", level=level)
        claim = f"Bandit at 80/20: the better arm in the last 20 trials of a block, {level} level"
        yield Claim("check", "", claim, "Chance is 0.5", at_least(0.75), measure(runs, "share_better"))
        lesioned = measure(lab.runs("bandit", {"lesion.dopamine": 1}, level=level), "share_better")
        yield Claim(
            "check", "", f"The same without dopamine, {level} level", "Chance", within(0.5, 0.05), lesioned
        )
    lab.picture(runs[0], "reversal", "bandit-reversal", "The bandit's reversals, beside Costa's monkeys.")
    lab.picture(runs[0], "dopamine_course", "bandit-dopamine", "Dopamine in real time, on the bandit.")


STUDIES = (
    Study("dots-scores", "whole_loop", scores),
    Study("dots-spikes", "whole_loop", spikes),
    Study("dots-perturbations", "whole_loop", perturbations),
    Study("bandit", "whole_loop", bandit),
)
