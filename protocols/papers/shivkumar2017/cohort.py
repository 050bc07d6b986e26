"""All the models of a run, taken through its conditions one by one."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.papers.shivkumar2017.players import CIRCUITS, MODELS, Knowledge, Sessions, new_player
from protocols.papers.shivkumar2017.settings import BanditSettings
from protocols.runs.memory import require_memory
from protocols.runs.rig import Rig
from protocols.tasks.bandit import Bandit

BYTES_PER_TRIAL = 30  # of one animal, with the copies that averaging and storing make


class Cohort:
    """``animals`` counts one model's animals over all conditions, so that a request too large is refused at once.

    The ``example`` is the model whose first animal fills the trial table: a circuit, if one runs.
    """

    def __init__(self, settings: BanditSettings, rig: Rig, animals: int) -> None:
        self.settings, self.rig = settings, rig
        self.example = example_model(settings)
        trials = settings.train_trials + settings.test_trials
        if not trials:
            raise InputError("There are no trials to run: raise train_trials or test_trials.")
        if self.example not in CIRCUITS and (rig.start_weights is not None or settings.perturbations):
            raise InputError(
                "Stored weights and perturbations need a circuit: add modular or single to models."
            )
        require_memory({"animals or train_trials": BYTES_PER_TRIAL * trials * animals * len(settings.models)})
        self.players = {
            model: new_player(model, settings, rig, model == self.example) for model in models_of(settings)
        }

    def play(
        self, condition: str, bandit: Bandit, animals: int, told: Knowledge | None = None
    ) -> dict[str, Sessions]:
        """Each model's training trials. All trials are stored in the traces, under ``animals/<condition>``."""
        for model in sorted(self.players, key=lambda model: model != self.example):
            self.players[model].prepare(bandit, told)
        learning = {}
        with self.rig.progress(f"Running {condition}", animals * len(self.players)) as advance:
            done = count(1)
            for model, player in self.players.items():
                sessions = player.play(bandit, animals, after_each=lambda: advance(next(done)))
                for name, values in vars(sessions).items():
                    self.rig.traces.add(f"animals/{condition}/{model}/{name}", values)
                learning[model] = training_part(sessions, self.settings)
        return learning

    @property
    def trials(self) -> pd.DataFrame:
        return self.players[self.example].trials


def models_of(settings: BanditSettings) -> list[str]:
    return [model for model in MODELS if model in settings.models]


def example_model(settings: BanditSettings) -> str:
    return next((model for model in CIRCUITS if model in settings.models), models_of(settings)[0])


def training_part(sessions: Sessions, settings: BanditSettings) -> Sessions:
    return replace(
        sessions, **{name: each[:, : settings.train_trials] for name, each in vars(sessions).items()}
    )


def stored_sessions(
    traces: Mapping[str, np.ndarray], condition: str, settings: BanditSettings
) -> dict[str, Sessions]:
    """What `Cohort.play` returned, from a run's traces."""
    return {
        model: training_part(
            Sessions(*(traces[f"animals/{condition}/{model}/{name}"] for name in Sessions.__annotations__)),
            settings,
        )
        for model in models_of(settings)
    }


def share(events: np.ndarray) -> float:
    """The mean of (animal, trial) events; NaN if there are none."""
    return float(events.mean()) if events.size else np.nan


def share_sem(events: np.ndarray) -> float:
    """The standard error of that mean, over animals."""
    return float(pd.Series(events.mean(axis=1)).sem()) if events.size else np.nan


def share_metrics(
    correct: Mapping[str, np.ndarray], name: str = "share_correct"
) -> dict[str, dict[str, float]]:
    return {
        name: {model: share(each) for model, each in correct.items()},
        f"{name}_sem": {model: share_sem(each) for model, each in correct.items()},
    }
