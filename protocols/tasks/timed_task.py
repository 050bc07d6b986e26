"""A choice in real time: the periods of a trial, around a circuit that only works while it decides."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from circuits.spool import blocks
from circuits.standalone import Result
from circuits.world import TimedWorld
from populations.errors import InputError
from populations.parameters import parameter
from populations.phasic_dopamine import Moments, PhasicDopamineParameters
from protocols.tasks.periods import Periods
from protocols.tasks.trial_task import MOST_TRIALS, Pacing, RecordParameters, Schedule, TrialTask

# `place` and the names that end in `_at` count ticks of real time from the start of the trial.
STATE = """
watched : 1     # this trial runs through all its periods
watched_ticks : 1
origin : 1      # ticks of real time before this trial
place : 1
closed : 1      # the choice is made, or the trial was cut
closed_at : 1   # until then, the same as place
circuit_tick : 1
choice : 1      # -1 until there is one
payoff : 1
resting : 1
observed : 1    # the stimulus is reaching the senses
traced : 1
idle : 1
pausing : 1
real_time : 1
announces : 1
stepping : 1
pays : 1
signalling : 1
concludes : 1
holding : 1
"""
BEFORE_CHOICE = """
courses_wanted = int(trial < train_trials + course_trials and watched_ticks < probe_steps)
spikes_wanted = int(trial < train_trials + raster_trials and rastered < raster_steps)
watched += int(is_opening_tick) * (testing * int(courses_wanted + spikes_wanted > 0) - watched)
watched_ticks += watched
origin += int(is_opening_tick) * int(trial > 0) * (closed_at + tail)
place = starts * (1 - watched) * zero_at + (1 - starts) * (place + 1)
closed *= 1 - starts
closed_at = closed * closed_at + (1 - closed) * place
circuit_tick = clip(closed_at - zero_at, 0, inf)
asked = (1 - closed) * int(place > zero_at)
"""
AFTER_CHOICE = """
choice = closes * answer + closed * choice - (1 - closed - closes)
payoff = closes * outcome + closed * payoff
closed += closes
is_past_closing = closed > 0
since = place - closed_at
last_read = watched * (wait + window - 1)
stepping = asked - closes
announces = watched * int(place == announce_at)
pays = int(is_past_closing) * int(since == watched * wait)
signalling = int(is_past_closing) * int(since >= watched * wait and since <= last_read)
concludes = int(is_past_closing) * int(since == last_read)
holding = int(is_past_closing) * int(since < last_read)
ends = int(is_past_closing) * int(since >= watched * (tail - 1))
resting = int(place <= zero_at) + int(is_past_closing) * int(since > last_read)
observing = int(not is_past_closing) * int(place >= sensed_at)
observed = int(watched == 0 or (place >= sensed_at and since < lingering))
reward = stepping * sample_reward + pays * payoff
traced = int(place == zero_at) + stepping + concludes
idle = 1 - int(place == zero_at) - stepping - signalling
pausing = int(is_past_closing) * int(since >= tail - pause)
start_time = origin * dt / second
real_time = (origin + place) * dt / second
now = (origin + closed_at + closed * to_feedback) * dt / second
"""
# A trial's probes have one row for each of the circuit's ticks, however long it waits.
COUNT_ROWS = """
traced *= probing
probed -= probing - traced
"""


class TimedRecordParameters(RecordParameters):
    course_trials: int = parameter(
        1000, "The first test trials, whose time courses are stored through all periods", ge=0, le=MOST_TRIALS
    )


class TimedSchedule(Schedule):
    record: TimedRecordParameters = TimedRecordParameters()
    timing: Periods = Periods()


class TimedTask(TrialTask):
    """Periods are rounded to whole ticks. In a trial whose spikes or time courses are stored, they all run.

    Any other trial has only the circuit's ticks, and the clock jumps: tick 0, a tick for each sample, and
    one for the outcome. Tick 0 is the first to show the stimulus, or with ``blank`` the last before it.

    ``rules`` see ``asked``, which is 1 if the last tick's action counts, and ``circuit_tick``. They set
    ``closes`` to 1 when the deciding is over, and then the ``answer`` (-1 for none) and its ``outcome``.
    """

    world: TimedWorld

    def __init__(
        self,
        schedule: TimedSchedule,
        model: str,
        rules: str,
        /,
        *,
        step: float,
        dopamine: PhasicDopamineParameters,
        blank: bool,
        most_samples: int,
        sample_reward: float = 0.0,
        columns: Sequence[str] = (),
        tables: Mapping[str, np.ndarray] | None = None,
        **values: Any,
    ) -> None:
        ticks = {name: round(seconds / step) for name, seconds in schedule.timing}
        latency, _, window = dopamine.ticks(step)
        if schedule.timing.feedback < dopamine.latency + dopamine.window - 1e-9:
            raise InputError(
                f"timing.feedback is {schedule.timing.feedback:g} s, and must hold the dopamine response: "
                f"dopamine.latency and dopamine.window come to {dopamine.latency + dopamine.window:g} s."
            )
        # Rounding must leave room for the response, and for a blank tick.
        ticks["feedback"] = max(ticks["feedback"], latency + window)
        ticks["fixation"] = max(ticks["fixation"], blank - ticks["targets"] - ticks["latency"])
        sensed_at = ticks["fixation"] + ticks["targets"] + ticks["latency"]
        zero_at, to_feedback = sensed_at - blank, ticks["motor_delay"] + ticks["feedback_delay"]
        tail = to_feedback + ticks["feedback"] + ticks["pause"]
        super().__init__(
            schedule,
            STATE + model,
            BEFORE_CHOICE + rules + AFTER_CHOICE,
            longest=zero_at + most_samples + 1 + tail,
            columns=(*columns, "closed_at"),
            tables=tables,
            sensed_at=sensed_at,
            zero_at=zero_at,
            # The value of a trial is known from its start, unless it takes the stimulus to tell it.
            announce_at=min(latency, zero_at) if blank else zero_at,
            lingering=max(ticks["motor_delay"] + ticks["latency"], 1),
            to_feedback=to_feedback,
            wait=to_feedback + latency,
            window=window,
            tail=tail,
            pause=ticks["pause"],
            sample_reward=sample_reward,
            **values,
        )
        self.update(self.unit, COUNT_ROWS)
        self._ticks, self._step = ticks, step
        moments = Moments(*map(self.port, Moments.__dataclass_fields__))
        self.world = TimedWorld(
            **vars(self.world) | {"starts": self.port("resting"), "ends": moments.concludes},
            moments=moments,
            step=step,
        )
        self.pacing = Pacing(
            *map(self.port, ("circuit_tick", "signalling", "traced", "watched", "idle", "pausing"))
        )
        self.real_time = self.port("real_time")

    def skipped_seconds(self, result: Result) -> float:
        log, first = self.log.read(result), self.schedule.train_trials
        ticks = first + sum(each.sum() for each in blocks(log["tick"][:first]))
        return float(log["start_time"][first] - ticks * self._step)

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        """Adds `rt` and the times of the events. A trial with no choice has no response, but has its feedback."""
        table, ticks = super()._finished(table, result), self._ticks
        stimulus = ticks["fixation"] + ticks["targets"]
        response = table.pop("closed_at") + ticks["motor_delay"]
        feedback = response + ticks["feedback_delay"]
        answered = table["choice"] >= 0
        events = {
            "stop_time": feedback + ticks["feedback"],
            "targets_time": ticks["fixation"],
            "stimulus_time": stimulus,
            "response_time": response.where(answered),
            "feedback_time": feedback,
        }
        return table.assign(
            choice=table["choice"].where(answered).astype("Int64"),
            **{name: (table["start_time"] + self._step * at).round(9) for name, at in events.items()},
            rt=(self._step * (response - stimulus)).where(answered).round(9),
        )
