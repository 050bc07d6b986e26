"""Choices and reaction times of a run whose simulated time is real time, so that nothing is fitted."""

import numpy as np
import pandas as pd

from protocols.analysis.behaviour import Timing, rmse
from protocols.figures.behaviour import behaviour_figure
from protocols.runs.report import Section

SLOWING_COHERENCE = 0.128


def in_real_time(trials: pd.DataFrame) -> bool:
    """A circuit that counts no steps has none whose length could be fitted."""
    return "rt" in trials and "steps" not in trials


def behaviour_errors(model: pd.DataFrame, recorded: pd.DataFrame, ending: str = "") -> dict[str, float]:
    """RMSEs of accuracy and mean correct reaction time (s), at the coherences of both tables of `by_coherence`."""
    both = model.round({"coherence": 6}).merge(
        recorded.round({"coherence": 6}), on="coherence", suffixes=("_model", "")
    )
    return {
        f"accuracy_rmse{ending}": rmse(both["accuracy_model"], both["accuracy"]),
        f"rt_rmse{ending}": rmse(both["rt_correct_model"], both["rt_correct"]),
    }


def error_slowing(summary: pd.DataFrame) -> float:
    """The mean reaction time of errors less that of correct trials, at 12.8% (s)."""
    rows = summary[summary["coherence"].round(6) == SLOWING_COHERENCE]
    return float((rows["rt_error"] - rows["rt_correct"]).mean())


def real_time_section(model: pd.DataFrame, recorded: pd.DataFrame, name: str, remark: str) -> Section:
    accuracy, rt = behaviour_errors(model, recorded).values()
    text = "No step or delay is fitted here: the model's reaction times are its simulated times. "
    if np.isfinite(accuracy + rt):
        text += (
            f"At shared coherences the RMSE of accuracy is {accuracy:.3f}, and that of the mean correct "
            f"reaction time {1000 * rt:.0f} ms. "
        )
    else:
        text += "A score takes shared coherences, and a correct trial on both sides at each of them. "
    if np.isfinite(error_slowing(model) + error_slowing(recorded)):
        text += (
            f"At 12.8%, the mean reaction time of errors less that of correct trials is {_slowing(model)} in "
            f"the model, and {_slowing(recorded)} in the recording. "
        )
    if unanswered := model["no_response"].sum():
        text += f"The model's trials with no response, {unanswered:,} in all, are left out. "
    figure = behaviour_figure(model, recorded, Timing(1, 0), name)
    text = f"{text.strip()}\n\nBars are standard errors. {remark}"
    return Section("behaviour", "Choices and reaction times", text, figure)


def _slowing(summary: pd.DataFrame) -> str:
    row = summary[summary["coherence"].round(6) == SLOWING_COHERENCE].iloc[0]
    errors = round(row["trials"] * (1 - row["accuracy"]))
    return f"{1000 * error_slowing(summary):.0f} ms ({errors:,} error{'s' * (errors != 1)})"
