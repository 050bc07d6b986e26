"""The striatum as radial basis functions over beliefs, with learned centres (Rao 2010, Eq. 7)."""

import numpy as np
from brian2 import Clock

from populations.basis import UNGATED, Basis
from populations.errors import InputError
from populations.parameters import Level, PoolParameters, parameter
from populations.population import Population
from populations.port import Port, link
from populations.tick import Stage

__all__ = ["StriatumParameters", "StriatumRBF"]

UNITS = """
distance : 1          # squared distance from the preferred belief, over sigma^2
response : 1
pull : 1              # slope of the last tick's value along this unit's log response
gate : integer (constant)
"""


class StriatumParameters(PoolParameters):
    explicit: int = parameter(1, "Neurons of each pool that are simulated one by one", ge=0, le=10**6)
    peak_rate: float = parameter(50.0, "Rate at an activity of 1", unit="spikes/s", gt=0, le=1000)
    normalise: bool = parameter(False, "Lateral inhibition makes the activities sum to 1")
    centre_rate: float = parameter(
        0.0, "Learning rate of the belief points", source="Rao 2010, alpha_2", ge=0
    )


class StriatumRBF(Population):
    """One channel for each unit of ``basis``. ``centres`` is the matrix (inputs, units) of belief points."""

    def __init__(
        self,
        parameters: StriatumParameters | None = None,
        *,
        basis: Basis,
        belief: Port,
        time: Port | None = None,
        level: Level = "rate",
        lesion: float = 0.0,
        name: str = "striatum",
        clock: Clock | None = None,
    ) -> None:
        self.parameters = parameters = parameters or StriatumParameters()
        if belief.size != len(basis.centres):
            raise InputError(
                f"The basis takes {len(basis.centres)} inputs, but the belief has {belief.size}."
            )
        if basis.gates.max() >= (time.size if time else 0):
            raise InputError(
                f"The basis needs {basis.gates.max() + 1} time cells; pass their output as 'time'."
            )
        super().__init__(
            name,
            Stage.STRIATUM,
            basis.units,
            UNITS,
            pool=parameters,
            gain=parameters.peak_rate,
            level=level,
            lesion=lesion,
            clock=clock,
            gate=np.maximum(basis.gates, 0),
            gated=basis.gates != UNGATED,
        )
        self._belief = belief
        self.synapses = self.project(
            "input",
            belief.group,
            self.units,
            f"""
            centre : 1
            distance_post = precision * ({belief.variable}_pre - centre)**2 : 1 (summed)
            """,
            centre=basis.centres,
            precision=basis.precision,
        )
        self.centres = self.weights["centres"] = self.matrix(self.synapses, "centre")
        response = "response = exp(-clip(distance, 0, 600))"
        if time:
            link(self.units, "time_cell", time, index="gate")
            response += " * (gated * time_cell + (1 - gated))"
        if parameters.normalise:
            self.update(self.units, response)
            self.inhibition = self.group("inhibition", 1, "total : 1")
            self.project("pooling", self.units, self.inhibition, "total_post = response_pre : 1 (summed)")
            link(self.units, "total", Port(self.inhibition, "total"))
            self.emit("activity = response * (1 / clip(total, 1e-300, inf))")
        else:
            self.emit(f"{response}\nactivity = response")

    def learn_centres(
        self, *, teaching: Port, value_weights: Port, value: Port, ends: Port | float = 0.0
    ) -> None:
        """Eq. 7: dopamine moves each belief point along the gradient of the last tick's value."""
        memory = self.group(
            "memory",
            self._belief.size,
            "remembered : 1",
            belief=self._belief,
        )
        lesson = self.group("lesson", 1, "change : 1", teaching=teaching, rate=self.parameters.centre_rate)
        link(self.synapses, "remembered", Port(memory, "remembered"), index="_presynaptic_idx")
        link(self.synapses, "change", Port(lesson, "change"))
        self.update(lesson, "change = rate * teaching", Stage.PLASTICITY)
        self.update(
            self.synapses,
            "centre += change * pull_post * 2 * precision * (remembered - centre)",
            Stage.PLASTICITY,
        )
        marks = self.group(
            "marks",
            self.channels,
            pull=Port(self.units, "pull"),
            expected=self.expected,
            weight=value_weights,
            value=value,
            ends=ends,
        )
        # Under normalisation a unit gains activity at the others' expense, so its weight counts against the mean.
        advantage = "(weight - value)" if self.parameters.normalise else "weight"
        self.update(marks, f"pull = (1 - ends) * {advantage} * expected", Stage.ELIGIBILITY)
        self.update(memory, "remembered = belief", Stage.ELIGIBILITY)
        self.guard(
            self.centres, 1e3, "The striatal belief points diverged. Lower their learning rate (centre_rate)."
        )
