"""The targets of the whole loop, what its spikes carry, and the worked perturbations."""

from collections.abc import Iterator
from operator import ge, le
from pathlib import Path

import numpy as np

from protocols.reproduction.study import Claim, Lab, Study, spread, verdict
from protocols.runs.record import Run

PAPER = "The whole loop"
EXAMPLES = Path("docs/examples")
# Key, meaning, comparison, scale, digits, unit, and the target at each level.
TARGETS = (
    ("optimality", "Optimality", ge, 1, 3, "", {"rate": 0.95, "spiking": 0.90}),
    ("accuracy_rmse", "Accuracy against the monkeys, RMSE", le, 1, 3, "", {"rate": 0.03, "spiking": 0.05}),
    ("rt_rmse", "Mean correct RT against the monkeys, RMSE", le, 1000, 1, "ms", {"rate": 25, "spiking": 35}),
    ("lip_r2", "Dots-aligned LIP averages, held-out R²", ge, 1, 3, "", {"rate": 0.75, "spiking": 0.70}),
)
STN_NOTE = "The STN adds the same to every GPi channel, so its loss matters only when several fall silent"
SHORT = {"train_trials": 10_000, "test_trials": 3000, "record.probe_trials": 0, "max_steps": 300}


def _values(runs: list[Run], key: str) -> np.ndarray:
    return np.array([run.metrics[key] for run in runs], dtype=float)


def targets(lab: Lab) -> Iterator[Claim]:
    for level in ("rate", "spiking"):
        runs = lab.runs("random-dots", level=level)  # type: ignore[arg-type]
        notes = {
            "optimality": f"The exact optimum is {runs[0].metrics['reward_optimal']:.2f} a trial",
            "rt_rmse": f"Fitted: a step of {spread(1000 * _values(runs, 'fitted_step'), 1, 'ms')}, and "
            f"{spread(1000 * _values(runs, 'fitted_non_decision'), 0, 'ms')} outside the decision",
            "lip_r2": f"The two halves of the recording correlate at {runs[0].metrics['lip_r2_ceiling']:.2f}, "
            "about the most that a model could score",
        }
        for key, meaning, meets, scale, digits, unit, target in TARGETS:
            values = scale * _values(runs, key)
            limit = f"Median at {'least' if meets is ge else 'most'} {target[level]} {unit}".strip()
            held = verdict(bool(meets(np.median(values), target[level])))
            yield Claim(
                "", f"{meaning}, {level} level", limit, spread(values, digits, unit), held, notes.get(key, "")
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


def _slow_errors(runs: list[Run]) -> Claim:
    from protocols.recordings.roitman import SUMMARY

    monkeys = SUMMARY.tables()["behaviour"].set_index("coherence").loc[0.128]
    recorded = 1000 * (monkeys["rt_error"] - monkeys["rt_correct"])
    steps = [run.test_trials.query("coherence == 0.128").groupby("correct")["steps"].mean() for run in runs]
    ours = 1000 * _values(runs, "fitted_step") * np.array([each[0] - each[1] for each in steps])
    near = np.abs(ours - recorded) < 2000 * np.hypot(monkeys["rt_error_sem"], monkeys["rt_correct_sem"])
    note = "Errors were not fitted. Judged within two standard errors of the monkeys"
    return Claim(
        "",
        "Errors are slower than correct choices at 12.8%",
        f"{recorded:.0f} ms",
        spread(ours, 0, "ms"),
        verdict(near),
        note,
    )


def spikes(lab: Lab) -> Iterator[Claim]:
    def runs_with(changes: dict) -> list[Run]:
        return lab.runs(
            "random-dots", SHORT | {"critic.rate": 0.03, "actor.rate": 0.02} | changes, level="spiking"
        )

    note = f"{SHORT['train_trials']:,} training trials, with faster learning"
    for region in ("mt", "lip"):
        accuracy = _values(runs_with({f"lesion.{region}": 1}), "accuracy")
        held = verdict(np.abs(accuracy - 0.5) < 0.03)
        yield Claim(
            "",
            f"Without {region.upper()} spikes, accuracy is at chance",
            "0.5",
            spread(accuracy, 3),
            held,
            note,
        )
    runs = runs_with({"lesion.dopamine": 1})
    largest = [
        max(np.abs(run.traces[f"weights/{name}"]).max() for name in ("critic/value", "actor/action"))
        for run in runs
    ]
    ours = f"Largest weight {spread(largest, 0)}; accuracy {spread(_values(runs, 'accuracy'), 3)}"
    yield Claim(
        "",
        "Without dopamine spikes, nothing is learned",
        "No weight changes",
        ours,
        verdict(not any(largest)),
        note,
    )
    sizes = {"lip": 1000, "time_cells": 1000, "striatum": 1000, "dopamine": 20_000}
    scores = [
        _values(runs_with({f"{name}.neurons": size // divisor for name, size in sizes.items()}), "optimality")
        for divisor in (1, 10, 100)
    ]
    claim = "Optimality with the default LIP, time-cell, striatal and dopamine pools, a tenth of them, and a hundredth"
    falls = verdict((scores[0] > scores[1]) & (scores[1] > scores[2]))
    yield Claim("", claim, "Falls", "; ".join(map(spread, scores)), falls, note)


def perturbations(lab: Lab) -> Iterator[Claim]:
    def example(name: str) -> list[Run]:
        runs = lab.runs("random-dots", config=EXAMPLES / f"{name}.toml")
        lab.picture(runs[0], "perturbation", name, f"The worked example {name}.")
        return runs

    shift = 100 * _values(example("mt-microstimulation"), "perturbation_shift")
    claim = "6 spikes/s of MT microstimulation shifts the psychometric curve"
    yield Claim(
        "", claim, "Toward the stimulated direction", spread(shift, 1, "%") + " coherence", verdict(shift > 0)
    )
    share = _values(example("dopamine-at-feedback"), "share_direction_0")
    claim = "Dopamine stimulation at the feedback for one choice, in training, biases later choices"
    yield Claim("", claim, "Above 0.5", f"Share of that choice {spread(share)}", verdict(share > 0.52))
    means = [
        run.test_trials.groupby("perturbed")[["steps", "correct"]].mean() for run in example("stn-lesion")
    ]
    steps, correct = (np.array([each[name] for each in means]) for name in ("steps", "correct"))
    ours = (
        f"Steps {spread(steps[:, 0], 1)} intact, {spread(steps[:, 1], 1)} silenced; "
        f"accuracy {spread(correct[:, 0])} and {spread(correct[:, 1])}"
    )
    held = verdict((steps[:, 1] < 0.95 * steps[:, 0]) & (correct[:, 1] < correct[:, 0]))
    yield Claim(
        "", "Silencing the STN makes choices premature", "Faster and less accurate", ours, held, STN_NOTE
    )


STUDIES = (
    Study("dots-targets", PAPER, targets),
    Study("dots-spikes", PAPER, spikes),
    Study("dots-perturbations", PAPER, perturbations),
)
