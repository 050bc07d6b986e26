"""Measures of a binary dots run, from its trials and its traced ticks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from circuits.spool import release
from protocols.analysis.behaviour import by_coherence
from protocols.analysis.long_tables import filtered, joined, row_blocks, traced_blocks
from protocols.runs.record import Run, Traces

WINDOW = 500  # steps of reward that Fig 4 sums
ONSET_STEPS = 10  # samples that count as the response to the motion


def traced_ticks(trials: pd.DataFrame, probe: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """One row for each traced tick of those ``trials`` that were answered, with the trial's columns.

    `left`, `true` and `chosen` are the beliefs in direction 0, in the motion's, and in the one chosen in the end.
    `to_outcome` is 0 in a trial's last tick, and -1 when it chooses.
    """
    columns = {
        name: probe[name] for name in ("trial", "tick", "value", "dopamine", "easy_belief") if name in probe
    }

    def described(ticks: pd.DataFrame, answered: pd.DataFrame) -> pd.DataFrame:
        ticks = ticks.reset_index(names="row").merge(answered.astype({"choice": int}))
        belief, row = probe["belief"], ticks["row"].to_numpy(int)
        ticks = ticks.assign(
            left=belief[row, 0],
            true=belief[row, ticks["direction"]],
            chosen=belief[row, ticks["choice"]],
            to_outcome=ticks["tick"] - ticks["steps"] - 1,
        )
        release(belief)
        return ticks

    trials = trials[["trial", "coherence", "direction", "choice", "correct", "steps"]]
    return joined(described(*each) for each in traced_blocks(pd.DataFrame(columns, copy=False), trials))


def choices(ticks: pd.DataFrame) -> pd.DataFrame:
    return filtered(ticks, lambda rows: rows["to_outcome"] == -1)


def before_correct_choice(ticks: pd.DataFrame) -> pd.Series:
    """Which ticks are those of a correct trial, up to its choice."""
    return (ticks["correct"] == 1) & (ticks["to_outcome"] < 0)


def behaviour_table(test: pd.DataFrame, cut_at_chance: bool = False) -> pd.DataFrame:
    """As `by_coherence`. With ``cut_at_chance``, `trials` and `accuracy` take in the cut trials, as half correct."""
    table = by_coherence(test, "steps")
    if not cut_at_chance:
        return table
    scores = _scores(test, cut_at_chance).groupby(test["coherence"])
    return table.assign(
        trials=scores.size().to_numpy(),
        accuracy=scores.mean().to_numpy(),
        accuracy_sem=scores.sem().to_numpy(),
    )


def _scores(test: pd.DataFrame, cut_at_chance: bool) -> pd.Series:
    return test["correct"].astype(float).where(test["choice"].notna(), 0.5 if cut_at_chance else np.nan)


def scores_cuts(run: Run) -> bool:
    """Only `known-coherence` can, and its older run folders lack the parameter."""
    return run.parameters.get("cut_scoring") == "chance"


def behaviour_metrics(test: pd.DataFrame, ticks: pd.DataFrame, cut_at_chance: bool = False) -> dict[str, Any]:
    table = behaviour_table(test, cut_at_chance)
    return {
        "reward_per_trial": test["reward"].mean(),
        "accuracy": _scores(test, cut_at_chance).mean(),
        "mean_steps": test["steps"].mean(),
        "cut_trials": test["choice"].isna().sum(),
        "belief_at_choice": choices(ticks)["chosen"].mean(),
        "coherences": table["coherence"].tolist(),
        "accuracy_by_coherence": table["accuracy"].tolist(),
        "mean_steps_correct": table["rt_correct"].tolist(),
    }


def actions_before(trials: pd.DataFrame) -> pd.Series:
    """The paper's clock at the start of each trial: every sample and every choice is one time step."""
    return (trials["steps"] + 1).cumsum() - (trials["steps"] + 1)


def recent_reward(trials: pd.DataFrame, sample_reward: float) -> pd.Series:
    """Fig 4: the reward of the last 500 time steps, at up to 4,000 times."""
    steps = trials["steps"].to_numpy()
    ends, totals = np.cumsum(steps + 1), np.cumsum(trials["reward"].to_numpy())
    if not ends.size:
        return pd.Series(dtype=float)

    def earned(time: np.ndarray) -> np.ndarray:
        done = np.searchsorted(ends, time, side="right")
        return np.append(0, totals)[done] + sample_reward * (time - np.append(0, ends)[done])

    time = np.unique(np.geomspace(1, ends[-1], 4000).round().astype(int))
    return pd.Series(earned(time) - earned(np.maximum(time - WINDOW, 0)), time)


def dopamine_responses(ticks: pd.DataFrame) -> pd.DataFrame:
    """The table of trials that `protocols.analysis.difficulty` takes, with TD errors as the responses.

    The response to the stimulus is the sum over the first samples, up to the choice.
    """
    sums = [
        rows["dopamine"]
        .where(rows["tick"].between(1, ONSET_STEPS) & (rows["to_outcome"] < 0), 0)
        .groupby(rows["trial"])
        .sum()
        for rows in row_blocks(ticks)
    ]
    stimulus = pd.concat(sums).groupby(level=0).sum()
    last = filtered(ticks, lambda rows: rows["to_outcome"] == 0).set_index("trial")
    return pd.DataFrame(
        {
            "strength": last["coherence"],
            "rewarded": last["correct"] == 1,
            "stimulus": stimulus,
            "outcome": last["dopamine"],
        }
    )


def onset_errors(ticks: pd.DataFrame, samples: int = 30) -> pd.DataFrame:
    """The TD error as (correct trial, sample). It is NaN once a trial has chosen."""
    during = filtered(ticks, lambda rows: before_correct_choice(rows) & (rows["tick"] <= samples))
    return during.pivot(index="trial", columns="tick", values="dopamine").reindex(
        columns=range(1, samples + 1)
    )


def store_table(traces: Traces, folder: str, table: pd.DataFrame) -> None:
    for name, column in table.items():
        traces.add(f"{folder}/{name}", column.to_numpy())


def restore_table(traces: Traces, folder: str) -> pd.DataFrame:
    return pd.DataFrame(traces.under(folder))
