"""Runs of the compiled network outside its trial table, in which the untrained circuit acts at random."""

from collections.abc import Mapping
from itertools import count
from math import ceil

import numpy as np

from circuits.ideal.pomdp import POMDP
from circuits.standalone import Result
from populations.port import Port
from protocols.papers.any_pomdp.learned_model import Tables, assess
from protocols.papers.any_pomdp.loop import POMDPLoop
from protocols.papers.any_pomdp.placement import place_points
from protocols.runs.memory import require_memory
from protocols.runs.rig import COPIES, Experiment, Rig

SNAPSHOTS = 40  # of LIP's weights, while it learns alone
ASSESSED_STEPS = 20_000

Values = dict[Port, np.ndarray]


class WarmUp:
    """The trials of these runs are numbered below 0, before any that a perturbation can choose."""

    def __init__(self, loop: POMDPLoop, rig: Rig, experiment: Experiment) -> None:
        self.loop, self.rig, self.experiment = loop, rig, experiment
        self._animals = count(1)
        self._history: dict[int, Tables] = {}

    def prepare(self) -> Values:
        """What training starts from: LIP's weights if it learns, and the belief points that its beliefs call for."""
        loop, rig, settings = self.loop, self.rig, self.loop.settings
        wanted = 0 if rig.start_weights else settings.model.experience
        learned = self._teach_lip(wanted) if settings.learn_model else {}
        if rig.start_weights:
            return {}
        with rig.progress("Placing the belief points", None):
            beliefs = self._walk(settings.basis.experience, learned, "basis.experience")["belief"]
            basis = place_points(beliefs.reshape(len(beliefs), -1), settings.basis, rig.random)
        return learned | {loop.centres: basis.centres, loop.precision: basis.precision}

    def assess_model(self, problem: POMDP, trained: Result) -> dict[str, float]:
        """Set LIP's final weights beside the problem's tables, on random actions that it has not seen."""
        loop = self.loop
        final = self._snapshot(
            trained, max(self._history) + loop.task.schedule.train_trials * loop.task.longest
        )
        walk = self._walk(ASSESSED_STEPS, final | {loop.circuit.actor.weight: np.zeros(1)}, "model.units")
        return assess(problem, self._history, walk, self.rig.traces)

    def _teach_lip(self, steps: int) -> Values:
        task, circuit = self.loop.task, self.loop.circuit
        wanted = ceil(steps / task.longest)
        portion, done = min(ceil(wanted / SNAPSHOTS), task.trials), 0
        weights = self._snapshot(self._run(0, 1, 0, {}), 0)
        frozen = {circuit.actor.rate: np.zeros(1), circuit.critic.rate: np.zeros(1)}
        with self.rig.progress("LIP explores", wanted) as advance:
            while done < wanted:
                trials = min(portion, wanted - done)
                done += trials
                weights = self._snapshot(self._run(trials, 0, 0, weights | frozen), done * task.longest)
                advance(done)
        return weights

    def _snapshot(self, result: Result, steps: int) -> Values:
        weights = self.loop.circuit.lip.weights
        self._history[steps] = Tables.of_lip({name: result[port] for name, port in weights.items()})
        return {port: result[port] for port in weights.values()}

    def _walk(self, steps: int, weights: Values, blamed: str) -> dict[str, np.ndarray]:
        """The probes of so many steps without learning."""
        task, probes = self.loop.task, self.experiment.probes
        assert probes is not None
        require_memory({blamed: COPIES * steps * probes.row_bytes})
        trials = min(ceil(steps / task.longest), task.trials)
        walks = [
            probes.read(self._run(0, trials, steps, weights))
            for _ in range(ceil(steps / (trials * task.longest)))
        ]
        return {name: np.concatenate([each[name] for each in walks])[:steps] for name in walks[0]}

    def _run(
        self, learning: int, frozen: int, probed_steps: int, weights: Mapping[Port, np.ndarray]
    ) -> Result:
        schedule = {
            "trial": -learning - frozen - 3,
            "train_trials": -frozen - 2,
            "test_trials": frozen,
            "annealing": 0,
            "probe_trials": frozen,
            "probe_steps": probed_steps,
            "raster_trials": 0,
        }
        values = {self.loop.task.port(name): value for name, value in schedule.items()}
        return self.rig.run(
            self.experiment, values={**values, **weights}, animal=next(self._animals), keep=None
        )
