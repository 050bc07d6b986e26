"""Area LIP: a recurrent Bayes filter in the log domain (Rao 2010, Eq. 2-4)."""

from typing import Any

import numpy as np
from brian2 import Clock

from populations.belief_model import IMPOSSIBLE, BeliefModel, safe_log
from populations.errors import InputError
from populations.parameters import Level, PoolParameters, parameter
from populations.population import Population
from populations.port import Port, link
from populations.tick import Stage

__all__ = ["LIP", "LIPParameters"]

UNITS = """
potential : 1    # membrane potential: the log of the belief
feedforward : 1  # log-likelihood of this step's input
strongest : 1    # largest recurrent input
recurrent : 1    # all recurrent input, as a multiple of the largest
share : 1        # belief before normalisation
log_prior : 1
bias : 1
"""


class LIPParameters(PoolParameters):
    peak_rate: float = parameter(
        60.0, "Rate of a neuron whose state is certain", unit="spikes/s", gt=0, le=1000
    )


class LIP(Population):
    """One channel for each hidden state. ``output`` is the belief, and ``log_belief`` its logarithm.

    In a tick, the belief passes through the transitions of ``action``, or returns to the prior if
    ``starts`` is 1; then it takes in ``evidence`` if ``observing`` is 1. Recurrence and inhibition
    act on membrane potentials at both levels. Sums are taken relative to their largest term, so no
    belief is too small to recover.
    """

    def __init__(
        self,
        parameters: LIPParameters | None = None,
        *,
        model: BeliefModel,
        evidence: Port,
        action: Port | int = 0,
        starts: Port | float = 0.0,
        observing: Port | float = 1.0,
        level: Level = "rate",
        lesion: float = 0.0,
        name: str = "lip",
        clock: Clock | None = None,
    ) -> None:
        parameters = parameters or LIPParameters()
        if evidence.size != len(model.weights):
            raise InputError(
                f"The belief model takes {len(model.weights)} inputs, but the port has {evidence.size}."
            )
        super().__init__(
            name,
            Stage.BELIEF,
            model.prior.size,
            UNITS,
            pool=parameters,
            gain=parameters.peak_rate,
            level=level,
            lesion=lesion,
            clock=clock,
            potential=safe_log(model.prior),
            log_prior=safe_log(model.prior),
            bias=model.bias,
            starts=starts,
            observing=observing,
        )
        self.log_belief = Port(self.units, "potential")
        self._input = self.project(
            "input",
            evidence.group,
            self.units,
            f"weight : 1\nfeedforward_post = weight * {evidence.variable}_pre : 1 (summed)",
            weight=model.weights,
        )
        predicted = self._predict(model, action)
        self.update(
            self.units,
            f"""
            predicted = {predicted}
            potential = starts * log_prior + (1 - starts) * predicted + observing * (feedforward + bias)
            """,
        )
        self._normalise()

    def values_for(self, model: BeliefModel) -> dict[Any, np.ndarray]:
        """What gives a run the weights of another model, with the same prior, bias and possible transitions."""
        values: dict[Any, np.ndarray] = {self.matrix(self._input, "weight"): model.weights}
        if model.transitions is not None:
            values[self._transitions] = safe_log(model.transitions[:, *self._pairs])
        return values

    def _predict(self, model: BeliefModel, action: Port | int) -> str:
        """Eq. 4: the log of the predicted belief. The action selects the recurrent weights."""
        if (transitions := model.transitions) is None:
            return "potential"
        source, target = np.nonzero(transitions.any(axis=0))
        synapses = self.project(
            "recurrence",
            self.units,
            self.units,
            "arriving : 1\nentry : integer (constant)",
            pairs=(source, target),
            entry=np.arange(source.size),
            action=action,
        )
        self._pairs = source, target
        self._transitions = self.table(synapses, "log_transition", safe_log(transitions[:, source, target]))
        self.update(synapses, "arriving = potential_pre + log_transition(action * second, entry)")
        self.maximum(synapses, "strongest", "arriving")
        self.total(synapses, "recurrent", "exp(clip(arriving - strongest_post, -700, 0))")
        return f"clip(strongest + log(clip(recurrent, 1, inf)), {IMPOSSIBLE}, inf)"

    def _normalise(self) -> None:
        """Pooled inhibition subtracts the log of the summed beliefs, which is log k in the paper."""
        self.inhibition = self.group("inhibition", 1, "peak : 1\ntotal : 1")
        link(self.units, "peak", Port(self.inhibition, "peak"))
        link(self.units, "total", Port(self.inhibition, "total"))
        pooling = self.project("pooling", self.units, self.inhibition)
        self.maximum(pooling, "peak", "potential_pre")
        self.update(
            self.units,
            f"""
            potential = clip(potential - peak, {IMPOSSIBLE}, 0)
            share = exp(clip(potential, -700, 0)) * int(potential > -700)
            """,
        )
        self.total(pooling, "total", "share_pre")
        self.emit("""
            potential -= log(total)
            activity = share / total
        """)
