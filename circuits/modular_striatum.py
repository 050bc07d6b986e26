"""The modular striatum of Shivkumar et al. 2017 (Eq. 20-28): one actor-critic for each hidden context."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from circuits.world import World
from populations.dopamine import Dopamine, DopamineParameters
from populations.gpi_stn import Pallidum, PallidumParameters
from populations.parameters import Level, Parameters, PoolParameters, parameter
from populations.part import Part
from populations.population import Population
from populations.port import Port, link
from populations.sensory import Sensory, SensoryParameters
from populations.striatum_som import LayeredSOM, SOMParameters
from populations.tick import Stage
from populations.winner import Winner

__all__ = ["ChoiceWorld", "ModularStriatum", "ModularStriatumParameters"]

PAPER = "Shivkumar 2017"
PRINTED_ACTION_RATE = 5e-4
LARGEST_WEIGHT = 1e6
OUT_OF_REACH = 20.0  # an action that is not on offer lies this far below the best preference
INCUMBENCY = 1e-12  # keeps the responsible module when responsibilities tie; it grows with their size

KNOBS = ("value_rate", "action_rate", "feature_rate", "responsibility_step")

MODULES = """
responsibility : 1  # lambda
claim : 1
selected : 1
feature : 1         # rho: the reward that the module predicts
value_change : 1
action_change : 1
feature_change : 1
"""
PLAN = """
turn = (1 - starts) * (turn + 1)
candidate = babbling * floor(rand() * actions) + (1 - babbling) * (ends * action + (1 - ends) * turn)
learning = plasticity * ends
"""


@dataclass(frozen=True)
class ChoiceWorld(World):
    """A trial has one tick for each action, in which the circuit weighs it, and then the outcome's tick."""

    state: Port  # a vector, shown until the trial has ended
    available: Port  # 1 for each action that is on offer
    babbling: Port  # 1 before the first trial, while states and actions come at random and the maps form
    fresh: Port  # 1 in a tick before which all that was learned from reward is forgotten


class BasalLesions(Parameters):
    striatum: float = parameter(0.0, "Fraction of the striosomes and matrisomes silenced", ge=0, le=1)
    dopamine: float = parameter(0.0, "Fraction of the dopamine neurons silenced", ge=0, le=1)
    stn: float = parameter(0.0, "Fraction of the STN silenced", ge=0, le=1)


class InterneuronParameters(PoolParameters):
    peak_rate: float = parameter(
        20.0, "Rate of the responsible module's pool", unit="spikes/s", gt=0, le=1000
    )


class ModularStriatumParameters(Parameters):
    """The paper's Table 2, with the repairs that `as_printed` takes away."""

    modules: int = parameter(2, "Striatal modules", source=f"{PAPER}, K", ge=1, le=100)
    pretraining: int = parameter(1800, "Random states and actions from which the maps form", ge=0, le=10**7)
    strio: SOMParameters = SOMParameters(rows=3, columns=2, width=0.01)
    matri: SOMParameters = SOMParameters()
    value_rate: float = parameter(0.05, "Learning rate of the state values", source=f"{PAPER}, Eq. 21", ge=0)
    action_rate: float = parameter(
        PRINTED_ACTION_RATE, "Learning rate of the action values", source=f"{PAPER}, Eq. 23", ge=0
    )
    inverse_temperature: float = parameter(50.0, "Of the softmax", source=f"{PAPER}, beta", ge=0, le=1e6)
    feature_source: Literal["matri", "strio"] = parameter(
        "matri", "Which map predicts the reward; strio, as in Eq. 25, is blind to the action"
    )
    feature_start: float = parameter(0.5, "Reward that a module predicts before learning", ge=-1e3, le=1e3)
    feature_rate: float = parameter(0.1, "Learning rate of that prediction", source=f"{PAPER}, Eq. 26", ge=0)
    responsibility_gain: float = parameter(
        0.8, "Weight of the squared prediction error", source=f"{PAPER}, alpha_lambda", ge=0, le=1e6
    )
    responsibility_step: float = parameter(0.1, "Time step of Eq. 28", unit="per trial", ge=0, le=1)
    cortex: SensoryParameters = SensoryParameters(neurons=100_000, explicit=3)
    interneurons: InterneuronParameters = InterneuronParameters(explicit=3)
    dopamine: DopamineParameters = DopamineParameters(error_scale=1.25)
    pallidum: PallidumParameters = PallidumParameters()
    lesion: BasalLesions = BasalLesions()

    def as_printed(self) -> Self:
        """The paper's text and Table 2, which stay near chance."""
        return self.but(
            strio=self.strio.as_printed(),
            matri=self.matri.as_printed(),
            action_rate=PRINTED_ACTION_RATE,
            feature_source="strio",
            feature_start=0.0,
            responsibility_step=1.0,
        )


