"""What blocks add to the dots loop: a cue that reaches LIP's starting belief and the striatum."""

import numpy as np
import pandas as pd

from circuits.actor_critic import ActorCriticParameters
from circuits.recorder import Recorder
from circuits.standalone import Result
from populations.basis import Basis
from populations.context_cue import Conjunction, ContextCue
from populations.lip import LIP
from populations.parameters import Level
from populations.part import Part
from populations.port import Port
from populations.sensory import SensoryParameters
from populations.striatum_rbf import StriatumRBF
from populations.tick import Stage
from protocols.tasks.blocks import PAYOFFS, BlockCycle, Blocks
from protocols.tasks.dots import DotsRewards
from protocols.tasks.trial_task import Schedule, TrialTask

# The defaults that change in a run with blocks. They suit three kinds, each of which learns from its own trials.
BLOCK_DEFAULTS = {
    "train_trials": 300_000,
    "test_trials": 90_000,
    "annealing": 1,
    "actor.rate": 0.015,
    "critic.rate": 0.005,
    "critic.trace": 0.9,
    # A prior or a costly sample ends most trials within 150 ms, so the bound must bend early.
    "time_cells.half_time": 30,
    "time_cells.width": 1.25,
    # A prior starts LIP close to the bound, where the spike noise of smaller pools ends trials too soon.
    "lip.neurons": 10_000,
    "time_cells.neurons": 10_000,
    "striatum.neurons": 10_000,
}


def check_blocks(blocks: Blocks, reward: DotsRewards, schedule: Schedule, striatum: str) -> None:
    """Refuses settings that blocks would override, or could not be scored with."""
    if not (cycle := blocks.cycle(reward)):
        return
    if striatum != "rbf":
        raise ValueError(f"blocks need striatum.kind=rbf: their cue does not reach a {striatum} striatum")
    for name in PAYOFFS:
        if getattr(blocks, name) and getattr(reward, name) != getattr(DotsRewards(), name):
            raise ValueError(
                f"the list blocks.{name} takes the place of reward.{name}, so set only one of them"
            )
    if len(met := cycle.kinds_in(schedule.train_trials, schedule.test_trials)) < len(cycle.kinds):
        raise ValueError(
            f"the {schedule.test_trials:,} test trials would meet only {len(met)} of the {len(cycle.kinds)} kinds "
            "of block. Raise test_trials, or lower blocks.trials"
        )


class CuedBlocks(Part):
    """The cue has a pool for each kind of block. A tally of MT's ``counts`` serves the analysis, not the circuit."""

    def __init__(
        self, cycle: BlockCycle, cue: SensoryParameters, task: TrialTask, counts: Port, level: Level
    ) -> None:
        super().__init__("blocks", Stage.BELIEF)
        self.kinds, self.level = cycle.kinds, level
        self.cue = self.add(
            ContextCue(cue, context=task.port("block_kind"), contexts=len(self.kinds), level=level)
        )
        ports = {"starts": task.port("starts"), "observing": task.world.observing, "arriving": counts}
        tally = self.group("tally", counts.size, "seen : 1", **ports)
        self.update(tally, "seen = (1 - starts) * seen + observing * arriving")
        self._log = self.add(
            Recorder({"seen": Port(tally, "seen")}, gate=task.port("ends"), name="tally_log")
        )

    def striatum(
        self, parameters: ActorCriticParameters, points: Basis, belief: Port, time: Port | None
    ) -> StriatumRBF:
        """A unit for each belief point, time cell and cue pool, so each kind of block learns its own policy."""
        assert time
        gates = self.add(Conjunction(self.cue.output, time)).output
        return StriatumRBF(
            parameters.striatum,
            basis=points.crossed_with_time(gates.size),
            belief=belief,
            time=gates,
            level=self.level,
            lesion=parameters.lesion.striatum,
        )

    def set_prior_of(self, lip: LIP, direction: np.ndarray) -> None:
        """``direction`` is that of each of LIP's states."""
        priors = np.array([(kind.prior, 1 - kind.prior) for kind in self.kinds])[:, direction]
        self.cue.set_prior_of(lip, priors / priors.sum(axis=1, keepdims=True))

    def with_evidence(self, trials: pd.DataFrame, result: Result) -> pd.DataFrame:
        """Adds the spikes of each MT pool that LIP took in before the choice."""
        seen = self._log.read(result)["seen"].astype(int)
        return trials.assign(mt_spikes_0=seen[:, 0], mt_spikes_1=seen[:, 1])
