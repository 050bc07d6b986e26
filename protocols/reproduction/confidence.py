"""The circuit's confidence beside people's reports."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from populations.parameters import Level
from protocols.comparison.confidence import EFFECTS, compare_with_people, confidence_trials
from protocols.recordings import hellmann
from protocols.reproduction.claims import Claim, Criterion, above, at_least, below, spread
from protocols.reproduction.study import SEEDS, Lab, Study
from protocols.runs.record import Run

# Errors at the stronger coherences are rare, so more trials are traced than by default.
TRACED = {"test_trials": 40_000, "record.probe_trials": 40_000, "record.probe_steps": 2_000_000}
LEVELS: tuple[Level, ...] = ("rate", "spiking")
DIRECTIONS = {
    "coherence_correct": above(0),
    "coherence_error": above(0),
    "outcome": above(0),
    "time": below(0),
}


def ratings(lab: Lab) -> Iterator[Claim]:
    scores: dict[str, list[dict[str, Any]]] = {level.capitalize(): [] for level in LEVELS}
    for level in LEVELS:
        for seed in SEEDS:
            (run,) = lab.runs("random-dots", TRACED, level=level, seeds=[seed])
            scores[level.capitalize()].append(
                compare_with_people(run).metrics | {"by_time": _share_by_time(run)}
            )
            if (level, seed) == (LEVELS[0], SEEDS[0]):
                lab.picture(run, "confidence", "dots-confidence", "Confidence beside people's ratings.")

    def values(key: str) -> dict[str, list[float]]:
        return {name: [each[key] for each in found] for name, found in scores.items()}

    people = hellmann.SUMMARY.tables()["effects"].set_index("effect")

    def effect(name: str, criterion: Criterion, note: str) -> Claim:
        slope, low, high = people.loc[name]
        return Claim(
            "recording",
            "",
            f"Effect on confidence. {EFFECTS[name]}",
            f"Hellmann et al.'s people: {slope:.2f} SD (95% interval {low:.2f} to {high:.2f})",
            criterion,
            values(f"confidence_{name}"),
            note,
            unit="SD",
            see="dots-confidence",
        )

    for name, criterion in DIRECTIONS.items():
        yield effect(name, criterion, "Only the direction is judged. Nothing is fitted.")
    by_time, ceiling = values("by_time"), scores["Rate"][0]["confidence_r2_ceiling"]
    yield effect(
        "coherence_equal_time",
        Criterion(*people.loc["coherence_equal_time", ["low", "high"]].round(2)),
        "The size is judged. The circuit chooses as its belief meets a falling bound, so the time all but fixes that "
        f"belief: its share of the variance is {spread(by_time['Rate'])} at the rate level, and "
        f"{spread(by_time['Spiking'])} with spikes.",
    )
    yield Claim(
        "recording",
        "",
        "Mean confidence by coherence, outcome and reaction time, held-out R²",
        f"The same people. One half of their trials reaches {ceiling:.2f} on the other",
        at_least(0.75),
        values("confidence_r2"),
        "A gain and an offset are fitted to the other half. For the reason above, the circuit's confidence depends too "
        "much on time and too little on coherence.",
        see="dots-confidence",
    )


def _share_by_time(run: Run) -> float:
    """The share of the variance of confidence that the number of samples explains."""
    trials = confidence_trials(run)
    return float(
        np.var(trials.groupby("steps")["confidence"].transform("mean")) / np.var(trials["confidence"])
    )


STUDIES = (Study("dots-confidence", "whole_loop", ratings),)
