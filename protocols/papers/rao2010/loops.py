"""The actor-critic circuit, closed around the binary dots task with known or hidden coherence."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from circuits.actor_critic import ActorCritic
from populations.basis import Basis
from populations.belief_model import BeliefModel
from populations.part import Part
from populations.port import Port
from populations.readout import Readout
from populations.sensory import Sensory
from populations.tick import Stage
from populations.time_cells import TimeCellParameters
from protocols.papers.rao2010.settings import BeliefPoints, RaoSettings, UntimedSettings
from protocols.runs.rig import Experiment, Rig
from protocols.tasks.binary_dots import BinaryDotsTask, symbol_likelihood

WIRING = """
task -> MT symbols -> LIP log-belief -> striatum -> GPi/STN softmax -> action -> task
{beside:>38}  |  ^
                                  value v  |  plasticity
                                      dopamine (TD error) <- reward
"""


def belief_points(layout: BeliefPoints, random: np.random.Generator) -> np.ndarray:
    """One set's preferred beliefs in the first of two alternatives."""
    if layout.start == "even":
        return np.linspace(0, 1, layout.points)
    return np.sort(random.uniform(0.5 - layout.spread, 0.5 + layout.spread, layout.points))


def pair_basis(layout: BeliefPoints, random: np.random.Generator) -> Basis:
    """The paper's set of units, over a belief with two entries."""
    first = belief_points(layout, random)
    return Basis.at(np.column_stack([first, 1 - first]), layout.variance)


def direction_basis(layout: BeliefPoints, random: np.random.Generator, directions: int) -> Basis:
    """One set for each direction, over that belief alone. With one entry, half the variance tunes alike."""
    sets = [Basis.at(belief_points(layout, random)[:, None], layout.variance / 2) for _ in range(directions)]
    return reduce(Basis.beside, sets)


def hidden_basis(layout: BeliefPoints, random: np.random.Generator, time_cells: int = 0) -> Basis:
    """Figs 12C and 18A: a set for direction, one for coherence, and one unit for each time cell."""
    beliefs = pair_basis(layout, random).beside(pair_basis(layout, random))
    return beliefs.beside(Basis.of_time(time_cells)) if time_cells else beliefs


def marginals(coherences: int) -> np.ndarray:
    """From states (direction, rising coherence) to the beliefs in left, right, easy and hard.

    With more than two coherences, each counts as easy in proportion to its rank.
    """
    easy = np.tile(np.linspace(0, 1, coherences), 2)
    return np.column_stack([np.eye(2).repeat(coherences, axis=0), easy, 1 - easy])


@contextmanager
def from_scratch(rig: Rig) -> Iterator[None]:
    """A circuit that runs beside a protocol's main one has no stored weights to start from."""
    stored, rig.start_weights = rig.start_weights, None
    try:
        yield
    finally:
        rig.start_weights = stored


def untimed_task(settings: UntimedSettings, **options: Any) -> BinaryDotsTask:
    return BinaryDotsTask(
        settings,
        coherences=settings.coherences,
        reward=settings.reward,
        max_steps=settings.max_steps,
        **options,
    )


class KnownReliability(Part):
    """MT's synapses on LIP, whose strength the known coherence sets."""

    def __init__(self, sensed: Port, reliability: Port) -> None:
        super().__init__("known_coherence", Stage.BELIEF)
        terminals = self.group(
            "terminals", sensed.size, "evidence : 1", sensed=sensed, reliability=reliability
        )
        self.update(terminals, "evidence = reliability * sensed")
        self.evidence = Port(terminals, "evidence")


class BinaryLoop:
    """Make a subclass inside `Rig.building`, and call `compile` there too."""

    circuit: ActorCritic

    def __init__(self, settings: RaoSettings, rig: Rig, task: BinaryDotsTask, basis: Basis) -> None:
        self.settings, self.rig, self.task, self.basis = settings, rig, task, basis
        self.mt = Sensory(
            settings.mt,
            symbol=task.symbol,
            symbols=task.actions - 1,
            level=rig.level,
            lesion=settings.lesion.mt,
        )
        self._others: list[Part] = []
        self._beliefs: dict[str, Port] = {}

    def compile(self) -> Experiment:
        circuit = self.circuit
        self.task.act_on(circuit.action)
        probes = {
            "mt": self.mt.output,
            **self._beliefs,
            "value [reward]": circuit.critic.value,
            "dopamine [reward]": circuit.dopamine.output,
            "action": circuit.action,
        }
        return self.rig.compile(self.task, self.mt, *self._others, circuit, probes=probes)

    def untrained(self) -> dict[str, np.ndarray]:
        """The weights before any learning, by their names in the traces."""
        return {
            "striatum/centres": self.basis.centres,
            "critic/value": np.full(self.basis.units, self.settings.critic.initial),
            "actor/action": np.zeros((self.basis.units, self.task.actions)),
        }

    def run(self, experiment: Experiment) -> pd.DataFrame:
        """Run all trials. The traces also get what `Maps` needs: the basis, and the weights at the start."""
        trials, traces = self.task.trial_table(self.rig.run(experiment)), self.rig.traces
        for name, values in (self.rig.start_weights or self.untrained()).items():
            traces.add(f"start_weights/{name}", values)
        traces.add("basis/precision", self.basis.precision)
        traces.add("basis/gates", self.basis.gates)
        return trials


class KnownLoop(BinaryLoop):
    """Example I: LIP has one state for each direction, and is told the coherence."""

    def __init__(self, settings: RaoSettings, rig: Rig, task: BinaryDotsTask, basis: Basis) -> None:
        super().__init__(settings, rig, task, basis)
        directions = self.mt.channels
        synapses = KnownReliability(self.mt.output, task.reliability)
        self.circuit = ActorCritic(
            settings,
            world=task.world,
            evidence=synapses.evidence,
            model=BeliefModel(np.full(directions, 1 / directions), np.eye(directions), np.zeros(directions)),
            striatum=basis,
            actions=task.actions,
            level=rig.level,
        )
        self._others, self._beliefs = [synapses], {"belief": self.circuit.belief}


class HiddenLoop(BinaryLoop):
    """Examples II and III: LIP has one state for each direction and coherence, and the striatum sees marginals."""

    def __init__(
        self, settings: RaoSettings, rig: Rig, task: BinaryDotsTask, time: TimeCellParameters | None = None
    ) -> None:
        super().__init__(
            settings, rig, task, hidden_basis(settings.basis, rig.random, time.cells if time else 0)
        )
        coherences = settings.coherences
        direction, readout = np.repeat([0, 1], len(coherences)), marginals(len(coherences))
        self.circuit = ActorCritic(
            settings,
            world=task.world,
            evidence=self.mt.output,
            model=BeliefModel.categorical(
                np.full(direction.size, 1 / direction.size),
                symbol_likelihood(direction, np.tile(coherences, 2)),
            ),
            readout=readout,
            time=time,
            striatum=self.basis,
            actions=task.actions,
            level=rig.level,
        )
        joint = self.circuit.lip.output
        directions = Readout(joint, readout[:, :2], name="direction_belief")
        easy = Readout(joint, readout[:, 2:3], name="easy_belief")
        self._others = [directions, easy]
        self._beliefs = {"belief": directions.output, "easy_belief": easy.output, "joint_belief": joint}
