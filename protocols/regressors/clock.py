"""Laying an animal's trials on its sessions' clocks, for the traces."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import counted

USUAL_RT, USUAL_DELAY, USUAL_PAUSE = 0.5, 0.3, 2.0  # s, where the table has no times
LEAD, TAIL = 8.0, 2.0  # s traced before a stimulus and after an outcome; a longer break leaves a gap
MOST_SAMPLES = 20_000_000


@dataclass(frozen=True, eq=False)
class Timetable:
    """Ticks for each row of a table. ``start`` is on the session's clock; the others count from it."""

    start: np.ndarray
    opening: np.ndarray
    response: np.ndarray
    feedback: np.ndarray
    length: np.ndarray


def with_times(trials: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The trials with all three events' times. What the table lacks is made up, and said to be."""
    blank = pd.Series(np.nan, trials.index)
    onset, response, feedback, rt = (
        trials.get(name, blank) for name in ("stimulus_time", "response_time", "feedback_time", "rt")
    )
    rt = (response - onset).fillna(rt)
    delay = (feedback - response).fillna(feedback - onset - rt)
    if rt[trials["responded"]].isna().any():
        notes.append(f"For the traces, a reaction time that is not given is {USUAL_RT:g} s.")
    if delay[trials["responded"]].isna().any():
        notes.append(f"For the traces, an outcome with no time comes {USUAL_DELAY:g} s after the response.")
    rt = rt.fillna(np.fmin(USUAL_RT, (feedback - onset) / 2))
    delay = delay.fillna(feedback - onset - rt).fillna(USUAL_DELAY)
    onset = onset.fillna(response - rt).fillna(feedback - delay - rt)
    if onset.isna().all():
        notes.append(
            f"The table has no times on a session's clock (--column onset=NAME), so the traces are on a made-up one, "
            f"with {USUAL_PAUSE:g} s between trials."
        )
        onset = (USUAL_PAUSE + rt + delay).groupby(_sittings(trials)).cumsum() - rt - delay
    elif (unknown := onset.isna()).any():
        raise InputError(
            f"Row {trials['row'][unknown].iloc[0]} has no time for any of its events "
            f"({counted(int(unknown.sum()), 'such row')}), so it cannot be traced. Leave such rows out with "
            "--without, or replay without --traces."
        )
    return trials.assign(stimulus_time=onset, response_time=onset + rt, feedback_time=onset + rt + delay)


def timetable(trials: pd.DataFrame, step: float, thinking: int) -> Timetable:
    """Each stimulus and outcome falls on its nearest tick. A choice is put earlier if the outcome leaves no room."""
    order = np.argsort(sittings := _sittings(trials), kind="stable")
    onset, response, feedback = (
        np.rint(trials[name].to_numpy()[order] / step)
        for name in ("stimulus_time", "response_time", "feedback_time")
    )
    feedback = np.maximum(feedback, onset + thinking + 2)
    response = np.clip(response, onset + thinking, feedback - 2)
    new_episode = np.diff(trials["episode"].to_numpy()[order], prepend=-1) != 0
    new_clock = (np.diff(sittings[order], prepend=-1) != 0) | (
        new_episode & (np.diff(onset, prepend=np.inf) <= 0)
    )
    following = np.where(np.append(new_clock[1:], True), np.inf, np.append(onset[1:], 0))
    if (early := np.flatnonzero(following <= feedback)).size:
        before, after = trials["row"].to_numpy()[order[[early[0], early[0] + 1]]]
        raise InputError(
            f"The stimulus of row {after} comes before the trial of row {before} has ended, in steps of {step:g} s. "
            "Check the times, name the column at which the clock restarts (--column session=NAME), or lower --step."
        )
    stop = np.minimum(following, feedback + 1 + round(TAIL / step))
    earliest = np.where(new_clock, np.minimum(onset, 0), np.append(0, stop[:-1]))
    start = np.maximum(earliest, onset - round(LEAD / step))
    if (samples := (stop - start).sum()) > MOST_SAMPLES:
        raise InputError(
            f"The traces would have {samples:,.0f} samples, and the limit is {MOST_SAMPLES:,}. Raise --step, or choose "
            "some sessions with --where."
        )
    back = np.argsort(order)
    ticks = (start, *(each - start for each in (onset, response, feedback, stop)))
    return Timetable(*(each.astype(np.int64)[back] for each in ticks))


def _sittings(trials: pd.DataFrame) -> np.ndarray:
    """A number for each subject and session."""
    keys = [name for name in ("subject", "session") if name in trials]
    return (
        trials.groupby(keys, sort=False, observed=True).ngroup().to_numpy()
        if keys
        else np.zeros(len(trials), int)
    )