class _ModuleWeights(Part):
    """Plastic synapses from a map population, summed for each module: Eq. 20-23 and 25-26."""

    def __init__(self, name: str, source: Population, modules: int, fresh: Port) -> None:
        super().__init__(name, Stage.STRIATUM)
        module = np.arange(source.channels) // (source.channels // modules)
        self._terminals = self.group(
            "terminals",
            source.channels,
            "weight : 1\nmodule : integer (constant)",
            module=module,
            drive=source.expected,
            fresh=fresh,
        )
        sums = self.group("sums", modules, "total : 1")
        self.update(self._terminals, "weight *= 1 - fresh")
        synapses = self.project(
            "input",
            self._terminals,
            sums,
            "total_post = weight_pre * arriving : 1 (summed)",
            pairs=(np.arange(source.channels), module),
        )
        link(synapses, "arriving", source.output, index="_presynaptic_idx")
        self.output = Port(sums, "total")
        self.weight = self.weights["weight"] = Port(self._terminals, "weight")

    def learn(self, change: Port, rate_name: str) -> None:
        """``change`` is each module's learning rate times its error."""
        link(self._terminals, "change", change, index="module")
        self.update(self._terminals, "weight += change * drive", Stage.PLASTICITY)
        self.guard(self.weight, LARGEST_WEIGHT, f"The striatal weights diverged. Lower {rate_name}.")


