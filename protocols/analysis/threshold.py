"""Whether LIP reaches one rate before the saccade, whatever the coherence and the reaction time."""

import numpy as np
import pandas as pd

from protocols.analysis.activity import Activity, aligned_average
from protocols.analysis.lip import AFTER_DOTS, BIN, averaged_trials

WINDOW = (-0.1, -0.05)  # s from the saccade
SHORTEST_RT = 0.45  # s; in faster trials the rate has hardly left its dip
RT_EDGES = np.arange(4, 11) / 10  # s
FEWEST_TRAINS = 10  # for a mean


def rate_before_saccade(trials: pd.DataFrame, activity: Activity, by: str) -> pd.DataFrame:
    """The `rate` and its `sem` from 100 to 50 ms before the saccade, for each `toward` and value of ``by``."""
    centres = trials[["rt"]].to_numpy(float) + np.mean(WINDOW)
    rates = trials.assign(rate=activity.rate(trials.index.to_numpy(), centres, WINDOW[1] - WINDOW[0])[:, 0])
    table = rates.groupby([by, "toward"])["rate"].agg(rate="mean", sem="sem", trials="size").reset_index()
    return table[table["trials"] >= FEWEST_TRAINS].reset_index(drop=True)


def convergence(trials: pd.DataFrame, activity: Activity) -> pd.DataFrame:
    """`rate_before_saccade` by coherence, in correct trials and all at 0% that last 450 ms or more."""
    kept = averaged_trials(trials)
    return rate_before_saccade(kept[kept["rt"] >= SHORTEST_RT - 1e-9], activity, "coherence")


def spread(table: pd.DataFrame, toward: bool) -> float:
    """The standard deviation across coherences of a table of `convergence` (spikes/s)."""
    return float(table["rate"][table["toward"] == toward].std())


def threshold_tables(trials: pd.DataFrame, activity: Activity) -> dict[str, pd.DataFrame]:
    """`convergence`; and by `rt_group`, the middle of 100 ms of reaction times, the same rate and its approach."""
    kept = averaged_trials(trials)
    middles = ((RT_EDGES[1:] + RT_EDGES[:-1]) / 2).round(9)
    groups = pd.cut(kept["rt"] + 1e-9, RT_EDGES, right=False, labels=middles).astype(float)
    kept = kept.assign(rt_group=groups)[groups.notna()]
    curves = [
        aligned_average(
            activity,
            rows.index,
            BIN * np.arange(-int((middle - AFTER_DOTS) / BIN + 1e-9), 1),
            event=rows["rt"],
            valid_from=AFTER_DOTS,
        ).assign(rt_group=middle)
        for middle, rows in kept[kept["toward"].astype(bool)].groupby("rt_group")
        if len(rows) >= FEWEST_TRAINS
    ]
    columns = ["rt_group", "time", "rate"]
    return {
        "convergence": convergence(trials, activity),
        "by_rt": rate_before_saccade(kept, activity, "rt_group"),
        "approach": pd.concat(curves, ignore_index=True)[columns]
        if curves
        else pd.DataFrame(columns=columns),
    }
