"""The sections of a replay's report."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from protocols.figures.style import DATA, GREEN, GREY, MODEL, VERMILION, label, legend, literal, panels
from protocols.runs.replays.columns import MODEL_COLUMNS
from protocols.runs.replays.conditions import expectation, has_stimulus, levels, outcomes
from protocols.runs.replays.sessions import named
from protocols.runs.replays.trace_figure import traces_section
from protocols.runs.report import Section

MOST_TRIALS_SHOWN = 150
PROBABILITY_BINS = 10
FEWEST_TRIALS = 5  # behind a point
OUTCOME_COLOURS = GREEN, VERMILION
BY_OUTCOME = {
    "chosen_confidence": "Confidence in the choice",
    "rpe_stimulus": "Error at the stimulus",
    "rpe_outcome": "Error at the outcome",
}
BESIDE = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}


def replay_sections(
    trials: pd.DataFrame, regressors: pd.DataFrame, options: Sequence[str], traces: pd.DataFrame | None
) -> Iterator[Section]:
    table = trials.assign(**{name: regressors[name].to_numpy(float) for name in MODEL_COLUMNS})
    table["chose_last"] = (table["choice"] == len(options) - 1).astype(float).where(table["choice"].notna())
    last = literal(options[-1][:20])
    yield _session(table, last)
    yield _calibration(table, last)
    if table[list(BY_OUTCOME)].notna().any(axis=None):
        yield _regressors(table)
    if traces is not None and len(traces) > 1:
        yield traces_section(trials, traces)


def _session(table: pd.DataFrame, last: str) -> Section:
    sizes = table.groupby("episode", sort=False).size()
    rows = np.flatnonzero(table["episode"] == (sizes >= sizes.median()).idxmax())
    shown = table.iloc[rows[:MOST_TRIALS_SHOWN]]
    number, learns = np.arange(1, len(shown) + 1), shown["rpe_outcome"].notna().any()
    figure, axes = panels(3 if learns else 2, height=1.7, sharex=True)
    figure.set_figwidth(9)
    for (name, chosen), colour in zip(outcomes(table).items(), OUTCOME_COLOURS, strict=True):
        chosen = chosen[shown.index].to_numpy()
        axes[0].plot(number[chosen], 1.3 * shown["chose_last"][chosen] - 0.15, "|", color=colour, label=name)
    axes[0].plot(number, shown["p_last"], ".-", color=MODEL, lw=0.5, ms=3, label="Model")
    axes[0].set(ylim=(-0.27, 1.27), yticks=[0, 0.5, 1])
    label(axes[0], "", f"P(choose {last})")
    axes[1].plot(number, shown["belief"], ".-", color=MODEL, lw=0.5, ms=3, label="belief")
    axes[1].plot(number, shown["confidence"], ".", color=GREY, ms=3, label="confidence")
    axes[1].set_ylim(-0.05, 1.05)
    label(axes[1], "", "Belief")
    if learns:
        axes[2].axhline(0, color=GREY, lw=0.5)
        axes[2].vlines(number, 0, shown["rpe_outcome"], color=DATA, lw=1, label="rpe_outcome")
        axes[2].plot(number, shown["rpe_stimulus"], ".", color=MODEL, ms=3, label="rpe_stimulus")
        label(axes[2], "", "Error (reward)")
    axes[-1].set_xlabel("Trial")
    for each in axes:
        legend(each, **BESIDE)
    constant = [
        name for name in ("subject", "session", "block") if name in shown and shown[name].nunique() == 1
    ]
    where = named(table, rows[0], constant) or "the table"
    text = (
        f"The first {len(shown):,} trials of {where}. In A, each mark is one of the subject's choices: above "
        "for the option that the axis names, and below for any other. The model's probability for a trial was "
        "computed before it was told that choice."
    )
    return Section("session", "An example session", text, figure)


def _calibration(table: pd.DataFrame, last: str) -> Section:
    table = table.dropna(subset=["chose_last", "p_last"])
    figure, (calibration, choices) = panels(1, 2)
    bins = np.minimum(table["p_last"] * PROBABILITY_BINS // 1, PROBABILITY_BINS - 1)
    calibration.plot([0, 1], [0, 1], color=GREY, lw=0.8, ls=":")
    _draw_means(calibration, table["p_last"].groupby(bins).transform("mean"), table["chose_last"], "o", DATA)
    label(calibration, f"Model's P(choose {last})", f"Share of choices of {last}")
    if has_stimulus(table):
        stimulus = levels(table["stimulus"])
        choices.plot(table["p_last"].groupby(stimulus).mean(), color=MODEL, label="Model")
        _draw_means(choices, stimulus, table["chose_last"], "o", DATA, "Subject")
        label(choices, "Stimulus (signed)", f"P(choose {last})")
        legend(choices)
    else:
        choices.hist(table["p_choice"], 2 * PROBABILITY_BINS, range=(0, 1), color=MODEL)
        label(choices, "Probability given to the choice made", "Trials")
    text = (
        "In A, trials are binned by the model's probability. If it is well calibrated, the points lie on the "
        f"diagonal. Bars are standard errors over trials, and a point needs {FEWEST_TRIALS} trials. If the "
        "parameters were fitted to these trials, this is no held-out test."
    )
    return Section("calibration", "How well the choices are predicted", text, figure)


def _regressors(table: pd.DataFrame) -> Section:
    names = [name for name in BY_OUTCOME if table[name].notna().any()]
    figure, axes = panels(1, len(names))
    across, meaning = expectation(table)
    groups = outcomes(table)
    for each, name in zip(axes, names, strict=True):
        for (outcome, chosen), colour in zip(groups.items(), OUTCOME_COLOURS, strict=True):
            _draw_means(each, across[chosen], table[name][chosen], "o-", colour, outcome)
        label(each, meaning, BY_OUTCOME[name], name)
    legend(axes[0])
    text = (
        "Means and standard errors over the trials with a response, all subjects together. Errors are in the "
        "unit of the rewards. Trials are parted by their outcome afterwards: only rpe_outcome knows it."
    )
    return Section("regressors", "The regressors, by condition and outcome", text, figure)


def _draw_means(
    axes: Axes, across: pd.Series, values: pd.Series, style: str, colour: str, name: str | None = None
) -> None:
    means = values.groupby(across).agg(["mean", "sem", "count"]).query(f"count >= {FEWEST_TRIALS}")
    axes.errorbar(means.index, means["mean"], means["sem"], fmt=style, color=colour, ms=4, lw=1, label=name)
