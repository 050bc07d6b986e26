"""The base of tasks whose trials pass in real time, a fraction of a millisecond at a step."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from brian2 import Synapses

from circuits.standalone import Result
from populations.nuclei.neuron import LONGEST_STEP
from populations.nuclei.nucleus import Spiking
from populations.parameters import Parameters, parameter
from populations.part import assign
from protocols.tasks.perturbation import Perturbation
from protocols.tasks.trial_task import MOST_TRIALS, Pacing, RecordParameters, Schedule, TrialTask

MOST_LIVE_TRIALS = 10**6

STATE = """
clock : 1       # seconds since the trial began, in the middle of this step
stop : 1        # when the trial ends and the pause begins, on that clock
paced : 1       # ticks on the clock of a perturbation's window
in_outcome : 1
idle : 1
pausing : 1
"""
BEFORE = "clock = (tick + 0.5) * dt / second\n"
AFTER = """
pausing = int(clock > stop)
ends = int(clock + dt / second > stop + pause)
"""


class SpikeRecord(Parameters):
    raster_trials: int = parameter(
        1500, "The first test trials, whose spikes are stored", ge=0, le=MOST_TRIALS
    )


class LiveSchedule(Parameters):
    """How many trials run, and which are recorded. The settings of a `lif` protocol inherit from this."""

    train_trials: int = parameter(300, "Trials with learning", ge=0, le=MOST_LIVE_TRIALS)
    test_trials: int = parameter(600, "Trials that follow, with frozen weights", ge=1, le=MOST_LIVE_TRIALS)
    annealing: float = parameter(0.0, "Share of every learning rate that fades out over training", ge=0, le=1)
    step: float = parameter(LONGEST_STEP, "Time step of the neurons", unit="s", ge=1e-5, le=LONGEST_STEP)
    record: SpikeRecord = SpikeRecord()
    perturbations: tuple[Perturbation, ...] = parameter((), "Timed stimulation or silencing", max_length=100)


class LiveTask(TrialTask):
    """``rules`` read `clock`, and set `reward`, `stop` and the rest of `STATE` but `pausing`.

    A trial lasts ``longest`` seconds at most and ``typical`` as a rule, and then comes the ``pause``.
    """

    def __init__(
        self,
        schedule: LiveSchedule,
        model: str,
        rules: str,
        /,
        *,
        pause: float,
        longest: float,
        typical: float,
        columns: Sequence[str] = (),
        **values: Any,
    ) -> None:
        record = RecordParameters(
            probe_trials=0, raster_trials=schedule.record.raster_trials, raster_steps=10**9
        )
        shared = {
            name: getattr(schedule, name)
            for name in ("train_trials", "test_trials", "annealing", "perturbations")
        }
        super().__init__(
            Schedule(**shared, record=record),
            STATE + model,
            BEFORE + rules.strip() + AFTER,
            longest=int((longest + pause) / schedule.step) + 10,
            columns=("stop", *columns),
            pause=pause,
            **values,
        )
        self.step, self.typical = schedule.step, (typical + pause) / schedule.step
        never = self.port("probing")
        self.pacing = Pacing(
            self.port("paced"), self.port("in_outcome"), never, never, self.port("idle"), self.port("pausing")
        )

    def listen(self, source: Spiking, variables: Sequence[str], jump: float, gate: str = "1") -> None:
        """At each spike of a channel of ``source``, add ``jump`` a neuron to that channel's one of ``variables``."""
        code = "\n".join(
            f"{name}_post += jump * {gate} * int(channel == {k})" for k, name in enumerate(variables)
        )
        synapses = Synapses(
            source.neurons,
            self.unit,
            "jump : 1 (shared, constant)\nchannel : integer (constant)",
            on_pre=code,
            clock=self.clock,
            name=f"{self.name}_{variables[0]}_counter",
            namespace={},
        )
        neurons = np.arange(source.channels * source.size)
        synapses.connect(i=neurons, j=0 * neurons)
        assign(synapses, {"jump": jump / source.size, "channel": neurons // source.size})
        self.add(synapses)

    def on_grid(self, seconds: Any) -> Any:
        """Events take effect at the nearest step."""
        return (np.round(seconds / self.step) * self.step).round(9)

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        """`stop_time` is where the pause begins."""
        table = super()._finished(table, result)
        table["stop_time"] = self.on_grid(table["start_time"] + table.pop("stop"))
        return table
