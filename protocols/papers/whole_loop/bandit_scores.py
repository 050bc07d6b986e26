"""Scores of a bandit run, from its trial table alone."""

import pandas as pd

from protocols.analysis.choices import choice_statistics, pooled_rate
from protocols.analysis.long_tables import tested

LAST_TRIALS = 20  # of a block, by which the circuit should have found the better arm


def bandit_statistics(trials: pd.DataFrame) -> pd.DataFrame:
    """`choice_statistics` of the test trials. They are one session, since nothing marks a new block."""
    test = tested(trials)
    return choice_statistics(
        test.assign(block=0, condition="", rewarded=test["reward"] > 0, choice=test["choice"].astype(float))
    )


def bandit_metrics(trials: pd.DataFrame, block_trials: int) -> dict[str, float]:
    """``trials`` is the whole run. A block that the run's end cuts short may have none of its last trials."""
    scored = (trials["phase"] == "test") & trials["choice"].notna()
    late = trials.groupby("block").cumcount() >= block_trials - LAST_TRIALS
    good = trials["choice"].astype(float) == trials["better"]
    statistics = bandit_statistics(trials)
    return {
        "share_better": good[scored & late].mean(),
        "share_better_overall": good[scored].mean(),
        "win_stay": pooled_rate(statistics, "win_stay"),
        "lose_switch": pooled_rate(statistics, "lose_switch"),
        "reward_per_trial": trials["reward"][trials["phase"] == "test"].mean(),
    }
