"""How often a sure target is taken, and how accurate the other choices are, from a table of trials."""

import numpy as np
import pandas as pd

from protocols.analysis.curves import means_by

CONDITIONS = ["duration", "coherence"]


def opt_out_curves(trials: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """By these columns: the share of offers that were taken (`sure`), and the accuracy of the other choices.

    That is `forced` where there was no offer, and `waived` where there was. Each has a standard error.
    """
    offered, sure, correct = trials["offered"] == 1, trials["sure"] == 1, trials["correct"]
    measures = {
        "sure": trials["sure"].where(offered),
        "forced": correct.where(~offered),
        "waived": correct.where(offered & ~sure),
    }
    return means_by(trials[by], trials["choice"].notna(), measures)


def waiving_advantage(trials: pd.DataFrame) -> float:
    """Accuracy with the sure target waived, less that with none offered at the same duration and coherence.

    Pooled accuracies would differ merely because easy trials are waived more. At 0% there is nothing to know.
    """
    chosen = trials[trials["choice"].notna() & (trials["sure"] == 0) & (trials["coherence"] > 0)]
    forced = chosen["correct"].where(chosen["offered"] == 0)
    expected = forced.groupby([chosen[name] for name in CONDITIONS]).transform("mean")
    return float((chosen["correct"] - expected)[chosen["offered"] == 1].mean())


def sure_change(trials: pd.DataFrame, column: str) -> float:
    """The share of offers taken at the largest value of ``column``, less that at the smallest."""
    shares = opt_out_curves(trials, [column])["sure"]
    return float(shares.iloc[-1] - shares.iloc[0]) if len(shares) > 1 else np.nan
