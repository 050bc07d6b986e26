"""Sessions that a circuit plays by itself, from known parameters."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from protocols.regressors.player import Player, brief_script
from protocols.tasks.replay import OWN_CHOICE

CONTRASTS = (-1, -0.5, -0.25, -0.12, 0, 0.12, 0.25, 0.5, 1)
CHANCES = 0.8, 0.2  # that the better and the other arm pay
HAZARD = 0.04
AMOUNTS = 4 / 3, 2 / 3  # for a correct choice of the richer and the other side


def play_sessions(
    player: Player, parameters: Mapping[str, float], sessions: int, trials: int, seed: int
) -> pd.DataFrame:
    """A two-armed bandit that reverses at random; or, if the learner sees a stimulus, a task of contrasts.

    In that one, one side pays twice as much as the other throughout a session.
    """
    random, size = np.random.default_rng(seed), sessions * trials
    session = np.arange(size) // trials
    if player.learner.sees_stimulus:
        stimulus = random.choice(CONTRASTS, size)
        right = np.where(stimulus == 0, random.random(size) < 0.5, stimulus > 0)[:, None] == np.arange(2)
        payoff = right * np.where(random.integers(2, size=(sessions, 1))[session] == np.arange(2), *AMOUNTS)
    else:
        stimulus, better = np.zeros(size), np.cumsum(random.random(size) < HAZARD)[:, None] % 2
        payoff = (random.random((size, 2)) < np.where(better == np.arange(2), *CHANCES)).astype(float)
    script = brief_script(np.arange(size) % trials == 0, stimulus, np.full(size, OWN_CHOICE), payoff)
    choice = player.play(script, parameters, seed=seed)[0]["choice"].astype(int)
    table = pd.DataFrame(
        {
            "session": session + 1,
            "stimulus": stimulus,
            "choice": choice,
            "reward": payoff[np.arange(size), choice],
        }
    )
    return table if player.learner.sees_stimulus else table.drop(columns="stimulus")
