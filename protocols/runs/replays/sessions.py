"""Parting a replay's trials into sessions, and into the stretches that share a clock."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from protocols.runs.replays.columns import EVENTS


def numbered(trials: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """A number from 0, in order of appearance, for each combination of those ``columns`` that exist."""
    present = [name for name in columns if name in trials]
    if not present:
        return np.zeros(len(trials), dtype=int)
    return trials.groupby(present, sort=False, dropna=False, observed=True).ngroup().to_numpy()


def clock_columns(trials: pd.DataFrame) -> list[str]:
    """The columns that tell one clock from another: subject, session and, if times start again at each, block."""
    columns = [name for name in ("subject", "session") if name in trials]
    event = next((name for name in EVENTS if name in trials), None)
    if event and "block" in trials:
        known = trials[trials[event].notna()]
        if (known[event].groupby(numbered(known, columns)).diff() <= 0).any():
            columns.append("block")
    return columns


def clocks(trials: pd.DataFrame) -> np.ndarray:
    return numbered(trials, clock_columns(trials))


def named(trials: pd.DataFrame, position: int, columns: Sequence[str]) -> str:
    """Such as "subject 3, session 12", of the trial at ``position``."""
    values = {name: trials[name].iloc[position] for name in columns if name in trials}
    return ", ".join(
        f"{name} {value:.15g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in values.items()
    )


def rows_by_number(numbers: np.ndarray, count: int) -> list[np.ndarray]:
    """The positions at which ``numbers`` is 0, is 1, and so on."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.cumsum(np.bincount(numbers, minlength=count))[:-1])
