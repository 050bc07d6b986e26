"""The striatum as radial basis functions over beliefs, with learned centres (Rao 2010, Eq. 7)."""

import numpy as np
from brian2 import Clock, NeuronGroup

from populations.basis import UNGATED, Basis
from populations.errors import InputError
from populations.parameters import Level, PoolParameters, parameter
from populations.population import Population
from populations.port import Port, link
from populations.tick import Stage

__all__ = ["StriatumParameters", "StriatumRBF"]

TUNED = "exp(-clip(distance, 0, 600))"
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
    """One channel for each unit of ``basis``. ``centres`` is the matrix (inputs, units) of belief points.

    If a basis is crossed with time and its points do not learn, ``centres`` holds each point once.
    """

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
        factors = [Port(self.units, "response")]
        if time and basis.copies == time.size > 1 and not parameters.centre_rate:
            factors = [self._cross(basis, time), time]
        else:
            self._tune(self.units, basis.centres, basis.precision)
            response = TUNED
            if time:
                link(self.units, "time_cell", time, index="gate")
                response += " * (gated * time_cell + (1 - gated))"
            self.update(self.units, f"response = {response}")
        if parameters.normalise:
            self._normalise(factors)
        else:
            self.emit("activity = response")

    def _tune(self, target: NeuronGroup, centres: np.ndarray, precision: np.ndarray) -> None:
        self.synapses = self.project(
            "input",
            self._belief.group,
            target,
            f"""
            centre : 1
            distance_post = precision * ({self._belief.variable}_pre - centre)**2 : 1 (summed)
            """,
            centre=centres,
            precision=precision,
        )
        self.centres = self.weights["centres"] = self.matrix(self.synapses, "centre")

    def _cross(self, basis: Basis, time: Port) -> Port:
        """Units that differ only in their time cell share one computation of their tuning to belief."""
        points = basis.units // basis.copies
        tuning = self.group("tuning", points, "distance : 1\ntuned : 1")
        self._tune(tuning, basis.centres[:, :points], basis.precision[:, :points])
        self.update(tuning, f"tuned = {TUNED}")
        crossing = self.project(
            "crossing", time.group, tuning, pairs=np.divmod(np.arange(basis.units), points)
        )
        link(crossing, "response", Port(self.units, "response"), index="_idx")
        self.update(crossing, f"response = tuned_post * {time.variable}_pre")
        return Port(tuning, "tuned")

    def _normalise(self, factors: list[Port]) -> None:
        """The responses are all the products of ``factors``, so their sum is the product of the factors' sums."""
        sums = [f"sum{number}" for number in range(len(factors))]
        self.inhibition = self.group(
            "inhibition", 1, "\n".join(f"{name} : 1" for name in ("total", "scale", *sums))
        )
        for name, factor in zip(sums, factors, strict=True):
            model = f"{name}_post = {factor.variable}_pre : 1 (summed)"
            self.project(f"pooling_{name}", factor.group, self.inhibition, model)
        self.update(self.inhibition, f"total = {' * '.join(sums)}\nscale = 1 / clip(total, 1e-300, inf)")
        link(self.units, "scale", Port(self.inhibition, "scale"))
        self.emit("activity = response * scale")

    def learn_centres(
        self,
        *,
        teaching: Port,
        value_weights: Port,
        value: Port,
        ends: Port | float = 0.0,
        holding: Port | float = 0.0,
    ) -> None:
        """Eq. 7: dopamine moves each belief point along the gradient of the last tick's value."""
        memory = self.group(
            "memory",
            self._belief.size,
            "remembered : 1",
            belief=self._belief,
            holding=holding,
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
            holding=holding,
        )
        # Under normalisation a unit gains activity at the others' expense, so its weight counts against the mean.
        advantage = "(weight - value)" if self.parameters.normalise else "weight"
        self.update(
            marks,
            f"pull = holding * pull + (1 - holding) * (1 - ends) * {advantage} * expected",
            Stage.ELIGIBILITY,
        )
        self.update(memory, "remembered = holding * remembered + (1 - holding) * belief", Stage.ELIGIBILITY)
        self.guard(
            self.centres, 1e3, "The striatal belief points diverged. Lower their learning rate (centre_rate)."
        )
