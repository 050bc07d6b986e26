"""Weights as they change over training."""

from collections.abc import Mapping
from math import ceil

from circuits.recorder import Recorder
from circuits.standalone import Result
from populations.part import Part
from populations.port import Port
from populations.tick import Stage
from protocols.runs.traces import Traces
from protocols.tasks.trial_task import TrialTask


class WeightHistory(Part):
    """Takes ``weights`` at the start of every so many trials, from the first to the first test trial.

    There are about ``snapshots`` of them in ``trials`` of training.
    """

    def __init__(self, task: TrialTask, weights: Mapping[str, Port], trials: int, snapshots: int) -> None:
        super().__init__("weight_history", Stage.RECORDING)
        timer = self.group(
            "timer",
            1,
            "due : 1\ndone : 1",
            done=-1,
            every=max(ceil(trials / snapshots), 1),
            **{name: task.port(name) for name in ("starts", "trial", "train_trials")},
        )
        self.update(
            timer,
            """
            done += starts
            due = starts * int(trial == train_trials or (trial < train_trials and done % every == 0))
            """,
        )
        self._weights = weights
        self._recorder = self.add(
            Recorder({"trials": Port(timer, "done"), **weights}, gate=Port(timer, "due"), name="snapshots")
        )

    def store(self, result: Result, traces: Traces) -> None:
        """As ``history/NAME``, with the number of trials before each snapshot in ``history/trials``."""
        for name, rows in self._recorder.read(result).items():
            port = self._weights.get(name)
            traces.add(f"history/{name}", [port.unflatten(row) for row in rows] if port else rows)
