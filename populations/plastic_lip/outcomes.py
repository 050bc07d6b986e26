"""LIP that learns, from the outcomes of choices, what spike counts mean and for how long they hold."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from populations.belief_model import BeliefModel
from populations.lip import LIP, LIPParameters
from populations.parameters import Parameters, parameter
from populations.part import assign
from populations.port import Port, link
from populations.tick import Stage

FIRST_USE = 30.0  # steps of experience that the first weights count for
LEAST_USE = 1.0  # little, so that a unit which has dropped out of use can find a new place
LEAST_COUNT = 1e-9  # keeps the weight of a silent input finite
LEAST_LEAK = 1e-6

POOL = "leak : 1\nmean_slope : 1\nconfirmed : 1\nconfirmed_slope : 1\nscale : 1\nforgetting : 1"
CELLS = """
arriving : 1  # the predicted belief
kept : 1      # the share of it that is the unit's own last belief
slope : 1
exposure : 1  # steps for which the unit's state has held
agreeing : 1  # belief, if the outcome confirms the unit's target
use : 1       # steps of experience behind the unit's input weights
step : 1
expects : 1   # spikes of all inputs in a step
"""
# `slope` is the derivative, by the log of the leak, of the log probability of the spikes so far and the unit's state.
# Without the spikes' own probability, the leak can settle at 1 after a change of tuning.
LEAK = """
lost = leak * observing * (1 - starts)
arriving = clip((1 - lost) * belief + lost * prior, 1e-300, inf)
kept = (1 - starts) * (1 - lost) * belief / arriving
slope = kept * slope + (1 - starts - kept) * mean_slope + lost * (prior - belief) / arriving
exposure = kept * exposure + observing
"""
LESSON = f"""
due = ends * int(action > 0) * int(plasticity > 0) * int(confirmed > 1e-200)
scale = due / clip(confirmed, 1e-200, inf)
climb = clip(scale * confirmed_slope, -3, 3)
leak = clip(leak * exp(plasticity * leak_rate * climb), {LEAST_LEAK}, 1)
forgetting = due * plasticity * rate
"""
CREDIT = f"""
credit = scale * agreeing
use += forgetting * ({LEAST_USE} - use) + credit * exposure
step = int(rate > 0) * credit / use
"""
HEBBIAN = f"""
trace = kept_post * trace + observing * heard
count = clip(count + step_post * (trace - count * exposure_post), {LEAST_COUNT}, inf)
weight = log(count)
"""


class OutcomeLearningParameters(Parameters):
    rate: float = parameter(
        0.005,
        "Share of their experience that LIP's input weights forget a trial; 0 freezes them",
        ge=0,
        le=0.5,
    )
    leak_rate: float = parameter(1.0, "Learning rate of the log of LIP's leak", ge=0, le=5)
    jitter: float = parameter(
        0.1, "Standard deviation of the first weights, which lets units come to differ", gt=0, le=2
    )

    def naive(self, resting: ArrayLike, units: int, random: np.random.Generator) -> BeliefModel:
        """Every unit expects about the ``resting`` count of each input."""
        scatter = np.exp(self.jitter * random.standard_normal((units, np.size(resting))))
        return BeliefModel.poisson(np.full(units, 1 / units), scatter * np.asarray(resting))


class OutcomeLIP(LIP):
    """Starts from a Poisson ``model`` and a ``leak`` of 1, at which no belief outlasts a step.

    Each unit has one of two ``targets``, which actions 1 and 2 choose. When a trial ``ends``, a ``reward``
    above ``neutral`` confirms the units of the chosen target, and any other the rest. They share the credit
    by their belief, and each moves the count that it expects of an input towards the trial's (online
    expectation-maximisation). The leak climbs the gradient of the same trial's log likelihood.
    """

    def __init__(
        self,
        parameters: LIPParameters,
        *,
        learning: OutcomeLearningParameters,
        targets: ArrayLike,
        reward: Port,
        neutral: float,
        ends: Port,
        plasticity: Port,
        **wiring: Any,
    ) -> None:
        self._learning, self._starts, self._observing = learning, wiring["starts"], wiring["observing"]
        super().__init__(parameters, **wiring)
        cells, pool, evidence, stage = self._cells, self._pool, wiring["evidence"], Stage.PLASTICITY
        assign(pool, {"ends": ends, "plasticity": plasticity})
        assign(cells, {"target": targets, "reward": reward, "neutral": neutral})
        self.update(cells, "agreeing = belief * int((target == action - 1) == (reward > neutral))", stage)
        pooling = self.project("confirmation", cells, pool)
        link(pooling, "belief", self.activity, index="_presynaptic_idx")
        self.total(pooling, "mean_slope", "belief * slope_pre", stage)
        self.total(pooling, "confirmed", "agreeing_pre", stage)
        self.total(pooling, "confirmed_slope", "agreeing_pre * slope_pre", stage)
        self.update(pool, LESSON, stage)
        self.update(cells, CREDIT, stage)

        synapses = self.project(
            "hebbian",
            evidence.group,
            cells,
            "trace : 1\ncount : 1",
            count=np.exp(wiring["model"].weights),
            observing=self._observing,
        )
        link(synapses, "heard", evidence, index="_presynaptic_idx")
        link(synapses, "weight", self.matrix(self._input, "weight"), index="_idx")
        self.update(synapses, HEBBIAN, stage)
        self.total(synapses, "expects", "count", stage)
        self.update(cells, "bias = -expects", stage)
        self.weights = {
            "counts": self.matrix(synapses, "count"),
            "leak": Port(pool, "leak"),
            "use": Port(cells, "use"),
        }

    def _predict(self, model: BeliefModel, action: Port | int) -> str:
        """With probability ``leak`` a step, the state is drawn anew from the prior."""
        rates = {"rate": self._learning.rate, "leak_rate": self._learning.leak_rate}
        self._pool = pool = self.group("pool", 1, POOL, leak=1.0, action=action, **rates)
        self._cells = cells = self.group(
            "cells",
            self.channels,
            CELLS,
            use=FIRST_USE,
            prior=model.prior,
            target=np.zeros(self.channels),
            neutral=0.0,
            belief=self.activity,
            bias=Port(self.units, "bias"),
            action=action,
            starts=self._starts,
            observing=self._observing,
            **{name: Port(pool, name) for name in ("leak", "mean_slope", "scale", "forgetting", "rate")},
        )
        self.update(cells, LEAK)
        link(self.units, "arriving", Port(cells, "arriving"))
        return "log(arriving)"
