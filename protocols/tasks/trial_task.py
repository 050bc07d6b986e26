"""The base of every task: a one-unit state machine that counts trials and keeps their table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from textwrap import dedent
from typing import Any

import numpy as np
import pandas as pd

from circuits.recorder import Recorder
from circuits.spool import blocks
from circuits.standalone import Result
from circuits.world import World
from populations.errors import SimulationError
from populations.parameters import Parameters, parameter
from populations.part import Part
from populations.port import Port
from populations.tick import Stage
from protocols.analysis.long_tables import ROWS, joined
from protocols.tasks.perturbation import Perturbation

__all__ = ["Schedule", "TrialTask"]

MOST_TRIALS = 10**8

STATE = """
trial : 1
tick : 1        # ticks since this trial began
starts : 1
ends : 1
observing : 1
reward : 1
earned : 1      # the trial's rewards so far
action : 1      # what the circuit chose in the last tick
testing : 1
plasticity : 1
probing : 1     # traces are being recorded
rastering : 1   # spikes are being recorded
probed : 1      # ticks of traces so far
rastered : 1
raster_count : 1
now : 1         # seconds since the run began
start_time : 1
perturbed : 1   # some perturbation chose this trial
finished : 1
"""
# Brian2 turns a boolean factor into a branch, so what `is_opening_tick` multiplies is computed once a trial.
BEFORE_RULES = """
starts = ends
is_opening_tick = starts > 0
trial += starts
tick = (1 - starts) * (tick + 1)
testing = int(trial >= train_trials)
plasticity = (1 - testing) * (1 - annealing * trial / (train_trials + 1))
now = t / second
start_time += int(is_opening_tick) * (now - start_time)
"""
AFTER_RULES = """
earned = (1 - starts) * earned + reward
finished = ends * int(trial + 1 >= train_trials + test_trials)
wanted = testing * int(trial < train_trials + probe_trials) + (1 - testing) * int(trial < early_probes)
probing += int(is_opening_tick) * (wanted * int(probed < probe_steps) - probing)
shown = testing * int(trial < train_trials + raster_trials)
rastering += int(is_opening_tick) * (shown * int(rastered < raster_steps) - rastering)
probed += probing
rastered += rastering
raster_count += int(is_opening_tick) * rastering
"""


class RecordParameters(Parameters):
    probe_trials: int = parameter(
        2000, "The first test trials, whose traces are stored", ge=0, le=MOST_TRIALS
    )
    early_probes: int = parameter(
        0, "The first training trials, whose traces are stored", ge=0, le=MOST_TRIALS
    )
    probe_steps: int = parameter(500_000, "No new trial is traced after this many steps", ge=0, le=10**9)
    raster_trials: int = parameter(40, "The first test trials, whose spikes are stored", ge=0, le=MOST_TRIALS)
    raster_steps: int = parameter(
        20_000, "No new trial's spikes are stored after this many steps", ge=0, le=10**9
    )


class Schedule(Parameters):
    """How many trials run, and which are recorded. A protocol's settings inherit from this."""

    train_trials: int = parameter(20_000, "Trials with learning", ge=0, le=MOST_TRIALS)
    test_trials: int = parameter(10_000, "Trials that follow, with frozen weights", ge=1, le=MOST_TRIALS)
    annealing: float = parameter(0.0, "Share of every learning rate that fades out over training", ge=0, le=1)
    record: RecordParameters = RecordParameters()
    perturbations: tuple[Perturbation, ...] = parameter((), "Timed stimulation or silencing", max_length=100)


@dataclass(frozen=True)
class Pacing:
    """What electrodes and perturbations need to know of a trial's course."""

    tick: Port  # the circuit's own count, by which traces and a perturbation's window go
    outcome: Port  # 1 while the outcome is delivered
    traced: Port  # 1 if this tick is a row of the probes
    watched: Port  # 1 if this tick is a row of the time courses
    idle: Port | float = 0.0  # 1 while the circuit only waits
    pausing: Port | float = 0.0  # 1 between trials


