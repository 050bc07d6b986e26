"""The groups of trials that a replay's figures average over."""

import numpy as np
import pandas as pd

MOST_LEVELS = 12
RECENT = 4  # trials


def levels(values: pd.Series, most: int = MOST_LEVELS) -> pd.Series:
    """``values`` if few are distinct, and otherwise the mean of each one's quantile."""
    if values.nunique() <= most:
        return values
    return values.groupby(pd.qcut(values, most, labels=False, duplicates="drop")).transform("mean")


def outcomes(trials: pd.DataFrame) -> dict[str, pd.Series]:
    """The trials with a response, the better outcomes first."""
    reward = trials["reward"].where(trials["choice"].notna())
    if reward.min() <= 0 or reward.nunique() < 2:
        return {"Rewarded": reward > 0, "Not rewarded": reward <= 0}
    return {"Larger reward": reward > reward.mean(), "Smaller reward": reward <= reward.mean()}


def has_stimulus(trials: pd.DataFrame) -> bool:
    return "stimulus" in trials and trials["stimulus"].nunique() > 1


def expectation(trials: pd.DataFrame, most: int = MOST_LEVELS) -> tuple[pd.Series, str]:
    """What should make a subject expect reward, and its name: a strong stimulus, or else recent rewards."""
    if has_stimulus(trials):
        return levels(trials["stimulus"].abs(), most), "Stimulus strength"
    name, better = next(iter(outcomes(trials).items()))
    by_episode = better.astype(float).groupby(trials["episode"].to_numpy())
    recent = np.sum([by_episode.shift(lag) for lag in range(1, RECENT + 1)], axis=0)
    return pd.Series(recent, trials.index), f"{name}, of the last {RECENT} trials"
