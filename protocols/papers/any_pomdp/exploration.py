"""What keeps the actor trying every action early in training, and makes it settle late."""

from populations.part import Part
from populations.port import Port
from populations.tick import Stage
from protocols.tasks.trial_task import TrialTask

TURNING_POINT = 0.75  # share of training


class Exploration(Part):
    """``pressure`` falls in a line from ``first``, through 0 at `TURNING_POINT`, and fades with plasticity."""

    def __init__(self, first: float, task: TrialTask) -> None:
        super().__init__("exploration", Stage.PLASTICITY)
        schedule = self.group(
            "schedule",
            1,
            "pressure : 1",
            first=first,
            **{name: task.port(name) for name in ("trial", "train_trials", "plasticity")},
        )
        self.update(
            schedule, f"pressure = first * plasticity * (1 - trial / ({TURNING_POINT} * (train_trials + 1)))"
        )
        self.pressure = Port(schedule, "pressure")
