"""The limits on reaction times: the range that is kept, the deadline, and the window of lapses."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from populations.errors import InputError

LONGEST_RT, SHORTEST_WINDOW = 30.0, 2.0  # s
STRAY = 10  # times the median
MOST_STRAYS = 0.05  # of the trials; more are part of the distribution


@dataclass(frozen=True)
class Limits:
    """``deadline`` is in seconds, or names the column that holds it."""

    kept: tuple[float, float] | None
    longest: float | None
    deadline: float | str | None

    @classmethod
    def checked(cls, min_rt: float | None, max_rt: float | None, deadline: float | str | None) -> Self:
        low, high = min_rt or 0.0, LONGEST_RT if max_rt is None else max_rt
        if not 0 <= low < high <= LONGEST_RT:
            raise InputError(
                f"--min-rt and --max-rt are in seconds, from 0 to {LONGEST_RT:g} and in that order, not {low:g} "
                f"and {high:g}."
            )
        if deadline is not None and max_rt is not None:
            raise InputError(
                "--deadline counts slow trials as missed, and --max-rt leaves them out. Give one."
            )
        limits = cls(None if min_rt is None and max_rt is None else (low, high), max_rt, deadline)
        try:
            seconds = float(deadline)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            return limits
        return cls(limits.kept, max_rt, limits.checked_deadline(seconds))

    def checked_deadline(self, seconds: float) -> float:
        earliest = max(self.kept[0] if self.kept else 0, 0.1)
        if not earliest < seconds < LONGEST_RT:
            raise InputError(
                f"--deadline is in seconds, from {earliest:g} to {LONGEST_RT:g}, not {seconds:g}."
            )
        return seconds

    def window(self, asked: float | None, parts: Iterable[pd.DataFrame], deadlines: Iterable[float]) -> float:
        """The span of lapses, for these parts of the fitted and the test trials."""
        if latest := max(deadlines, default=0):
            # So that a lapse can be a miss, as it must where the evidence is strong.
            slowest, usual = latest + 0.01, min(2 * latest, LONGEST_RT)
        else:
            slowest = self.longest or max(slowest_ordinary(rows["rt"]) for rows in parts if len(rows))
            usual = float(np.ceil(slowest))
        if asked is None:
            return max(SHORTEST_WINDOW, usual)
        if not max(slowest, 0.1) <= asked <= LONGEST_RT:
            raise InputError(
                f"--window must reach the slowest trial or --max-rt, or pass --deadline ({slowest:g} s), and lie "
                f"from 0.1 to {LONGEST_RT:g} s, not {asked:g}. --max-rt leaves slow trials out."
            )
        return float(asked)


def slowest_ordinary(rt: pd.Series) -> float:
    """The slowest time, but for a few that lie far beyond the rest."""
    for fence in (min(STRAY * rt.median(), LONGEST_RT), LONGEST_RT):
        if (rt > fence).sum() <= max(MOST_STRAYS * len(rt), 1):
            return float(np.max(rt[rt <= fence].to_numpy(), initial=0))
    return float(rt.max())
