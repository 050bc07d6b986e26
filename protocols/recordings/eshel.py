"""Eshel et al. 2016: 40 identified dopamine neurons of mice, given rewards of seven sizes with or without a cue."""

import numpy as np
import pandas as pd
from scipy.io import loadmat

from protocols.analysis.activity import SpikeTrains
from protocols.analysis.reward_size import BASELINE, EDGES, RESPONSE, reward_tables
from protocols.recordings.datasets import data_file, find_dataset
from protocols.recordings.neurons import Neurons
from protocols.recordings.summaries import Summary

__all__ = ["read_eshel"]

NAME = "eshel2016"
SIZES = np.array([0.1, 0.3, 1.2, 2.5, 5, 10, 20])  # µl; trial types 1-7 without a cue, and 8-14 with one
DELAY = 1.5  # s from the cue to the reward. The files hold no reward times; the responses show this one.


def read_eshel() -> tuple[pd.DataFrame, SpikeTrains]:
    """One row for each `unit` and rewarded trial, and one spike train for each unit.

    The columns are `cued`, `size` (µl), the `onset` of the trial and the `time` of the reward (s). Trials
    after a unit's last spike are left out: one neuron's recording ends before its session does.
    """
    tables, trains = [], []
    for unit, name in enumerate(sorted(each for each in find_dataset(NAME).files if each.endswith(".mat"))):
        file = loadmat(data_file(NAME, name), simplify_cells=True)
        spikes = np.asarray(file["responses"]["spike"], dtype=float) / 1000
        kind, onset = (np.asarray(file["events"][column], dtype=float) for column in ("trialType", "odorOn"))
        rewarded = (kind >= 1) & (kind <= 2 * SIZES.size)
        cued, size = np.divmod(kind[rewarded].astype(int) - 1, SIZES.size)
        onset = onset[rewarded] / 1000
        table = pd.DataFrame(
            {
                "unit": unit,
                "cued": cued == 1,
                "size": SIZES[size],
                "onset": onset,
                "time": onset + DELAY * cued,
            }
        )
        tables.append(table[table["time"] + RESPONSE <= spikes.max()])
        trains.append(spikes)
    return pd.concat(tables, ignore_index=True), SpikeTrains(trains)


def read_neurons() -> Neurons:
    trials, spikes = read_eshel()
    events = pd.DataFrame({"stimulus": trials["onset"].where(trials["cued"]), "feedback": trials["time"]})
    ends = np.array([each[-1] for each in spikes.times])[trials["unit"]]
    trains = trials[["unit"]].assign(
        trial=trials.index,
        source=trials["unit"],
        first=trials["onset"] - BASELINE,
        last=np.minimum(trials["time"] + EDGES[-1], ends),
    )
    return Neurons.of("dopamine", trials[["unit", "cued", "size"]], events, trains, spikes)


def _summarise(events: pd.DataFrame, spikes: SpikeTrains) -> dict[str, pd.DataFrame]:
    tables = reward_tables(events, spikes)
    return tables | {"averages": tables["averages"].round({"rate": 2})}


def _summarise_halves() -> dict[str, pd.DataFrame]:
    """A model may be tuned to the even-numbered units. The odd ones are held out."""
    events, spikes = read_eshel()
    return {
        f"{name}_{half}": table
        for parity, half in enumerate(("fitted", "scored"))
        for name, table in _summarise(events[events["unit"] % 2 == parity], spikes).items()
    }


SUMMARY = Summary(NAME, lambda: _summarise(*read_eshel()))
HALVES = Summary(NAME, _summarise_halves, "halves")