class TrialTask(Part):
    """Runs ``rules`` once a tick, on the variables of `STATE`, of ``model`` and of ``values``.

    When the rules run, ``starts``, ``trial``, ``tick``, ``testing`` and ``action`` are up to date. They
    must set ``reward``, ``observing`` and ``ends``, and end every trial within ``longest`` ticks.
    Each variable in ``columns`` is stored once a trial, in its last tick.
    """

    def __init__(
        self,
        schedule: Schedule,
        model: str,
        rules: str,
        /,
        *,
        longest: int,
        columns: Sequence[str] = (),
        tables: Mapping[str, np.ndarray] | None = None,
        **values: Any,
    ) -> None:
        super().__init__("task", Stage.WORLD)
        self.schedule, self.longest = schedule, longest
        self.typical: float = longest  # ticks, for estimates of size
        self.trials = schedule.train_trials + schedule.test_trials
        self.unit = self.group(
            "unit",
            1,
            STATE + model,
            trial=-1,
            ends=1,
            train_trials=schedule.train_trials,
            test_trials=schedule.test_trials,
            annealing=schedule.annealing,
            **dict(schedule.record),
            **values,
        )
        self.variables = [name for name in self.unit.equations.names if name not in values]
        for name, rows in (tables or {}).items():
            self.table(self.unit, name, rows)
        self.update(self.unit, BEFORE_RULES + dedent(rules).strip() + AFTER_RULES)
        self.world = World(
            **{
                name: self.port(name)
                for name in ("reward", "action", "starts", "ends", "observing", "plasticity")
            }
        )
        self.pacing = Pacing(self.port("tick"), self.world.ends, self.port("probing"), self.port("probing"))
        logged = {name: self.port(name) for name in ("start_time", "tick", "earned", *columns)}
        if schedule.perturbations:
            logged["perturbed"] = self.port("perturbed")
        self.log = self.add(Recorder(logged, gate=self.world.ends, name="trial_log"))

    def port(self, variable: str) -> Port:
        return Port(self.unit, variable)

    def act_on(self, action: Port) -> None:
        """Close the loop: the next tick's rules see this tick's choice as ``action``."""
        hand = self.group("hand", 1, chosen=action, action=self.world.action)
        self.update(hand, "action = chosen", Stage.RECORDING)

    def rastered_trials(self, result: Result) -> np.ndarray:
        """The trials whose spikes were stored."""
        return self.schedule.train_trials + np.arange(int(result[self.port("raster_count")][0]))

    def skipped_seconds(self, result: Result) -> float:
        """How far the run's clock was ahead of Brian2's while spikes and time courses were stored."""
        return 0.0

    def raster_window(self, result: Result) -> np.ndarray:
        """When the storing of spikes began and ended (s). Empty if it never began."""
        start = self.log.read(result)["start_time"][self.rastered_trials(result)[:1]]
        seconds = result[self.port("rastered")][0] * result[Port(self.clock, "dt")][0]
        return np.concatenate([start, start + seconds]).round(9)

    def _with_events(self, table: pd.DataFrame, result: Result, blank: int = 0) -> pd.DataFrame:
        """Add `rt` and the times of the events, for a task whose last tick delivers a choice's outcome at once.

        The stimulus comes after ``blank`` ticks.
        """
        step = result[Port(self.clock, "dt")][0]
        stimulus, feedback = table["start_time"] + blank * step, table["stop_time"] - step
        response = feedback.where(table["choice"].notna())
        times = {"stimulus_time": stimulus, "response_time": response, "feedback_time": feedback}
        rt = step * ((response - stimulus) / step).round()
        return table.assign(**{name: each.round(9) for name, each in times.items()}, rt=rt.round(9))

    def trial_table(self, result: Result) -> pd.DataFrame:
        """One row a trial: `trial`, `phase`, the task's columns, `reward`, `start_time` and `stop_time` (s)."""
        log = self.log.read(result)
        if (ran := log["tick"].size) != self.trials:
            raise SimulationError(
                f"Only {ran:,} of {self.trials:,} trials ran: the task's rules let a trial last more "
                f"than {self.longest:,} ticks."
            )
        return joined(
            self._finished(self._rows(dict(zip(log, columns, strict=True)), number * ROWS, result), result)
            for number, columns in enumerate(zip(*(blocks(each, ROWS) for each in log.values()), strict=True))
        )

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        """A task's own changes to a block of the table's rows, which spare it a copy of the whole table."""
        return table

    def _rows(self, log: dict[str, np.ndarray], first: int, result: Result) -> pd.DataFrame:
        start, ticks, earned = log.pop("start_time"), log.pop("tick") + 1, log.pop("earned")
        if "perturbed" in log:
            log["perturbed"] = log["perturbed"].astype(int)
        trial = first + np.arange(start.size)
        phase = pd.Categorical.from_codes(
            (trial >= self.schedule.train_trials).astype("int8"), ["train", "test"]
        )
        stop = start + ticks * result[Port(self.clock, "dt")]
        times = {"start_time": start.round(9), "stop_time": stop.round(9)}
        return pd.DataFrame({"trial": trial, "phase": phase, **log, "reward": earned, **times}, copy=False)
