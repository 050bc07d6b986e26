"""Hennig et al. 2023: value networks. The spread is over the networks of one seed, as in the paper."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from protocols.papers.hennig2023.figures import floats
from protocols.papers.hennig2023.rnn_report import PAPER_R2, network_table, sweep_table
from protocols.papers.hennig2023.settings import SOURCE
from protocols.reproduction.study import Claim, Lab, Study, spread, verdict
from protocols.runs.record import Run

DECODED = 2  # decoding states takes seconds a network
NO_SWEEPS: dict[str, Any] = {"analysis.decoded": DECODED, "sweep.gains": (), "sweep.noise": ()}
SWEEPS = {
    "sweep.hidden": (2, 5, 10, 20, 50, 100),
    "sweep.gains": (0.9, 1.5, 1.9, 2.3),
    "sweep.noise": (0.01, 0.05, 0.5),
}
BLOCK_NETWORKS = 4


def _kinds(run: Run) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = network_table(run)
    trained, untrained = (table[table["kind"] == kind].reset_index() for kind in ("trained", "untrained"))
    return trained, untrained


def _mean(values: pd.Series) -> str:
    return f"{values.mean():.3f} ± {values.sem():.3f} ({values.min():.2f} to {values.max():.2f})"


def _before_and_after(run: Run, score: str, digits: int) -> str:
    trained, untrained = (each[score].dropna() for each in _kinds(run))
    return (
        f"{spread(trained, digits)} trained, {spread(untrained, digits)} untrained; {trained.size} networks"
    )


def _decoding(run: Run, figure: str, name: str) -> Claim:
    trained, untrained = (each["log_likelihood"].dropna() for each in _kinds(run))
    return Claim(
        figure,
        f"{name}: training brings state decoding towards the beliefs' log-likelihood",
        "Yes",
        f"{_before_and_after(run, 'log_likelihood', 2)}; beliefs {run.metrics['log_likelihood_belief']:.2f}",
        verdict(trained > untrained),
    )


def _main_claims(run: Run, task: int) -> Iterator[Claim]:
    (trained, untrained), metrics, name = _kinds(run), run.metrics, f"Task {task}"
    count = len(trained)
    for kind, scores, paper, margin in zip(
        ("trained", "untrained"), (trained, untrained), PAPER_R2[task], (0.06, 0.03), strict=True
    ):
        yield Claim(
            "4B",
            f"{name}: belief R² of {kind} networks",
            f"{paper} (target: within {margin})",
            _mean(scores["belief_r2"]),
            verdict(abs(scores["belief_r2"].mean() - paper) <= margin),
            f"Mean, standard error and range of all {count} networks of seed {run.seed}.",
        )
    yield Claim(
        "3D",
        f"{name}: training brings the RPEs close to those of beliefs",
        "Nearly identical",
        f"RPE error {_before_and_after(run, 'rpe_mse', 4)}",
        verdict((trained["rpe_mse"] < untrained["rpe_mse"]) & ~np.array(metrics["missed_value"])),
        f"{sum(metrics['missed_value'])} of {count} missed the value.",
    )
    yield _decoding(run, "4C", name)
    single, longer = trained["fixed_points"] == 1, trained["memory_difference"] > 0
    yield Claim(
        "5B",
        f"{name}: one fixed point" + ", or two" * (task == 1),
        "10 of 12 have one" if task == 1 else "All have one",
        f"{single.sum()} of {count} have one, {(trained['fixed_points'] == 2).sum()} have two",
        verdict(trained["fixed_points"].between(1, 2) if task == 1 else single),
    )
    yield Claim(
        "5E",
        f"{name}: odour memory outlasts reward memory after training",
        "In every network",
        f"In {longer.sum()} of {count}; difference {spread(trained['memory_difference'].dropna(), 0, 'steps')}, "
        f"untrained {spread(untrained['memory_difference'].dropna(), 0)}",
        verdict(longer),
    )
    errors = floats(metrics["rpe_at_reward"])
    yield Claim(
        "3C",
        f"{name}: the networks' error at the last reward time is {'below' if task == 1 else 'above'} that at the first",
        "Yes",
        f"{spread(errors[:, 0])} at 1.2 s, {spread(errors[:, -1])} at 2.8 s",
        verdict((errors[:, -1] > errors[:, 0]) == (task == 2)),
    )


def _sweep_claims(run: Run) -> Iterator[Claim]:
    def medians(sweep: str, kind: str) -> pd.DataFrame:
        return sweep_table(run, sweep).query(f"kind == '{kind}'").groupby("point").median(numeric_only=True)

    def listed(values: pd.Series, digits: int) -> str:
        return ", ".join(f"{value:.{digits}f} at {point:g}" for point, value in values.items())

    note = f"Medians of {run.parameters['sweep']['networks']} networks at each point; the paper has 12."
    sizes, echo = medians("hidden", "trained"), medians("gain", "echo_state")
    yield Claim(
        "6B",
        "Belief R² grows with the number of units",
        "Yes, from 2 to 100",
        listed(sizes["belief_r2"], 2),
        verdict(sizes["belief_r2"].diff().dropna() > 0),
        note,
    )
    yield Claim(
        "6A",
        "Networks of every size, down to 2 units, learn the value",
        "Yes",
        f"RPE error {listed(sizes['rpe_mse'], 4)}",
        verdict(sizes["rpe_mse"] <= run.metrics["rpe_mse_silent"] / 2),
        f"{note} Learned means under {run.metrics['rpe_mse_silent'] / 2:.4f}, half the error of no signal.",
    )
    trained, untrained = _kinds(run)
    best = echo.loc[1.9]
    yield Claim(
        "8C-D",
        "An echo-state network of gain 1.9 is nearer to a trained network than to an untrained one",
        "Nearly as good as trained",
        f"RPE error {best['rpe_mse']:.4f}, belief R² {best['belief_r2']:.2f}",
        verdict(
            abs(best[score] - trained[score].median()) < abs(best[score] - untrained[score].median())
            for score in ("rpe_mse", "belief_r2")
        ),
        note,
    )
    yield Claim(
        "8F-G",
        "Its memory is long, and alike for odour and reward",
        "About 200 steps for both",
        f"{best['odour_memory']:.0f} and {best['reward_memory']:.0f} steps",
        verdict(100 <= best[score] <= 400 for score in ("odour_memory", "reward_memory")),
        f"{note} Counted as holding within a factor of two.",
    )
    after, before = (medians("noise", kind)["belief_r2"] for kind in ("trained", "untrained"))
    yield Claim(
        "S4",
        "Trained networks have the higher belief R² at every level of analysis noise",
        "Yes",
        f"Trained {listed(after, 2)}; untrained {listed(before, 2)}",
        verdict(after > before),
        note,
    )


def starkweather(lab: Lab) -> Iterator[Claim]:
    (first,) = lab.runs("value-rnn", {"task": 1, **NO_SWEEPS}, seeds=[1])
    (second,) = lab.runs("value-rnn", {"task": 2, **NO_SWEEPS, **SWEEPS}, seeds=[1])
    yield from _main_claims(first, 1)
    yield from _main_claims(second, 2)
    one, two = (_kinds(run)[0]["odour_memory"].dropna() for run in (first, second))
    yield Claim(
        "5C",
        "Odour memory is longer in task 1 than in task 2",
        "In every network",
        f"{spread(one, 0, 'steps')} against {spread(two, 0)}",
        verdict(np.greater.outer(one.to_numpy(), two.to_numpy()).ravel()),
    )
    yield from _sweep_claims(second)
    gaps = [run.metrics["gru_largest_gap"] for run in (first, second)]
    yield Claim(
        "Beyond",
        "A trained GRU in Brian2 has the trainer's activity",
        "The trainer's forward pass",
        f"Largest gap {max(gaps):.0e}",
        verdict(max(gaps) < 1e-4),
        "The first network of each task; the trainer works in single precision.",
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
    (run,) = lab.runs("value-rnn", {"task": "blocks", "networks": BLOCK_NETWORKS, **NO_SWEEPS}, seeds=[1])
    trained, untrained = _kinds(run)
    for figure, claim, score, digits, held in (
        ("7C", "RPEs come close to those of beliefs", "rpe_mse", 3, ~np.array(run.metrics["missed_value"])),
        ("7D", "training raises belief R²", "belief_r2", 2, trained["belief_r2"] > untrained["belief_r2"]),
    ):
        yield Claim(figure, f"Blocks: {claim}", "Yes", _before_and_after(run, score, digits), verdict(held))
    yield _decoding(run, "7E", "Blocks")
    second = floats(run.metrics["rpe_by_size"])[:, 1]
    yield Claim(
        "S2",
        "Blocks: the networks' error in the second trial is not monotonic in the size of the reward",
        "As for beliefs",
        ", ".join(f"{value:.1f}" for value in np.median(second, axis=0)) + " for sizes 1, 2, 4, 6, 8, 10",
        verdict((np.diff(second) < 0).any(axis=1)),
    )
    single = trained["fixed_points"] == 1
    yield Claim(
        "S3",
        "Blocks: one fixed point, for two blocks",
        "One",
        f"In {single.sum()} of {single.size}",
        verdict(single),
    )
    lab.picture(
        run, "dynamics", "hennig-block-dynamics", "A value network in the two blocks (Fig 7G, S3 Fig)."
    )


STUDIES = (Study("hennig-networks", SOURCE, starkweather), Study("hennig-block-networks", SOURCE, babayan))
