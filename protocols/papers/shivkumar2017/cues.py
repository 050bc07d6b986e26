"""The settings, the task and the measures of `cue-choice`."""

from collections.abc import Mapping
from itertools import combinations
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from populations.parameters import parameter
from protocols.papers.shivkumar2017.players import Sessions
from protocols.papers.shivkumar2017.settings import (
    FAST_ACTION_RATE,
    MOST_ANIMALS,
    BanditSettings,
    Probability,
    distinct,
)
from protocols.tasks.bandit import Bandit
from protocols.tasks.trial_task import MOST_TRIALS

Shapes = Annotated[tuple[Probability, ...], Field(min_length=2, max_length=10), AfterValidator(distinct)]


class CueSettings(BanditSettings):
    train_trials: int = parameter(200, "Trials with learning", source="Shivkumar 2017", ge=0, le=MOST_TRIALS)
    animals: int = parameter(100, "Independent animals of each model", ge=1, le=MOST_ANIMALS)
    probabilities: Shapes = parameter((0, 1 / 3, 2 / 3, 1), "Each shape's probability of reward")
    late_trials: int = parameter(50, "The last training trials, which are scored apart", ge=1, le=MOST_TRIALS)
    action_rate: float = parameter(FAST_ACTION_RATE, "Learning rate of the action values", ge=0)

    @property
    def late(self) -> slice:
        return slice(max(self.train_trials - self.late_trials, 0), self.train_trials)

    @property
    def pairs(self) -> np.ndarray:
        """The two shapes of each state."""
        return np.array(list(combinations(range(len(self.probabilities)), 2)))

    def bandit(self) -> Bandit:
        displays = np.eye(len(self.probabilities))[self.pairs].sum(axis=1)
        return Bandit.of(MOST_TRIALS, [self.probabilities], displays=displays)


def choice_by_ratio(sessions: Sessions, settings: CueSettings) -> pd.Series:
    """How often a shown shape was chosen in the late trials, by P1 / (P1 + P2), with P1 its own probability."""
    probability = np.array(settings.probabilities)[settings.pairs]
    ratio = (probability / probability.sum(axis=1, keepdims=True)).round(9)
    state, choice = (each[:, settings.late].ravel() for each in (sessions.state, sessions.choice))
    chosen = pd.Series((settings.pairs[state] == choice[:, None]).ravel())
    return chosen.groupby(ratio[state].ravel()).mean().reindex(np.unique(ratio))


def formed_maps(traces: Mapping[str, np.ndarray], settings: CueSettings) -> tuple[np.ndarray, np.ndarray]:
    """The example animal's first module: each state's striosome, and Eq. 17 as (striosome, unit, action)."""
    strio = traces["weights/strio/centres"].T[: settings.strio.units]
    matri = traces["weights/matri/centres"].T[: settings.strio.units * settings.matri.units]
    winners = ((settings.bandit().displays[:, None] - strio) ** 2).sum(axis=2).argmin(axis=1)
    distance = ((matri[:, None] - np.eye(len(settings.probabilities))) ** 2).sum(axis=2)
    tuning = np.exp(-distance / settings.matri.width**2)
    return winners, tuning.reshape(settings.strio.units, settings.matri.units, -1)


def map_metrics(traces: Mapping[str, np.ndarray], settings: CueSettings) -> dict[str, float]:
    """How many striosomes the states use, and the mean summed activity of inner and of rim Matri-SOM units."""
    if "weights/strio/centres" not in traces:
        return {}
    winners, tuning = formed_maps(traces, settings)
    used = np.unique(winners)
    inner = np.zeros((settings.matri.rows, settings.matri.columns), dtype=bool)
    inner[1:-1, 1:-1] = True
    combined = tuning[used].sum(axis=2).mean(axis=0)
    return {
        "striosomes_used": used.size,
        "centre_activity": combined[inner.ravel()].mean() if inner.any() else np.nan,
        "surround_activity": combined[~inner.ravel()].mean(),
    }