class ModularStriatum(Part):
    """Learns which ``action`` pays in each state, and hands control to the ``module`` that predicts best.

    Motor cortex offers the actions to the Matri-SOMs one a tick, and the chosen one again with its outcome.
    Every module's ``responsibility`` follows its own prediction error; only the responsible module acts and
    learns. ``knobs`` names the parameters that a run can change without a new build. ``selector`` builds
    the part that turns the preferences into its port ``action``; by default it is the `Pallidum`.
    """

    def __init__(
        self,
        parameters: ModularStriatumParameters | None = None,
        *,
        world: ChoiceWorld,
        random: np.random.Generator | None = None,
        selector: Callable[[Port], Any] | None = None,
        level: Level = "rate",
    ) -> None:
        super().__init__("modular_striatum", Stage.STRIATUM)
        self.parameters = parameters = parameters or ModularStriatumParameters()
        self._world, self._level = world, level
        self._cortex()
        self.maps = self.add(
            LayeredSOM(
                parameters.strio,
                parameters.matri,
                state=self.cortex.output,
                action=self.motor.output,
                pretraining=parameters.pretraining,
                modules=parameters.modules,
                random=random,
                level=level,
                lesion=parameters.lesion.striatum,
            )
        )
        predictor = self.maps.matri if parameters.feature_source == "matri" else self.maps.strio
        sources = {"value": self.maps.strio, "action": self.maps.matri, "feature": predictor}
        self.synapses = {
            name: self.add(_ModuleWeights(f"{name}_synapses", source, parameters.modules, world.fresh))
            for name, source in sources.items()
        }
        self._choose_module()
        self._criticise()
        self._choose_action(selector)
        self._learn()

    def _cortex(self) -> None:
        world, pool = self._world, self.parameters.cortex
        self.cortex = self.add(
            Population(
                "cortex",
                Stage.SENSATION,
                world.state.size,
                pool=pool,
                gain=pool.peak_rate,
                level=self._level,
                state=world.state,
            )
        )
        self.cortex.emit("activity = state")
        self._plan = self.group(
            "plan",
            1,
            "turn : 1\ncandidate : 1\nlearning : 1",
            actions=world.available.size,
            **{name: getattr(world, name) for name in ("starts", "ends", "action", "babbling", "plasticity")},
        )
        self.update(self._plan, PLAN, Stage.SENSATION)
        candidate = Port(self._plan, "candidate")
        self.motor = self.add(
            Sensory(pool, symbol=candidate, symbols=world.available.size, level=self._level, name="motor")
        )

    def _choose_module(self) -> None:
        """The interneurons compete on their potentials, and the winner's spikes open its module."""
        parameters = self.parameters
        self._modules = modules = self.group(
            "modules",
            parameters.modules,
            MODULES,
            fresh=self._world.fresh,
            learned_feature=self.synapses["feature"].output,
            incumbency=INCUMBENCY,
            feature_start=parameters.feature_start,
            feature_rate=parameters.feature_rate,
            action_rate=parameters.action_rate,
            value_rate=parameters.value_rate,
            responsibility_gain=parameters.responsibility_gain,
            responsibility_step=parameters.responsibility_step,
        )
        self.update(
            modules,
            """
            responsibility *= 1 - fresh
            claim = responsibility + incumbency * selected * (1 - responsibility)
            feature = feature_start + learned_feature
            """,
        )
        self.responsibility = self.weights["responsibility"] = Port(modules, "responsibility")
        self.module = self.add(Winner(Port(modules, "claim"), stage=Stage.STRIATUM, name="contest")).index
        self.interneurons = self.add(
            Population(
                "interneurons",
                Stage.STRIATUM,
                parameters.modules,
                pool=parameters.interneurons,
                gain=parameters.interneurons.peak_rate,
                level=self._level,
                winner=self.module,
            )
        )
        self.interneurons.emit("activity = int(i == winner)")
        link(modules, "opening", self.interneurons.output)
        self.update(modules, "selected = int(opening > 0.5)")
        self._summary = self.group("summary", 1, "value : 1\noffered : 1\nbest : 1")
        routes = self.project(
            "routes",
            modules,
            self._summary,
            """
            value_post = selected_pre * state_value : 1 (summed)
            offered_post = selected_pre * action_value : 1 (summed)
            """,
        )
        link(routes, "state_value", self.synapses["value"].output, index="_presynaptic_idx")
        link(routes, "action_value", self.synapses["action"].output, index="_presynaptic_idx")
        self.value = Port(self._summary, "value")
        self.knobs = {name: Port(modules, name) for name in KNOBS}

    def _criticise(self) -> None:
        parameters, world = self.parameters, self._world
        self.dopamine = self.add(
            Dopamine(
                parameters.dopamine,
                reward=world.reward,
                value=self.value,
                starts=world.starts,
                ends=world.ends,
                plasticity=Port(self._plan, "learning"),
                level=self._level,
                lesion=parameters.lesion.dopamine,
            )
        )
        # The paper's delta*: the same kind of neurons, with one pool for each module.
        self.context_error = self.add(
            Population(
                "context_error",
                Stage.DOPAMINE,
                parameters.modules,
                pool=parameters.dopamine,
                baseline=self.dopamine.baseline,
                gain=self.dopamine.gain,
                level=self._level,
                lesion=parameters.lesion.dopamine,
                reward=world.reward,
                ends=world.ends,
                feature=Port(self._modules, "feature"),
            )
        )
        self.context_error.emit("activity = ends * (reward - feature)")

    def _choose_action(self, selector: Callable[[Port], Any] | None) -> None:
        """Eq. 27 and 24. An action's channel holds the value that arrived while that action was weighed."""
        parameters, world, summary = self.parameters, self._world, self._summary
        channels = self.group(
            "channels",
            world.available.size,
            "held : 1\ncontender : 1\npreference : 1",
            offered=Port(summary, "offered"),
            best=Port(summary, "best"),
            weighed=self.motor.output,
            available=world.available,
            beta=parameters.inverse_temperature,
            out_of_reach=OUT_OF_REACH,
        )
        self.update(
            channels,
            """
            held += int(weighed > 0.5) * (beta * offered - held)
            contender = available * held - (1 - available) * 1e30
            """,
        )
        self.maximum(self.project("rivals", channels, summary), "best", "contender_pre")
        self.update(channels, "preference = available * held + (1 - available) * (best - out_of_reach)")
        self.preference = Port(channels, "preference")
        self.pallidum = self.add(
            Pallidum(
                parameters.pallidum,
                preference=self.preference,
                level=self._level,
                lesion=parameters.lesion.stn,
            )
            if selector is None
            else selector(self.preference)
        )
        self.action = self.pallidum.action

    def _learn(self) -> None:
        world, modules = self._world, self._modules
        link(modules, "teaching", self.dopamine.teaching)
        link(modules, "mismatch", self.context_error.output)
        link(modules, "learning", Port(self._plan, "learning"))
        link(modules, "ends", world.ends)
        self.update(
            modules,
            """
            value_change = selected * value_rate * teaching
            action_change = selected * action_rate * teaching
            feature_change = selected * feature_rate * learning * mismatch
            responsibility += ends * responsibility_step * (-responsibility - responsibility_gain * mismatch**2)
            """,
            Stage.PLASTICITY,
        )
        for name, synapses in self.synapses.items():
            synapses.learn(Port(modules, f"{name}_change"), f"{name}_rate")
