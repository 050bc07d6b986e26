"""How dopamine responses depend on the strength of a stimulus and on the outcome, in a model or in animals.

A table of trials has `strength` (coherence or contrast), `rewarded`, and the responses at `stimulus` and `outcome`.
"""

import numpy as np
import pandas as pd
from scipy.stats import linregress

EVENTS = ("stimulus", "outcome")
OUTCOMES = {True: "rewarded", False: "error"}


def by_strength(trials: pd.DataFrame) -> pd.DataFrame:
    """The mean of each response and its standard error, for each `rewarded` and `strength`."""
    groups = trials.groupby(["rewarded", "strength"])[list(EVENTS)]
    return (
        pd.concat([groups.mean(), groups.sem().add_suffix("_sem")], axis=1)
        .assign(trials=groups.size())
        .reset_index()
    )


def effects(trials: pd.DataFrame) -> pd.DataFrame:
    """The `size` of each `effect`, and its `sem`: over subjects if there is a `subject` column, else over trials.

    `stimulus_slope_rewarded` and its like are slopes over strength. `stimulus_gap` and `outcome_gap` are
    rewarded trials less errors of the same strength, averaged over strengths.
    """
    if "subject" in trials:
        each = pd.concat([effects(rows.drop(columns="subject")) for _, rows in trials.groupby("subject")])
        return each.groupby("effect", sort=False)["size"].agg(size="mean", sem="sem").reset_index()
    found, table = [], by_strength(trials)
    rewarded, errors = (table[table["rewarded"] == flag].set_index("strength") for flag in OUTCOMES)
    for event in EVENTS:
        for flag, name in OUTCOMES.items():
            found.append((f"{event}_slope_{name}", *_slope(trials[trials["rewarded"] == flag], event)))
        variance = (rewarded[f"{event}_sem"] ** 2 + errors[f"{event}_sem"] ** 2).dropna()
        gap = (rewarded[event] - errors[event])[variance.index]
        found.append((f"{event}_gap", gap.mean(), np.sqrt(variance.mean() / max(len(variance), 1))))
    return pd.DataFrame(found, columns=["effect", "size", "sem"])


def directions(table: pd.DataFrame) -> pd.Series:
    """For a table of `effects`: 1 or -1 where the effect exceeds two standard errors, else 0."""
    clear = table["size"].abs() > 2 * table["sem"] + 1e-9
    return np.sign(table["size"]).where(clear, 0).astype(int)


def _slope(trials: pd.DataFrame, event: str) -> tuple[float, float]:
    if len(trials) < 3 or trials["strength"].nunique() < 2:
        return np.nan, np.nan
    line = linregress(trials["strength"], trials[event])
    return line.slope, line.stderr
