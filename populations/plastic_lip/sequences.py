"""LIP that learns a hidden Markov model of its observations, actions and rewards."""

from typing import Any

import numpy as np
from brian2 import NeuronGroup, Synapses

from populations.belief_model import BeliefModel
from populations.lip import LIP, LIPParameters
from populations.parameters import Parameters, parameter
from populations.part import assign
from populations.port import Port, link
from populations.tick import Stage

FLOOR = 1e-3  # probability that is spread over all alternatives, so that nothing is ruled out for good
FIRST_USE = 3.0  # visits that the first weights count for
LEAST_USE = 0.1

CELLS = """
prior : 1
arriving : 1  # the predicted belief
before : 1    # the last tick's belief
fit : 1       # likelihood of this tick's reward, had the state been this unit's
reached : 1
leaving : 1   # in hindsight, the probability that the step which teaches began in this unit
entering : 1  # and that it ended here
input_step : 1
row : integer
late_row : integer
"""
# A row is a unit under one action.
ROWS = """
outcome : 1     # mean reward, from 0 to 1
output_use : 1  # visits behind its recurrent weights and its outcome
input_use : 1   # and behind its input weights
output_step : 1
input_step : 1
left : 1
unit : integer (constant)
"""
# While LIP is young an idle row forgets too, which frees spare units for new states. Later only a row in use
# does, or a settled policy would erase what LIP knows of the other actions.
TEACH_ROWS = f"""
taught = due * int(cue == late_action)
output_use += taught * (leaving + clip(idle_loss + use_loss * leaving, 0, 0.5) * ({LEAST_USE} - output_use))
input_use += taught * (entering + clip(idle_loss + use_loss * entering, 0, 0.5) * ({LEAST_USE} - input_use))
output_step = taught / output_use
input_step = taught * entering / input_use
left = leaving
outcome += output_step * left * (late_reward - outcome)
"""


class SequenceLearningParameters(Parameters):
    units: int | None = parameter(
        None, "LIP's units, each free to stand for any state; if none, three a state", ge=2, le=500
    )
    rate: float = parameter(
        0.02, "Share of their experience that an action's weights forget when it is taken", gt=0, le=0.5
    )
    settling: float = parameter(
        40_000, "That share falls as 1 / (1 + steps / settling)", unit="steps", ge=1, le=1e12
    )
    experience: int = parameter(
        200_000, "Random actions in which LIP alone learns, before training", unit="steps", ge=0, le=10**8
    )
    lag: int = parameter(4, "Hindsight with which a step teaches", unit="steps", ge=0, le=20)
    jitter: float = parameter(
        1.7, "Standard deviation of the first log weights; with much less, states often merge", gt=0, le=3
    )

    def naive(self, units: int, actions: int, observations: int, random: np.random.Generator) -> BeliefModel:
        """Random tables that are uniform on average. There is an input for each action and observation."""

        def rows(*shape: int) -> np.ndarray:
            weights = np.exp(self.jitter * random.standard_normal(shape))
            return weights / weights.sum(axis=-1, keepdims=True)

        likelihood = np.tile(rows(units, observations), actions)
        return BeliefModel.categorical(np.full(units, 1 / units), likelihood, rows(actions, units, units))


