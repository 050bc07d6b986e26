"""Which regressors may predict a response. Model and baseline both know only what has happened by its event."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from protocols.runs.replays.conditions import has_stimulus
from protocols.runs.replays.record import Replay

BEFORE_CHOICE = ("rpe_stimulus", "value", "confidence", "belief", "p_last")
AFTER_CHOICE = ("chosen_value", "chosen_confidence", *BEFORE_CHOICE)
# The first is the one that theory names for the event. Of two that coincide, the earlier is kept.
MODEL = {"stimulus": BEFORE_CHOICE, "choice": AFTER_CHOICE, "outcome": ("rpe_outcome", *AFTER_CHOICE)}
MOST_LEVELS = 25


@dataclass(frozen=True, eq=False)
class Design:
    """``values`` has a row for each of the replay's trials. The lists name its columns.

    ``levels`` frees the baseline from being linear, by giving each stimulus its own mean and slopes.
    """

    values: pd.DataFrame
    model: list[str]
    baseline: list[str]
    levels: list[str]


def design_for(replay: Replay, event: str) -> Design:
    model = {name: replay.regressors[name].to_numpy(float) for name in MODEL[event]}
    model = {name: values for name, values in model.items() if np.isfinite(values).any()}
    baseline, levels = _task_regressors(replay.trials, len(replay.options), event)
    return Design(
        pd.DataFrame(model | baseline | levels, range(len(replay.trials))),
        *map(list, (model, baseline, levels)),
    )


def _task_regressors(trials: pd.DataFrame, options: int, event: str) -> tuple[dict, dict]:
    choice, reward = (trials[name].to_numpy(float) for name in ("choice", "reward"))
    baseline: dict[str, np.ndarray] = {}
    levels: dict[str, np.ndarray] = {}
    if event != "stimulus":
        for option in range(1, options):
            name = "choice" if options == 2 else f"choice_{option}"
            baseline[name] = np.where(np.isnan(choice), np.nan, choice == option)
    if event == "outcome":
        baseline["reward"] = reward
    if not has_stimulus(trials):
        return baseline, levels
    stimulus = trials["stimulus"].to_numpy(float)
    strength, side = np.abs(stimulus), np.where(choice == options - 1, 1, -1)
    baseline = {"stimulus": stimulus, "strength": strength} | baseline
    scaled = {}
    if event != "stimulus":
        baseline["stimulus_for_choice"], scaled["choice"] = stimulus * side, np.sign(stimulus) * side
    if event == "outcome":
        baseline |= {"reward_by_stimulus": reward * stimulus, "reward_by_strength": reward * strength}
        scaled["reward"] = reward
    distinct = np.unique(stimulus[np.isfinite(stimulus)])
    if 3 < len(distinct) <= MOST_LEVELS:
        levels = {f"level {k}": 1.0 * (stimulus == each) for k, each in enumerate(distinct)}
        for k, each in enumerate(np.unique(np.abs(distinct))):
            levels |= {
                f"{name} at strength {k}": values * (strength == each) for name, values in scaled.items()
            }
    return baseline, levels
