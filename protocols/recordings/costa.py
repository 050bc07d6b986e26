"""Monkeys on a two-armed bandit with one reversal in each block, as distributed with Trepka et al. 2021."""

import numpy as np
import pandas as pd
from scipy.io import loadmat

from protocols.analysis.choices import choice_tables
from protocols.recordings.datasets import data_file
from protocols.recordings.summaries import Summary

__all__ = ["read_costa_trials"]

NAME = "costa-reversal"


def read_costa_trials() -> pd.DataFrame:
    """1,106 blocks of 80 trials: `block`, `condition` (80/20 or 70/30), `choice` and `better` (0 or 1), `rewarded`.

    `p_better` and `p_worse` are the two options' probabilities of reward. The file's `hr_side` marks each
    reversal one trial after the rewards show it, so `better` changes one trial earlier than that.
    """
    blocks = loadmat(data_file(NAME, "all_stats_costa.mat"), simplify_cells=True)["all_stats"]
    lengths = [block["c"].size for block in blocks]
    choice, rewarded = (np.concatenate([block[name] for block in blocks]) for name in ("c", "r"))
    better = np.concatenate([np.append(block["hr_side"][1:], block["hr_side"][-1]) for block in blocks])
    high, low = (
        np.array([(block["rewardprob"].max(), block["rewardprob"].min()) for block in blocks]).round(6).T
    )
    conditions = [f"{100 * first:.0f}/{100 * second:.0f}" for first, second in zip(high, low, strict=True)]
    return pd.DataFrame(
        {
            "block": np.repeat(np.arange(len(blocks)), lengths),
            "condition": np.repeat(conditions, lengths),
            "choice": (choice > 0).astype(int),
            "rewarded": rewarded.astype(int),
            "better": (better > 0).astype(int),
            "p_better": np.repeat(high, lengths),
            "p_worse": np.repeat(low, lengths),
        }
    )


SUMMARY = Summary(NAME, lambda: choice_tables(read_costa_trials(), options=2))
read_trials = read_costa_trials
