"""A lasting change in how MT answers the dots."""

from typing import Self

from pydantic import model_validator

from populations.parameters import Parameters, parameter
from populations.part import Part
from populations.port import Port
from populations.tick import Stage
from protocols.tasks.trial_task import MOST_TRIALS


class Retuning(Parameters):
    trial: int | None = parameter(
        None, "First trial with MT's new tuning; never if none", ge=0, le=MOST_TRIALS
    )
    reverse: bool = parameter(True, "The two pools then swap their preferred directions")
    gain: float = parameter(1.0, "All their rates are then multiplied by this", ge=0.01, le=100)

    @model_validator(mode="after")
    def _has_a_trial(self) -> Self:
        if self.trial is None and (self.gain != 1 or not self.reverse):
            raise ValueError("give retune.trial, the trial from which the change holds")
        return self


class Retuner(Part):
    """Stands between a task and MT, which takes its ``direction`` and ``modulation``."""

    def __init__(self, retuning: Retuning, *, trial: Port, direction: Port) -> None:
        super().__init__("retuner", Stage.WORLD)
        unit = self.group(
            "unit",
            1,
            "driven : 1\nmodulation : 1",
            trial=trial,
            direction=direction,
            first=retuning.trial,
            swaps=retuning.reverse,
            gain=retuning.gain,
        )
        self.update(
            unit,
            """
            changed = int(trial >= first)
            driven = abs(direction - changed * swaps)
            modulation = 1 + changed * (gain - 1)
            """,
        )
        self.direction, self.modulation = Port(unit, "driven"), Port(unit, "modulation")
