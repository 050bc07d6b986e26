"""Hennig et al. 2023: value networks. The spread is over the networks of one seed, as in the paper."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from protocols.papers.hennig2023.figures import floats
from protocols.papers.hennig2023.rnn_report import PAPER_R2, network_table, sweep_table
from protocols.reproduction.claims import (
    Claim,
    Criterion,
    above,
    at_most,
    below,
    spread,
    within,
)
from protocols.reproduction.study import Curves, Lab, Study, measure
from protocols.runs.record import Run

NO_SWEEPS: dict[str, Any] = {"sweep.gains": (), "sweep.noise": ()}
SWEEPS = {
    "sweep.networks": 12,
    "sweep.hidden": (2, 5, 10, 20, 50, 100),
    "sweep.gains": (0.9, 1.5, 1.9, 2.3),
    "sweep.noise": (0.01, 0.05, 0.5),
}


def _kinds(run: Run) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = network_table(run)
    trained, untrained = (table[table["kind"] == kind].reset_index() for kind in ("trained", "untrained"))
    return trained, untrained


def _networks(values: pd.Series | np.ndarray) -> str:
    return f"{len(values)} networks of seed 1."


def _close_rpes(run: Run, figure: str, name: str, digits: int) -> Claim:
    trained, untrained = (each["rpe_mse"] for each in _kinds(run))
    return Claim(
        "paper",
        figure,
        f"{name}: training brings the RPEs close to those of beliefs: their mean squared difference",
        "Nearly identical",
        at_most(run.metrics["rpe_mse_silent"] / 2),
        trained,
        f"{_networks(trained)} The criterion is half the error of no signal. Untrained: {spread(untrained, digits)}.",
        digits=digits,
    )


def _decoding(run: Run, figure: str, name: str) -> Claim:
    trained, untrained = (each["log_likelihood"].dropna() for each in _kinds(run))
    return Claim(
        "paper",
        figure,
        f"{name}: training raises the log-likelihood of decoded states, by",
        "Towards that of beliefs",
        above(0),
        trained - untrained,
        f"{_networks(trained)} Trained, its median is {trained.median():.2f}; beliefs give "
        f"{run.metrics['log_likelihood_belief']:z.2f}.",
    )


def _main_claims(run: Run, task: int) -> Iterator[Claim]:
    (trained, untrained), name = _kinds(run), f"Task {task}"
    note = _networks(trained)
    for kind, scores, paper, margin in zip(
        ("trained", "untrained"),
        (trained["belief_r2"], untrained["belief_r2"]),
        PAPER_R2[task],
        (0.06, 0.03),
        strict=True,
    ):
        yield Claim(
            "paper",
            "4B",
            f"{name}: the mean belief R² of {kind} networks",
            f"{paper}",
            within(paper, margin),
            scores.mean(),
            f"One mean, as in the paper, of {note} Its standard error is {scores.sem():.3f}.",
            digits=3,
        )
    yield _close_rpes(run, "3D", name, 4)
    yield _decoding(run, "4C", name)
    yield Claim(
        "paper",
        "5B",
        f"{name}: fixed points of a trained network",
        "One in 10 of 12, or else two" if task == 1 else "One",
        Criterion(1, 2 if task == 1 else 1),
        trained["fixed_points"],
        note,
        digits=0,
    )
    yield Claim(
        "paper",
        "5E",
        f"{name}: odour memory outlasts reward memory after training, by",
        "In every network",
        above(0),
        trained["memory_difference"],
        f"{note} Untrained: {spread(untrained['memory_difference'], 0)}.",
        digits=0,
        unit="steps",
    )
    errors = floats(run.metrics["rpe_at_reward"])
    yield Claim(
        "paper",
        "3C",
        f"{name}: a network's error at the last reward time, less that at the first",
        "Falls" if task == 1 else "Rises",
        below(0) if task == 1 else above(0),
        errors[:, -1] - errors[:, 0],
        note,
    )


def _sweep_claims(lab: Lab, run: Run) -> Iterator[Claim]:
    def scores(sweep: str, kind: str, score: str) -> pd.DataFrame:
        """As (network, point)."""
        rows = sweep_table(run, sweep).query(f"kind == '{kind}'")
        return rows.assign(place=rows.groupby("point").cumcount()).pivot(
            index="place", columns="point", values=score
        )

    note = f"One value, from medians of {run.parameters['sweep']['networks']} networks at each point."
    yield Claim(
        "paper",
        "6B",
        "Belief R² grows with the number of units, from 2 to 100: its least rise between sizes",
        "Grows",
        above(0),
        scores("hidden", "trained", "belief_r2").median().diff().min(),
        note,
        see="hennig-units",
    )
    yield Claim(
        "paper",
        "6A",
        "Networks of every size, down to 2 units, learn the value: the largest RPE error",
        "All learn it",
        at_most(run.metrics["rpe_mse_silent"] / 2),
        scores("hidden", "trained", "rpe_mse").median().max(),
        f"{note} The criterion is half the error of no signal.",
        digits=4,
        see="hennig-units",
    )
    after, before = (each.median(numeric_only=True) for each in _kinds(run))
    for score, name in (("rpe_mse", "RPE error"), ("belief_r2", "belief R²")):
        share = (scores("gain", "echo_state", score)[1.9].median() - before[score]) / (
            after[score] - before[score]
        )
        yield Claim(
            "paper",
            "8C-D",
            f"An echo-state network of gain 1.9: its share of the way from untrained to trained, in {name}",
            "Nearly as good as trained",
            above(0.5),
            share,
            note,
        )
    for event in ("odour", "reward"):
        yield Claim(
            "paper",
            "8F-G",
            f"That network's memory of the {event}",
            "About 200 steps",
            Criterion(100, 400),
            scores("gain", "echo_state", f"{event}_memory")[1.9].median(),
            note,
            digits=0,
            unit="steps",
        )
    trained, untrained = (scores("noise", kind, "belief_r2") for kind in ("trained", "untrained"))
    yield Claim(
        "paper",
        "S4",
        "Trained networks have the higher belief R² at every level of analysis noise: their least lead",
        "Higher",
        above(0),
        (trained.median() - untrained.median()).min(),
        note,
        see="hennig-noise",
    )
    series = {"Trained": trained.to_numpy(float), "Untrained": untrained.to_numpy(float)}
    lab.curves(
        "hennig-noise",
        f"Belief R² under analysis noise on task 2 (S4 Fig): medians and ranges over {len(trained)} networks.",
        Curves(list(trained), series, "Noise (share of each unit's standard deviation)", "Belief R²"),
    )


def starkweather(lab: Lab) -> Iterator[Claim]:
    (first,) = lab.runs("value-rnn", {"task": 1, **NO_SWEEPS}, seeds=[1])
    (second,) = lab.runs("value-rnn", {"task": 2, **NO_SWEEPS, **SWEEPS}, seeds=[1])
    yield from _main_claims(first, 1)
    yield from _main_claims(second, 2)
    one, two = (_kinds(run)[0]["odour_memory"] for run in (first, second))
    yield Claim(
        "paper",
        "5C",
        "Odour memory is longer in task 1: each network's, less the longest in task 2",
        "In every network",
        above(0),
        one - two.max(),
        f"{_networks(one)} Task 2: {spread(two, 0, 'steps')}.",
        digits=0,
        unit="steps",
    )
    yield from _sweep_claims(lab, second)
    yield Claim(
        "check",
        "",
        "A trained GRU in Brian2 has the trainer's activity: the largest gap, in millionths",
        "The trainer's forward pass",
        below(100),
        1e6 * measure([first, second], "gru_largest_gap"),
        "The first network of each task; the trainer works in single precision.",
        digits=1,
    )
    lab.picture(
        second, "scores", "hennig-scores", "Value networks on task 2, before and after training (Figs 3-5)."
    )
    lab.picture(second, "hidden", "hennig-units", "Value networks of different sizes on task 2 (Fig 6).")
    lab.picture(
        second,
        "dopamine",
        "hennig-dopamine",
        "Spiking dopamine neurons, from exact and from learned beliefs.",
    )


def babayan(lab: Lab) -> Iterator[Claim]:
    (run,) = lab.runs("value-rnn", {"task": "blocks", **NO_SWEEPS}, seeds=[1])
    trained, untrained = _kinds(run)
    note = _networks(trained)
    yield _close_rpes(run, "7C", "Blocks", 3)
    yield Claim(
        "paper",
        "7D",
        "Blocks: training raises belief R², by",
        "Rises",
        above(0),
        trained["belief_r2"] - untrained["belief_r2"],
        f"{note} Trained: {spread(trained['belief_r2'])}.",
    )
    yield _decoding(run, "7E", "Blocks")
    second = floats(run.metrics["rpe_by_size"])[:, 1]
    yield Claim(
        "paper",
        "S2",
        "Blocks: a network's error in the second trial is not monotonic in the reward: its largest fall between sizes",
        "As for beliefs",
        above(0),
        -np.diff(second).min(axis=1),
        note,
        digits=1,
    )
    yield Claim(
        "paper",
        "S3",
        "Blocks: fixed points of a trained network",
        "One",
        within(1, 0),
        trained["fixed_points"],
        note,
        digits=1,
    )
    lab.picture(
        run, "dynamics", "hennig-block-dynamics", "A value network in the two blocks (Fig 7G, S3 Fig)."
    )


STUDIES = (
    Study("hennig-networks", "hennig2023", starkweather),
    Study("hennig-block-networks", "hennig2023", babayan),
)
