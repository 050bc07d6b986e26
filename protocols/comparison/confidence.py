"""A dots run's confidence beside the ratings of Hellmann et al.'s people."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from populations.errors import InputError
from protocols.analysis.confidence import CELL, SPEEDS, confidence_effects, confidence_means
from protocols.analysis.long_tables import joined, traced_blocks
from protocols.comparison.result import ComparisonResult
from protocols.figures.style import BLUE, VERMILION, coherence_axis, graded, label, legend, panels
from protocols.recordings import hellmann
from protocols.runs.record import Run
from protocols.runs.report import Section

FEWEST_TRIALS = 10  # for a mean that is used
FEWEST_CELLS = 5
EFFECTS = {
    "coherence_correct": "Twice the coherence, on correct trials",
    "coherence_error": "Twice the coherence, on errors",
    "outcome": "Correct less error, at equal coherence",
    "time": "Slowest less fastest, at equal coherence",
    "coherence_equal_time": "Twice the coherence, on correct trials of equal reaction time",
}


def confidence_trials(run: Run) -> pd.DataFrame:
    """The traced test trials that have a choice. `confidence` is the chosen direction's share of LIP's output then."""
    probe, columns = run.traces.under("probe"), ["trial", "coherence", "choice", "correct", "steps"]
    ticks = pd.DataFrame({"trial": probe["trial"], "steps": probe["tick"]}, copy=False)
    found = joined(
        each.reset_index(names="row").merge(trials)
        for each, trials in traced_blocks(ticks, run.test_trials[columns])
    )
    trials = found.sort_values("trial", kind="stable", ignore_index=True)[[*columns, "row"]]
    belief = probe["belief"][trials.pop("row")]
    chosen, total = belief[np.arange(len(trials)), trials["choice"].to_numpy(int)], belief.sum(axis=1)
    return trials.assign(confidence=chosen / np.where(total > 0, total, np.nan)).dropna(subset="confidence")


def compare_with_people(run: Run) -> ComparisonResult:
    if (found := _compare(run)) is None:
        raise InputError(
            "The run has no traced choice at the people's coherences, which run from 0.016 to 0.256. It needs "
            "one of those, record.probe_trials above 0, and a LIP that fires."
        )
    return found


def confidence_sections(run: Run) -> list[Section]:
    """The section of a run's report; nothing if there is nothing to compare."""
    return found.sections if (found := _compare(run)) else []


def _compare(run: Run) -> ComparisonResult | None:
    people, traced = hellmann.SUMMARY.tables(), confidence_trials(run)
    coherences = people["cells_fitted"]["coherence"]
    trials = traced.assign(subject=0, rt=traced["steps"], coherence=traced["coherence"].round(6))
    trials = trials[trials["coherence"].between(coherences.min(), coherences.max())]
    if trials.empty:
        return None
    effects, cells = confidence_effects(trials), confidence_means(trials, CELL)
    metrics = {
        "confidence_trials": len(trials),
        **fit_ratings(cells, people["cells_fitted"], people["cells_scored"]),
    }
    for ending, table in (("", effects), ("_recorded", people["effects"])):
        metrics |= {f"confidence_{row.effect}{ending}": row.slope for row in table.itertuples()}
    tables = {
        "confidence_trials": traced,
        "confidence_model": cells,
        "confidence_recorded": people["cells_scored"],
        "effects_model": effects,
        "effects_recorded": people["effects"],
    }
    return ComparisonResult(metrics, [_section(trials, effects, people, metrics)], tables=tables)


def fit_ratings(model: pd.DataFrame, fitted: pd.DataFrame, scored: pd.DataFrame) -> dict[str, float]:
    """A line from the model's cell means to those of one half of the people's trials, and its R² on the other.

    Cells weigh by the people's trials. The ceiling is the R² of the first half's own means.
    """
    own, first, second = (
        each[each["trials"] >= FEWEST_TRIALS].set_index(CELL) for each in (model, fitted, scored)
    )
    shared = own.index.intersection(first.index).intersection(second.index)
    belief, first, second = own["confidence"].loc[shared], first.loc[shared], second.loc[shared]
    gain = offset = r2 = ceiling = np.nan
    if len(shared) >= FEWEST_CELLS and np.ptp(belief) > 1e-9:
        gain, offset = np.polyfit(belief, first["confidence"], 1, w=np.sqrt(first["trials"]))
        rating, weights = second["confidence"], second["trials"]
        guesses = gain * belief + offset, first["confidence"], np.average(rating, weights=weights)
        by_model, by_half, by_mean = (weights @ (rating - each) ** 2 for each in guesses)
        r2, ceiling = 1 - by_model / by_mean, 1 - by_half / by_mean
    return {
        "confidence_r2": r2,
        "confidence_r2_ceiling": ceiling,
        "fitted_rating_gain": gain,
        "fitted_rating_offset": offset,
    }