class SequenceLIP(LIP):
    """Online expectation-maximisation with ``lag`` steps of hindsight, from a ``model`` like `naive`'s.

    Each recurrent synapse remembers the share of its target's input that it carried in the last few
    steps. Credit starts as the present belief, and goes back across the synapses by those shares. The
    oldest step's synapses then grow by their credit, at the cost of the same unit's others.

    ``reward`` lies within ``rewards``. It weighs the credit, but never enters the belief.
    """

    def __init__(
        self,
        parameters: LIPParameters,
        *,
        learning: SequenceLearningParameters,
        reward: Port,
        rewards: tuple[float, float],
        plasticity: Port,
        **wiring: Any,
    ) -> None:
        self._learning, self._starts = learning, wiring["starts"]
        super().__init__(parameters, **wiring)
        model, cells, pool, rows = wiring["model"], self._cells, self._pool, self._rows
        self.activity.set(model.prior)
        low, high = rewards
        assign(pool, {"reward": reward, "plasticity": plasticity, "lowest": low, "span": high - low or 1})
        self._teach(
            pool,
            self._delayed("action", "action")
            + self._delayed("start", "starts")
            + self._delayed("reward", "clip((reward - lowest) / span, 0, 1)"),
        )
        self._look_back()
        for name in ("due", "idle_loss", "use_loss", "late_action", "late_reward"):
            link(rows, name, Port(pool, name))
        for name in ("leaving", "entering"):
            link(rows, name, Port(cells, name), index="unit")
        self._teach(rows, TEACH_ROWS)
        self._learn_transitions()
        observations = self._learn_observations(model, wiring["evidence"])
        self.weights = {
            "observations": observations,
            "transitions": self._transition,
            "prior": Port(cells, "prior"),
            **{name: Port(pool, name) for name in ("prior_use", "age")},
            **{name: Port(rows, name) for name in ("outcome", "output_use", "input_use")},
        }

    def _predict(self, model: BeliefModel, action: Port | int) -> str:
        """Eq. 4, through plastic weights. ``_paths`` are the synapses of the action that was taken."""
        assert model.transitions is not None
        units, lag, actions = self.channels, self._learning.lag, len(model.transitions)
        delays = _declared(*(each for name in ("action", "start", "reward") for each in self._line(name)))
        self._pool = pool = self.group(
            "pool",
            1,
            delays + _declared("total", "due", "idle_loss", "use_loss", "prior_step", "prior_use", "age"),
            prior_use=FIRST_USE,
            rate=self._learning.rate,
            settling=self._learning.settling,
            youth=self._learning.experience,
            cell_count=units,
            lowest=0.0,
            span=1.0,
            action=action,
            starts=self._starts,
        )
        self._cells = cells = self.group(
            "cells",
            units,
            CELLS + _declared(*(f"credit{age}" for age in range(lag + 2))),
            prior=model.prior,
            belief=self.activity,
            log_prior=Port(self.units, "log_prior"),
            action=action,
            starts=self._starts,
            **{name: Port(pool, name) for name in ("total", "prior_step", "late_action")},
        )
        cue, unit = np.divmod(np.arange(actions * units), units)
        self._rows = rows = self.group(
            "rows", cue.size, ROWS, cue=cue, unit=unit, outcome=0.5, output_use=FIRST_USE, input_use=FIRST_USE
        )
        self._recurrence = self.project(
            "recurrence",
            rows,
            cells,
            "chance : 1\npath : integer (constant)",
            chance=model.transitions.reshape(-1, units),
        )
        self._transition = self.matrix(self._recurrence, "chance")
        self._paths = paths = self.project(
            "paths",
            cells,
            cells,
            "slot : integer\nfirst_slot : integer (constant)\n" + _declared("flow", *self._line("share")),
            first_slot=_places(self._transition)[:units],
            stride=units,
            least=FLOOR / units,
            action=action,
            starts=self._starts,
        )
        link(paths, "chance", self._transition, index="slot")
        self.update(
            cells, f"before = belief\nlog_prior = log(prior + {FLOOR} / N)\nrow = int(action * N + i)"
        )
        self.update(paths, "slot = first_slot + int(action * stride)")
        self.update(paths, "flow = before_pre * (starts * prior_post + (1 - starts) * chance + least)")
        self.total(paths, "arriving", "flow")
        link(self.units, "arriving", Port(cells, "arriving"))
        return "log(arriving)"

    def _look_back(self) -> None:
        cells, paths, pool, lag = self._cells, self._paths, self._pool, self._learning.lag
        link(cells, "outcome", Port(self._rows, "outcome"), index="row")
        link(cells, "paid", Port(pool, self._line("reward")[0]))
        fit = f"(outcome + {FLOOR})**paid * (1 - outcome + {FLOOR})**(1 - paid)"
        self._teach(cells, f"fit = starts + (1 - starts) * {fit}\ncredit0 = belief")
        self._teach(paths, self._delayed("share", "fit_pre * flow / arriving_post"))
        for age, share in enumerate(self._line("share")):
            self.total(paths, f"credit{age + 1}", f"{share} * credit{age}_post", Stage.PLASTICITY, side="pre")
        self.total(paths, "reached", "late_share", Stage.PLASTICITY)
        self.total(self.project("hindsight", cells, pool), "total", f"credit{lag + 1}_pre", Stage.PLASTICITY)
        self._teach(
            pool,
            """
            ready = int(plasticity > 0) * int(total > 1e-200)
            total = clip(total, 1e-200, inf)
            age += ready
            forgetting = plasticity * rate / (1 + age / settling)
            idle_loss = forgetting * int(age < youth)
            use_loss = (forgetting - idle_loss) * cell_count
            due = ready * (1 - late_start)
            prior_use += ready * late_start * (1 - forgetting * prior_use)
            prior_step = ready * late_start / prior_use
            """,
        )
        self._teach(
            cells,
            f"""
            credit{lag} /= total
            leaving = credit{lag + 1} / total
            entering = reached * credit{lag}
            prior += prior_step * (entering - prior)
            """,
        )

    def _learn_transitions(self) -> None:
        synapses, units = self._recurrence, self.channels
        shares = self.matrix(self._paths, "late_share")
        self.matrix(synapses, "path").set(np.tile(_places(shares), (len(self._rows) // units, 1)))
        link(synapses, "late_share", shares, index="path")
        credit = f"credit{self._learning.lag}_post"
        self._teach(synapses, f"chance += output_step_pre * (late_share * {credit} - left_pre * chance)")

    def _learn_observations(self, model: BeliefModel, evidence: Port) -> Port:
        observations = evidence.size * self.channels // len(self._rows)
        lines = self.group(
            "lines",
            evidence.size,
            _declared("open", *self._line("heard")),
            cue=np.arange(evidence.size) // observations,
            heard=evidence,
            late_action=Port(self._pool, "late_action"),
        )
        self._teach(lines, self._delayed("heard", "clip(heard, 0, inf)") + "open = int(cue == late_action)")
        self._teach(self._cells, "late_row = int(late_action * N + i)")
        link(self._cells, "row_step", Port(self._rows, "input_step"), index="late_row")
        self._teach(self._cells, "input_step = row_step")
        synapses = self.project(
            "hebbian",
            lines,
            self._cells,
            "chance : 1",
            chance=np.exp(model.weights),
            least=FLOOR / observations,
        )
        link(synapses, "weight", self.matrix(self._input, "weight"), index="_idx")
        self._teach(
            synapses,
            """
            chance += open_pre * input_step_post * (late_heard_pre - chance)
            weight = log(chance + least)
            """,
        )
        return self.matrix(synapses, "chance")

    def _teach(self, owner: NeuronGroup | Synapses, code: str) -> None:
        self.update(owner, code, Stage.PLASTICITY)

    def _line(self, name: str) -> list[str]:
        """The variables of a delay line, newest first."""
        return [*(f"{name}{age}" for age in range(self._learning.lag)), f"late_{name}"]

    def _delayed(self, name: str, newest: str) -> str:
        line = self._line(name)
        return "".join(
            f"{each} = {newer}\n" for each, newer in reversed(list(zip(line, [newest, *line], strict=False)))
        )


def _declared(*names: str) -> str:
    return "".join(f"{name} : 1\n" for name in names)


def _places(matrix: Port) -> np.ndarray:
    """Where each entry is stored. Sources run fastest, since there are no fewer of them than targets."""
    return matrix.unflatten(np.arange(matrix.size))
