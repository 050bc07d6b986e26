"""One build of a learner, which plays any number of scripts."""

from collections.abc import Iterator, Mapping

import numpy as np

from circuits.learners.baselines import HistoryLearner, QLearner
from circuits.learners.beliefs import BeliefTD, ContextLearner
from circuits.learners.electrodes import Electrodes
from circuits.learners.learner import Learner
from circuits.learners.modules import ModularLearner
from circuits.standalone import Standalone
from protocols.tasks.replay import ReplayTask, Script, thinking_ticks

LEARNERS: dict[str, type[Learner]] = {
    "belief-td": BeliefTD,
    "context-belief": ContextLearner,
    "modular-striatum": ModularLearner,
    "q-learning": QLearner,
    "history": HistoryLearner,
}
CAPACITY = 4096  # trials in one run of the program, or 16 times as many until the longest session fits
STEP = 0.02  # s

Columns = dict[str, np.ndarray]


def brief_script(first: np.ndarray, shown: np.ndarray, given: np.ndarray, payoff: np.ndarray) -> Script:
    """Trials of as few ticks as a circuit needs. What it computes does not depend on their length."""
    response = np.full(first.size, thinking_ticks(payoff.shape[1]))
    return Script(first, shown, given, payoff, 0 * response, response, response + 2, response + 3)


class Player:
    def __init__(
        self, model: str, options: int, *, sees_stimulus: bool, longest: int, step: float = STEP
    ) -> None:
        """``longest`` is the number of trials in the longest session."""
        capacity = CAPACITY
        while capacity < longest:
            capacity *= 16
        with Standalone(step) as standalone:
            self._task = task = ReplayTask(capacity, options)
            self.learner = LEARNERS[model](task.world, sees_stimulus)
            task.act_on(self.learner.chooser.drawn)
            gates = {name: task.port(name) for name in ("deciding", "closing", "traced")}
            self._electrodes = Electrodes(self.learner, **gates)
            self._program = standalone.compile(
                task, self.learner, self._electrodes, until=task.port("finished")
            )

    def play(
        self, script: Script, parameters: Mapping[str, float], *, tracing: bool = False, seed: int = 0
    ) -> tuple[Columns, Columns]:
        """What was recorded in each trial, and with ``tracing`` in each tick."""
        trials, courses, own = [], [], self.learner.values(parameters)
        for number, rows in enumerate(self._runs(script.first)):
            values = self._task.values(script[rows], pretraining=self.learner.pretraining, tracing=tracing)
            stream = int(np.random.SeedSequence([seed, number]).generate_state(1)[0])
            result = self._program.run(stream, values=own | values)
            trials.append(self._electrodes.trials(result))
            courses.append(self._electrodes.courses(result))
        return joined(trials), joined(courses)

    def _runs(self, first: np.ndarray) -> Iterator[slice]:
        """As many whole sessions at a time as the task holds."""
        edges, start = np.append(np.flatnonzero(first), first.size), 0
        while start < first.size:
            stop = int(edges[np.searchsorted(edges, start + self._task.capacity, side="right") - 1])
            assert stop > start, "A session is longer than this player was built for."
            yield slice(start, stop)
            start = stop


def joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}
