"""Dopamine over difficulty and outcome, beside the mice of Lak et al. 2020."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from protocols.analysis.difficulty import EVENTS, OUTCOMES, by_strength, directions, effects
from protocols.figures.style import BLUE, VERMILION, label, legend, panels
from protocols.papers.rao2010.scores import ONSET_STEPS, dopamine_responses
from protocols.papers.rao2010.sections import TD_ERROR, number, ticks_of
from protocols.recordings import lak
from protocols.runs.record import Run
from protocols.runs.report import Comparison, Section

MEANINGS = {
    "stimulus_slope_rewarded": "At the stimulus, rewarded trials: slope over strength",
    "stimulus_slope_error": "At the stimulus, errors: slope over strength",
    "stimulus_gap": "At the stimulus: rewarded less errors",
    "outcome_slope_rewarded": "At the outcome, rewarded trials: slope over strength",
    "outcome_slope_error": "At the outcome, errors: slope over strength",
    "outcome_gap": "At the outcome: rewarded less errors",
}
STYLES = {True: ("o-", BLUE, "Rewarded"), False: ("s--", VERMILION, "Error")}


def dopamine_metrics(ticks: pd.DataFrame, coherences: Sequence[float]) -> dict[str, float]:
    """Mean TD errors at the highest coherence (`easy`) and the lowest (`hard`), as `rpe_outcome_easy_error`."""
    trials = dopamine_responses(ticks)
    return {
        f"rpe_{event}_{difficulty}_{outcome}": trials[event][
            (trials["strength"] == coherence) & (trials["rewarded"] == rewarded)
        ].mean()
        for event in EVENTS
        for difficulty, coherence in (("easy", max(coherences)), ("hard", min(coherences)))
        for rewarded, outcome in OUTCOMES.items()
    }


def compare_with_mice(run: Run) -> Comparison:
    trials, recorded = dopamine_responses(ticks_of(run)), lak.SUMMARY.tables()
    ours, theirs = effects(trials), recorded["effects"]
    clear = directions(theirs) != 0
    same = directions(ours) == directions(theirs)
    verdicts = same.map({True: "yes", False: "no"}).mask(directions(ours) == 0, "unclear in the model")
    table = pd.DataFrame(
        {
            "Effect": ours["effect"].map(MEANINGS),
            "Model (reward)": _with_errors(ours, 1),
            "Mice (z-score)": _with_errors(theirs, 2),
            "Same direction": verdicts.where(clear, "unclear in the mice"),
        }
    )
    metrics = {
        "lak_effects_clear": int(clear.sum()),
        "lak_effects_matched": int((same & clear).sum()),
        **dict(zip(ours["effect"], ours["size"], strict=True)),
    }
    text = (
        "The mice judged the side of a grating of varying contrast. That is a contrast task, not a dots task, "
        "and their signal is z-scored photometry, in which 0 is not the baseline. So only the direction of each "
        f"effect is compared, and nothing was fitted. Of the {clear.sum()} effects that exceed two standard "
        f"errors over the five mice, the model shows {metrics['lak_effects_matched']} in the same direction, "
        "beyond two standard errors over its trials.\n\nThe model's response to the stimulus is its TD error "
        f"summed over the first {ONSET_STEPS} samples, or up to the choice if that is sooner. Bars are standard "
        f"errors over trials. {lak.SUMMARY.origin()}"
    )
    figure = _figure(by_strength(trials), recorded["responses"])
    return Comparison(
        metrics, [Section("difficulty", "Difficulty and outcome, beside mice", text, figure, table)]
    )


def _with_errors(table: pd.DataFrame, digits: int) -> list[str]:
    return [
        f"{number(size, digits)} ± {number(sem, digits)}"
        for size, sem in zip(table["size"], table["sem"], strict=True)
    ]


def _figure(model: pd.DataFrame, mice: pd.DataFrame) -> Figure:
    figure, axes = panels(2, 2, height=2.6)
    sources = (
        ("Model", model, "Coherence (%)", TD_ERROR),
        ("Mice", mice, "Contrast (%)", "Dopamine (z-score)"),
    )
    for row, (name, table, across, unit) in enumerate(sources):
        for each, event in zip(axes[2 * row :], EVENTS, strict=False):
            for rewarded, rows in table.groupby("rewarded"):
                style, colour, kind = STYLES[rewarded]
                bars = rows[f"{event}_sem"].fillna(0)
                each.errorbar(
                    100 * rows["strength"], rows[event], bars, fmt=style, color=colour, ms=4, label=kind
                )
            label(each, across, unit, f"{name}, at the {event}")
    legend(axes[2], loc="lower right")
    return figure
