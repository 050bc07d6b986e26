"""Hellmann, Zehetleitner & Rausch 2023: twelve people who gave the dots' direction and their confidence at once."""

import pandas as pd

from protocols.analysis.confidence import CELL, confidence_effects, confidence_means
from protocols.recordings.datasets import data_file, find_dataset
from protocols.recordings.summaries import Summary

NAME = "hellmann2023"
UP = "nach oben"


def read_trials() -> pd.DataFrame:
    """19,200 trials. `direction` and `choice` are 1 for up, `rt` is in s, and `confidence` runs from −1 to 1."""
    file = pd.read_csv(data_file(NAME, find_dataset(NAME).table))
    return pd.DataFrame(
        {
            "subject": file["participant"],
            "session": file["session"],
            "coherence": file["coherence"],
            "direction": (file["stimulus"] == UP).astype(int),
            "choice": (file["response"] == UP).astype(int),
            "correct": file["correct"],
            "rt": file["rt"],
            "confidence": file["Rating"],
        }
    )


def _summarise() -> dict[str, pd.DataFrame]:
    """The halves are each person's alternate trials at each coherence."""
    trials = read_trials()
    second = trials.groupby(["subject", "coherence"]).cumcount() % 2 == 1
    return {
        "effects": confidence_effects(trials),
        "cells_fitted": confidence_means(trials[~second], CELL),
        "cells_scored": confidence_means(trials[second], CELL),
        "outcome_scored": confidence_means(trials[second], ["coherence", "correct"]),
        "speed_scored": confidence_means(trials[second], ["coherence", "speed"]),
    }


SUMMARY = Summary(NAME, _summarise)
