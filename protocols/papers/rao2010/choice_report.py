"""The scores and the report of a multiple-choice run."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from protocols.analysis.behaviour import by_coherence
from protocols.analysis.long_tables import filtered
from protocols.figures.behaviour import draw_measure
from protocols.figures.style import BLUE, VERMILION, coherence_axis, label, legend, panels
from protocols.papers.rao2010.scores import before_correct_choice, choices, restore_table
from protocols.papers.rao2010.sections import (
    closing_sections,
    learning_section,
    percent,
    summary_section,
    ticks_of,
)
from protocols.papers.rao2010.settings import ChoiceSettings
from protocols.runs.record import Run
from protocols.runs.report import Section

REFERENCE = "two_directions"
TABLES = ("behaviour", "ramp")
MEASURES = {
    "start_belief": "Belief in a direction before the dots",
    "rise": "Rise to the choice, correct trials",
    "steps_correct": "Samples in correct trials (mean over coherences)",
    "ramp": "Rise a sample, weakest coherence above 0",
    "accuracy_overall": "Accuracy",
}
OBSERVATIONS = {
    "detectors": "Each direction has a binary detector that is right with probability (1 + coherence) / 2, so a sample "
    "tells two directions apart equally well however many there are.",
    "single": "Each sample names one direction: the true one with a probability equal to the coherence, and "
    "otherwise any. With more directions, such a sample tells more.",
}


def summarise_choices(test: pd.DataFrame, ticks: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """`behaviour` is `by_coherence`, with the belief in the true direction at the `start` and `end` of correct trials.

    `ramp` is that belief over time at the weakest coherence above 0. A trial that has chosen holds its last belief.
    """
    correct = filtered(
        ticks[["trial", "tick", "steps", "coherence", "correct", "to_outcome", "true"]], before_correct_choice
    )
    first = filtered(correct, lambda rows: rows["tick"] == 0)
    beliefs = {
        "start": first.groupby("coherence")["true"].mean(),
        "end": choices(correct).groupby("coherence")["true"].mean(),
    }
    behaviour = by_coherence(test, "steps").join(pd.DataFrame(beliefs, dtype=float), on="coherence")
    weakest = first["coherence"][first["coherence"] > 0].min()
    weak = filtered(correct, lambda rows: rows["coherence"] == weakest)
    changes = weak["true"] - weak.groupby("trial")["true"].shift(fill_value=0)
    course = changes.groupby(weak["tick"]).sum().cumsum() / weak["trial"].nunique()
    course = course[course.index <= choices(weak)["steps"].quantile(0.9)]
    ramp = pd.DataFrame(
        {"tick": course.index, "belief": course.to_numpy(float), "coherence": weak["coherence"].min()}
    )
    return {"behaviour": behaviour, "ramp": ramp}


def choice_metrics(tables: Mapping[str, pd.DataFrame]) -> dict[str, float]:
    table = tables["behaviour"]
    rise = table["end"] - table["start"]
    ramps = (rise / table["rt_correct"].replace(0, np.nan))[table["coherence"] > 0]
    answered = table["trials"].sum()
    return {
        "start_belief": table["start"].mean(),
        "rise": rise.mean(),
        "steps_correct": table["rt_correct"].mean(),
        "ramp": ramps.iloc[0] if len(ramps) else np.nan,
        "accuracy_overall": (table["accuracy"] * table["trials"]).sum() / answered if answered else np.nan,
    }


def choice_report(run: Run, settings: ChoiceSettings) -> Iterator[Section]:
    yield summary_section(
        run,
        settings,
        f"The dots move in one of {settings.directions} directions, and LIP is told the coherence. "
        f"{OBSERVATIONS[settings.observations]} The striatum has one additive set of units for each direction's "
        "belief.",
    )
    yield _against_two(run, settings.directions)
    yield learning_section(run, settings)
    yield from closing_sections(run)


def _against_two(run: Run, directions: int) -> Section:
    two = {name: restore_table(run.traces, f"{REFERENCE}/{name}") for name in TABLES}
    circuits = {2: two, directions: summarise_choices(run.test_trials, ticks_of(run))}
    figure, (ramp, beliefs, steps, accuracy) = panels(2, 2, height=2.7)
    for (count, tables), colour, style in zip(
        circuits.items(), (VERMILION, BLUE), ("s--", "o-"), strict=False
    ):
        table, name = tables["behaviour"], f"{count} directions"
        ramp.plot(tables["ramp"]["tick"], tables["ramp"]["belief"], style[1:], color=colour, label=name)
        for moment, fill in (("start", "none"), ("end", "full")):
            beliefs.plot(100 * table["coherence"], table[moment], style, color=colour, fillstyle=fill, ms=4)
        draw_measure(steps, table, "rt_correct", color=colour, fmt=style, markersize=4)
        draw_measure(accuracy, table, "accuracy", color=colour, fmt=style, markersize=4)
    weakest = circuits[directions]["ramp"]["coherence"].min()
    label(
        ramp,
        "Time from dots onset (steps)",
        "Belief in the true direction",
        f"Mean rise at {percent(weakest)} coherence",
    )
    label(beliefs, "Coherence (%)", "Belief in the true direction", "Start (open) and choice (filled)")
    label(steps, "Coherence (%)", "Decision time (steps)", "Correct trials")
    label(accuracy, "Coherence (%)", "Accuracy (fraction correct)", "Choices")
    legend(ramp, loc="lower right")
    for axes in (ramp, beliefs):
        axes.set_ylim(0, 1.05)
    for axes in (beliefs, steps, accuracy):
        coherence_axis(axes, two["behaviour"]["coherence"].tolist() + run.metrics["coherences"])
    scores = {f"{count} directions": choice_metrics(tables) for count, tables in circuits.items()}
    text = (
        "LIP's rate is proportional to the belief. In A, a trial that has chosen holds its last belief. The "
        "paper points to Churchland et al. 2008, whose recordings are not part of this package."
    )
    if directions > 2:
        text += " The circuit with two directions learned from scratch, with no perturbation."
    table = pd.DataFrame(scores).rename(index=MEASURES).reset_index(names="Measure")
    return Section("directions", "The number of directions", text, figure, table)
