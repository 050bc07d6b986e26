"""Lak et al. 2020: dopamine photometry of five mice that report the side of a grating of varying contrast."""

import pandas as pd

from protocols.analysis.difficulty import by_strength, effects
from protocols.recordings.datasets import data_file
from protocols.recordings.summaries import Summary

__all__ = ["read_lak_trials"]

NAME = "lak2020"


def read_lak_trials() -> pd.DataFrame:
    """15,275 trials: `subject`, `strength` (unsigned contrast), `rewarded`, and responses at `stimulus` and `outcome`.

    The responses are z-scores, so 0 is not the baseline. Both reward sizes count as rewarded.
    """
    table = pd.read_csv(data_file(NAME, "Lak20_dopamine_data.csv"))
    return pd.DataFrame(
        {
            "subject": table["animal"],
            "strength": table["stimulus"].abs(),
            "rewarded": table["outcome"] > 0,
            "stimulus": table["stimresponse"],
            "outcome": table["outcomeresponse"],
        }
    )


def _summarise() -> dict[str, pd.DataFrame]:
    trials = read_lak_trials()
    return {"responses": by_strength(trials), "effects": effects(trials)}


SUMMARY = Summary(NAME, _summarise)
read_trials = read_lak_trials
