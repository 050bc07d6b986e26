"""Mean TD errors by condition, from any table of trials with `rpe_at_odour` and `rpe_at_reward`."""

import numpy as np
import pandas as pd

from protocols.tasks.designs import BLOCK_TRIALS, LARGE, PROBE_BLOCKS, SMALL, Design

SIZES = {"small": SMALL, "large": LARGE}
SEQUENCES = {f"{before}_{now}": (SIZES[before], SIZES[now]) for before in SIZES for now in SIZES}


def by_delay(trials: pd.DataFrame, design: Design, signal: str = "rpe") -> np.ndarray:
    """The error at each reward time; NaN for one that did not occur."""
    return trials.groupby("delay")[f"{signal}_at_reward"].mean().reindex(design.delays).to_numpy()


def by_last_reward(trials: pd.DataFrame) -> dict[str, dict[str, float]]:
    """The error at the odour by the last reward, and at the reward by the last reward and this one."""
    last, reward = trials["reward"].shift(), trials["reward"]
    return {
        "rpe_at_odour": {
            f"after_{name}": trials["rpe_at_odour"][last == size].mean() for name, size in SIZES.items()
        },
        "rpe_at_reward": {
            name: trials["rpe_at_reward"][(last == before) & (reward == now)].mean()
            for name, (before, now) in SEQUENCES.items()
        },
    }


def by_block_trial(trials: pd.DataFrame, signal: str = "rpe") -> dict[str, dict[str, np.ndarray]]:
    """For each event, and each last and present block, the error in each trial of the block (Fig 7C)."""
    last_block = trials["reward"].shift(BLOCK_TRIALS)
    return {
        event: {
            name: trials[(last_block == before) & (trials["reward"] == now)]
            .groupby("block_trial")[f"{signal}_at_{event}"]
            .mean()
            .reindex(range(1, BLOCK_TRIALS + 1))
            .to_numpy()
            for name, (before, now) in SEQUENCES.items()
        }
        for event in ("odour", "reward")
    }


def by_size(trials: pd.DataFrame) -> np.ndarray:
    """The error at reward (trial, size) in the first two trials of a block (S2 Fig).

    Trials after a small and after a large reward weigh the same, since rare sizes come with few of either.
    """
    after_large = trials["reward"].shift() > (SMALL + LARGE) / 2
    cases = trials.assign(after_large=after_large).iloc[1:].groupby(["block_trial", "reward", "after_large"])
    means = cases["rpe_at_reward"].mean().groupby(level=[0, 1]).mean().unstack()
    return means.reindex(index=[1, 2], columns=list(PROBE_BLOCKS)).to_numpy()