def _section(
    trials: pd.DataFrame,
    effects: pd.DataFrame,
    people: Mapping[str, pd.DataFrame],
    metrics: Mapping[str, float],
) -> Section:
    gain, offset = metrics["fitted_rating_gain"], metrics["fitted_rating_offset"]
    text = (
        "The circuit's confidence is its belief in the chosen direction at the choice, in the "
        f"{len(trials):,} traced test trials within the people's range of coherences. "
    )
    if np.isfinite(gain):
        text += (
            "A gain and an offset put it on their scale, from −1 (unsure) to 1 (sure). These were fitted to half of "
            "their trials, and the figure shows the other half, with standard errors. Over coherence, outcome and "
            f"reaction time, R² there is {metrics['confidence_r2']:.2f}; the first half's own means reach "
            f"{metrics['confidence_r2_ceiling']:.2f}."
        )
    else:
        text += "Too few of them share a condition with the people's for a belief to be mapped to a rating."
    text += (
        "\n\nThe table fits nothing to the people, and uses all their trials. Its effects are in standard deviations "
        f"of each subject's confidence, with 95% intervals. {hellmann.SUMMARY.origin()}"
    )
    rows = [
        (EFFECTS[ours.effect], *(_interval(each.slope, each.low, each.high) for each in (ours, theirs)))
        for ours, theirs in zip(effects.itertuples(), people["effects"].itertuples(), strict=True)
    ]
    figure = (
        _figure(trials.assign(confidence=gain * trials["confidence"] + offset), people)
        if np.isfinite(gain)
        else None
    )
    table = pd.DataFrame(rows, columns=["Effect on confidence", "Model", "People"])
    return Section("confidence", "Confidence", text, figure, table)


def _interval(slope: float, low: float, high: float) -> str:
    return f"{slope:+.2f} ({low:+.2f} to {high:+.2f})" if np.isfinite(slope + low) else "–"


def _figure(trials: pd.DataFrame, people: Mapping[str, pd.DataFrame]) -> Figure:
    figure, (outcome, speed) = panels(1, 2, height=3.5, sharey=True)
    coherences = np.union1d(trials["coherence"], people["speed_scored"]["coherence"])
    colours = dict(zip(coherences, graded(coherences.size), strict=True))
    for table, recorded in ((people["outcome_scored"], True), (confidence_means(trials, CELL[:2]), False)):
        for correct, rows in table.groupby("correct"):
            name = f"{'People' if recorded else 'Model'}, {'correct' if correct else 'errors'}"
            _draw(outcome, 100 * rows["coherence"], rows, recorded, BLUE if correct else VERMILION, name)
    for table, recorded in ((people["speed_scored"], True), (confidence_means(trials, CELL[::2]), False)):
        for coherence, rows in table.groupby("coherence"):
            name = f"{100 * coherence:.3g}%" if recorded else ""
            _draw(speed, rows["speed"], rows, recorded, colours[coherence], name)
    label(outcome, "Coherence (%)", "Confidence (rating)", "By outcome")
    coherence_axis(outcome, coherences)
    outcome.set_xlim(85 * coherences[0], None)
    legend(outcome, loc="upper left")
    label(speed, "Reaction time (fifths, from the fastest)", "", "By time: people (points), model (lines)")
    speed.set_xticks(range(1, SPEEDS + 1))
    legend(speed, title="Coherence", loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _draw(axes: Axes, x: pd.Series, rows: pd.DataFrame, recorded: bool, colour: object, name: str) -> None:
    enough = rows["trials"] >= FEWEST_TRIALS
    x, mean, sem = x[enough], rows["confidence"][enough], rows["confidence_sem"][enough]
    if recorded:
        axes.errorbar(x, mean, sem, fmt="o:", color=colour, markersize=4, linewidth=0.8, label=name)
    else:
        axes.plot(x, mean, color=colour, linewidth=1.8, label=name)
        axes.fill_between(x, mean - sem, mean + sem, color=colour, alpha=0.2, linewidth=0)
