"""What a perturbation did to behaviour on the dots task: perturbed test trials beside the others."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from protocols.analysis.long_tables import row_blocks
from protocols.figures.style import GREY, MODEL, VERMILION, label, legend, panels
from protocols.runs.record import Run
from protocols.runs.report import Section

COLOURS = {0: MODEL, 1: VERMILION}
TIMES = {"steps": "Samples (steps)", "rt": "Reaction time (s)"}


def signed_trials(trials: pd.DataFrame) -> pd.DataFrame:
    """Answered trials, with coherence `signed` toward direction 0, and `first` if that was chosen."""
    trials = trials.dropna(subset="choice")
    signed = trials["coherence"] * (1 - 2 * trials["direction"]) + 0.0
    return trials.assign(signed=signed, first=(trials["choice"] == 0).astype(float))


def _choice_counts(trials: pd.DataFrame) -> pd.DataFrame:
    """At each signed coherence, the `sum` of choices of direction 0 and the `size` of all."""
    parts = [
        signed_trials(each).groupby("signed")["first"].agg(["sum", "size"]) for each in row_blocks(trials)
    ]
    return pd.concat(parts).groupby(level=0).sum()


def indifference(trials: pd.DataFrame) -> float:
    """The signed coherence at which both choices are equally frequent, by interpolation. NaN if there is none."""
    counts = _choice_counts(trials)
    share = counts["sum"] / counts["size"]
    if share.empty or not share.min() < 0.5 < share.max():
        return np.nan
    return float(np.interp(0.5, np.maximum.accumulate(share.to_numpy()), share.index))


def perturbation_metrics(trials: pd.DataFrame) -> dict[str, float]:
    """``trials`` are test trials. Choices of direction 0 are reported with or without a perturbation."""
    first, answered = _choice_counts(trials).sum()
    metrics = {
        "share_direction_0": first / answered if answered else np.nan,
        "indifference": indifference(trials),
    }
    if "perturbed" in trials and trials["perturbed"].nunique() == 2:
        control, perturbed = (indifference(rows) for _, rows in trials.groupby("perturbed"))
        metrics["perturbation_shift"] = control - perturbed
    return metrics


def perturbation_sections(run: Run) -> list[Section]:
    if "perturbed" not in run.trials:
        return []
    trials = run.test_trials
    trained = run.trials["perturbed"].sum() - trials["perturbed"].sum()
    # After perturbed training, the other test trials are no control.
    names = {0: "Perturbed in training only" if trained else "Not perturbed", 1: "Perturbed"}
    time = "steps" if "steps" in trials else "rt"
    rows = [
        (names[flag], len(each), each["correct"].mean(), each[time].mean(), 100 * indifference(each))
        for flag, each in trials.groupby("perturbed")
    ]
    return [
        Section(
            "perturbation",
            "Perturbation",
            f"Perturbations chose {trained:,} training trials and {trials['perturbed'].sum():,} test trials. The "
            "figure shows test trials; the scores above pool them all. An unbiased curve crosses one half at 0%.",
            _figure(signed_trials(trials), names, time),
            pd.DataFrame(
                rows,
                columns=[
                    "Test trials",
                    "Count",
                    "Correct",
                    "Mean steps" if time == "steps" else "Mean reaction time (s)",
                    "Indifferent at (%)",
                ],
            ),
        )
    ]


def _figure(trials: pd.DataFrame, names: dict[int, str], time: str) -> Figure:
    figure, axes = panels(1, 2)
    for each, column, name in zip(axes, ("first", time), ("P(choose direction 0)", TIMES[time]), strict=True):
        for flag, rows in trials.groupby("perturbed"):
            groups = rows.groupby(100 * rows["signed"])[column]
            text, colour = names[flag], COLOURS[flag]
            each.errorbar(
                groups.mean().index, groups.mean(), groups.sem().fillna(0), fmt=".-", color=colour, label=text
            )
        each.axvline(0, color=GREY, linewidth=0.6)
        label(each, "Coherence toward direction 0 (%)", name)
    axes[0].axhline(0.5, color=GREY, linewidth=0.6)
    legend(axes[0])
    return figure
