"""Roitman & Shadlen 2002: two monkeys on the reaction-time dots task, and 54 of their LIP neurons."""

import numpy as np
import pandas as pd
from scipy.io import loadmat

from protocols.analysis.activity import SpikeTrains
from protocols.analysis.behaviour import by_coherence
from protocols.analysis.lip import lip_tables
from protocols.analysis.lip_neurons import neuron_tables
from protocols.recordings.datasets import data_file
from protocols.recordings.neurons import Neurons
from protocols.recordings.summaries import Summary

__all__ = ["read_roitman_lip", "read_roitman_trials"]

NAME = "roitman2002"
UNIT, COHERENCE, TARGET, CORRECT, DOTS_ON, SACCADE = 0, 2, 4, 5, 6, 7  # columns of `x`
BEFORE_DOTS, AFTER_SACCADE = 0.1, 0.3  # s of spikes in the file


def read_roitman_trials() -> pd.DataFrame:
    """6,149 trials: `subject` (B or N), `coherence`, `choice` (0 is into the response field), `correct`, `rt` (s)."""
    table = pd.read_csv(data_file(NAME, "roitman_rts.csv"))
    return pd.DataFrame(
        {
            "subject": table["monkey"].map({1: "B", 2: "N"}),
            "coherence": table["coh"],
            "choice": table["trgchoice"].astype(int) - 1,
            "correct": table["correct"].astype(int),
            "rt": table["rt"],
        }
    )


def read_roitman_lip() -> tuple[pd.DataFrame, SpikeTrains]:
    """The same trials in another order, each with one neuron's spikes, timed from the onset of the dots.

    `toward` says whether the saccade went into that neuron's response field.
    """
    file = loadmat(data_file(NAME, "T1RT.mat"))
    columns = file["x"].astype(float).T
    trials = pd.DataFrame(
        {
            "unit": columns[UNIT].astype(int),
            "coherence": columns[COHERENCE] / 1000,
            "toward": columns[TARGET] == 1,
            "correct": columns[CORRECT].astype(int),
            "rt": (columns[SACCADE] - columns[DOTS_ON]) / 1000,
        }
    )
    # The times are unsigned integers, and would wrap around if subtracted as they are.
    cells = zip(file["s"].ravel(), columns[DOTS_ON], strict=True)
    return trials, SpikeTrains([(np.ravel(times).astype(float) - onset) / 1000 for times, onset in cells])


def read_neurons() -> Neurons:
    trials, spikes = read_roitman_lip()
    trains = trials[["unit", "toward"]].assign(first=-BEFORE_DOTS, last=trials["rt"] + AFTER_SACCADE)
    events = pd.DataFrame({"stimulus": 0.0, "response": trials["rt"]})
    return Neurons.of("lip", trials, events, trains.assign(trial=trials.index, source=trials.index), spikes)


def _summarise() -> dict[str, pd.DataFrame]:
    trials = read_roitman_trials()
    even = trials.groupby(["subject", "coherence"]).cumcount() % 2 == 0
    return {
        "behaviour": by_coherence(trials),
        "behaviour_fitted": by_coherence(trials[even]),
        "behaviour_scored": by_coherence(trials[~even]),
        **lip_tables(*read_roitman_lip()),
    }


SUMMARY = Summary(NAME, _summarise)
NEURONS = Summary(NAME, lambda: neuron_tables(*read_roitman_lip()), "neurons")
read_trials = read_roitman_trials
