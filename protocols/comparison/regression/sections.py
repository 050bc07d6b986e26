"""The report of a regression."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from protocols.comparison.regression.fits import SCHEMES, Fits
from protocols.comparison.regression.scores import gains_in_words
from protocols.figures.style import (
    DATA,
    GREEN,
    GREY,
    MODEL,
    VERMILION,
    graded,
    label,
    legend,
    literal,
    panels,
)
from protocols.runs.replays.conditions import expectation, levels, outcomes
from protocols.runs.report import Section

COLOURS = {"baseline": GREY, "model": MODEL, "both": GREEN}
IN_SD = "Response (SD)"
FEWEST_TRIALS = 5  # behind a point
MOST_ROWS = 60  # of a table in the report


def overview(scores: Mapping[str, dict[str, Any]], members: pd.DataFrame, kind: str) -> Section:
    """``members`` has the scores of each subject or unit, which ``kind`` names."""
    figure, (fit, *gains) = panels(1, 3, height=1.7 + 0.6 * len(scores), sharey=True)
    places = np.arange(len(scores))
    for shift, (name, colour) in zip((-0.25, 0, 0.25), COLOURS.items(), strict=True):
        heights = [each[f"r2_{name}"] for each in scores.values()]
        fit.barh(places + shift, heights, 0.23, color=colour, label=name)
    for axes, gain in zip(gains, ("gain", "gain_leading"), strict=True):
        for place, (name, own) in enumerate(scores.items()):
            if len(each := members.loc[members["response"] == name, gain]) > 1:
                spread = place + np.linspace(0.12, 0.32, len(each))
                axes.plot(each, spread, ".", color=GREY, ms=4, label=None if place else f"each {kind}")
            axes.plot(own[gain], place, "o", color=DATA, label=None if place else "all, 95% interval")
            axes.hlines(place, own[f"{gain}_low"], own[f"{gain}_high"], color=DATA)
    fit.set_yticks(places, [literal(name[:30]) for name in scores])
    fit.set_ylim(len(scores) - 0.5, -0.5)
    meanings = "Held-out R²", "Gain from all\nthe model's regressors", "Gain from the\nleading regressor"
    for axes, meaning in zip((fit, *gains), meanings, strict=True):
        axes.axvline(0, color=DATA, lw=0.6)
        label(axes, meaning, "")
    entries = [each for axes in (fit, gains[0]) for each in axes.get_legend_handles_labels()[0]]
    figure.legend(handles=entries, loc="outside upper center", ncols=5, frameon=False, fontsize=8)
    leading = "; ".join(dict.fromkeys(f"{own['leading']} at the {own['event']}" for own in scores.values()))
    text = (
        "The baseline knows the task's events: the stimulus and, once they have happened, the choice and the "
        "reward. A gain is the held-out R² that the model adds to it. Each regressor that adds nothing costs "
        "about 1 / trials, so with few trials the gain from all of them can be negative although one matters. "
        f"gain_leading adds only one, fixed beforehand: {leading}."
        f"\n\nEach {kind} has its own fit, and R² is their mean, weighted by trials. The 95% intervals are over "
        "sessions, or over the folds of a lone session. They speak of these subjects, not of their population."
    )
    if any("gain_over_levels" in each for each in scores.values()):
        text += (
            "\n\nA model can gain merely by bending the effect of the stimulus. gain_over_levels rules that "
            "out: its baseline also has a mean for each stimulus, and effects of choice and reward at each strength."
        )
    return Section("scores", "What the model adds", text, figure, _readable(scores))


def _readable(scores: Mapping[str, Mapping[str, Any]], first: str = "response") -> pd.DataFrame:
    rows = []
    for name, own in scores.items():
        row = {first: name, "trials": own["trials"], "sessions": own["sessions"]}
        row |= {f"r2_{each}": f"{own[f'r2_{each}']:.3f}" for each in COLOURS}
        rows.append(row | gains_in_words(own))
    return pd.DataFrame(rows)


def response_section(number: int, fits: Fits, scores: Mapping[str, Any], trials: pd.DataFrame) -> Section:
    response, design = fits.response, fits.design
    figure, axes = panels(2, 2, height=2.9)
    _draw_conditions(axes[0], fits, trials)
    leading = design.model[0]
    regressor = design.values[leading]
    if response.course is None:
        binned = levels(regressor, 10).to_numpy()[fits.predicted["trial"]]
        _draw_means(axes[1], fits.predicted, binned, DATA)
        label(axes[1], f"{leading}, in tenths of the trials", IN_SD)
    else:
        _draw_course(axes[1], fits, regressor)
    names = list(scores["single"])
    axes[2].barh(names, [scores["single"][name]["r2"] for name in names], 0.6, color=MODEL)
    axes[2].axvline(scores["r2_baseline"], color=GREY, ls="--", label="whole baseline")
    label(axes[2], "Held-out R² of each regressor alone", "")
    legend(axes[2], loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0.1)
    slopes = pd.DataFrame(scores["coefficients"]["model"], ["estimate", "low", "high"]).T.reindex(names)
    axes[3].plot(slopes["estimate"], range(len(names)), "o", color=MODEL)
    axes[3].hlines(range(len(names)), slopes["low"], slopes["high"], color=MODEL)
    axes[3].set_yticks(range(len(names)), names)
    label(axes[3], "Coefficient, all together (SD per SD)", "")
    for each in axes[2:]:
        each.axvline(0, color=DATA, lw=0.6)
        each.set_ylim(len(names) - 0.5, -0.5)
    entered = scores["regressors"]
    idle = [name for name in design.model if name not in entered["model"]]
    text = (
        f"It follows the {response.event}. The model's regressors: {', '.join(entered['model']) or 'none'}. "
        + f"Constant, or determined by those: {', '.join(idle)}. " * bool(idle)
        + f"The baseline's: {', '.join(entered['baseline']) or 'none, so it predicts the mean'}. "
        + " ".join(SCHEMES[each] for each in scores["folds"])
        + " In B, the window is shaded." * (response.course is not None)
        + "\n\nPoints are recorded means, with standard errors over trials, and lines through them are held-out "
        "predictions. The model's regressors are correlated, so read the coefficients of D together: one can "
        "change sign when another is left out."
    )
    table = (
        _readable(dict(list(scores["subjects"].items())[:MOST_ROWS]), "subject")
        if len(scores.get("subjects", ())) > 1
        else None
    )
    return Section(f"response_{number}", response.name, text, figure, table)


def _draw_conditions(axes: Axes, fits: Fits, trials: pd.DataFrame) -> None:
    across, meaning = expectation(trials)
    predicted = fits.predicted
    across = across.to_numpy()[predicted["trial"]]
    if fits.response.event == "stimulus":
        _draw_means(axes, predicted, across, DATA)
    else:
        for (name, chosen), colour in zip(outcomes(trials).items(), (GREEN, VERMILION), strict=True):
            chosen = chosen.to_numpy()[predicted["trial"]]
            _draw_means(axes, predicted[chosen], across[chosen], colour, name.lower())
    label(axes, meaning, IN_SD)
    entries = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    legend(
        axes,
        handles=list(entries.values()),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
        borderaxespad=0.1,
    )


def _draw_means(
    axes: Axes, predicted: pd.DataFrame, across: np.ndarray, colour: str, name: str = "recorded"
) -> None:
    # Units that share a trial are averaged first, so that the errors are over trials.
    groups = predicted.assign(across=across).groupby("trial").mean().groupby("across")
    kept = groups.size() >= FEWEST_TRIALS
    means = groups.mean()[kept]
    axes.plot(means["model"], color=MODEL, label="model")
    axes.plot(means["baseline"], color=GREY, ls="--", label="baseline")
    axes.errorbar(
        means.index,
        means["response"],
        groups["response"].sem()[kept],
        fmt="o",
        ms=4,
        color=colour,
        label=name,
    )


def _draw_course(axes: Axes, fits: Fits, regressor: pd.Series) -> None:
    course = fits.response.course
    assert course is not None
    used = np.unique(fits.predicted["trial"])
    third = pd.qcut(regressor.iloc[used].rank(method="first"), 3, labels=False).to_numpy()
    means = pd.DataFrame(course.values[used]).groupby(third).mean().to_numpy()
    axes.axvspan(*course.window, color=GREY, alpha=0.15, lw=0)
    for mean, name, colour in zip(means, ("low", "middle", "high"), graded(3), strict=True):
        axes.plot(course.lags, mean, color=colour, label=name)
    label(axes, f"Time from the {fits.response.event} (s)", literal(course.quantity[:45]))
    legend(
        axes,
        title=f"{regressor.name}, in thirds",
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        borderaxespad=0.1,
    )
