"""Poisson MT pools and the bounded accumulator, closed around the dots task."""

import numpy as np
import pandas as pd

from circuits.bounded_accumulator import BoundedAccumulator
from circuits.ideal.beta_bound import LEAST_VARIATION, BetaBound
from circuits.recorder import Recorder
from circuits.standalone import Result
from populations.mt import MT
from populations.parameters import Level
from populations.port import Port
from populations.trial_gain import TrialGain
from protocols.papers.huang_rao2013.settings import BoundSettings, delay_by_side
from protocols.tasks.dots import DotsRewards, DotsTask


class BoundLoop:
    """Make this inside `Rig.building`."""

    def __init__(self, settings: BoundSettings, policy: BetaBound, level: Level) -> None:
        self.settings = settings
        # The task would charge for ticks, and this model pays for spikes: `trial_table` adds that.
        outcomes = DotsRewards(**{**dict(settings.reward), "sample": 0})
        self.task = task = DotsTask(
            settings.but(train_trials=0),
            coherences=settings.coherences,
            reward=outcomes,
            max_steps=settings.ticks,
        )
        gain = None
        if settings.rate_variation > LEAST_VARIATION:
            gain = TrialGain(settings.rate_variation, starts=task.world.starts)
        self.mt = MT(
            settings.mt,
            direction=task.direction,
            coherence=task.coherence,
            level=level,
            lesion=settings.lesion.mt,
            offsets=settings.offsets,
            modulation=gain.output if gain else None,
        )
        self.circuit = BoundedAccumulator(
            settings.lip,
            world=task.world,
            evidence=self.mt.counts,
            policy=policy,
            longest=task.longest,
            level=level,
            lesion=settings.lesion.lip,
        )
        task.act_on(self.circuit.action)
        self.counter = Recorder({"spikes": self.circuit.spikes}, gate=task.world.ends, name="spike_log")
        self.parts = task, *([gain] if gain else []), self.mt, self.circuit, self.counter

    def probes(self) -> dict[str, Port]:
        return {
            "mt [spikes]": self.mt.counts,
            "steps [spikes]": self.circuit.spikes,
            "lip": self.circuit.lip.output,
        }

    def trial_table(self, result: Result, random: np.random.Generator) -> pd.DataFrame:
        """The task's table with `steps` in MT spikes, and `rt`, for which ``random`` draws the non-decision times."""
        settings, table = self.settings, self.task.trial_table(result)
        table["steps"] = steps = self.counter.read(result)["spikes"].astype(int)
        costs = 1 + (settings.cost_growth * np.arange(steps.max()) ** 2.0) ** (settings.cost_power / 2)
        table["reward"] += settings.reward.sample * np.append(0, costs.cumsum())[steps]
        means = delay_by_side(settings.non_decision, settings.side_delay)[
            table["choice"].fillna(0).to_numpy(int)
        ]
        spread = np.sqrt(np.log1p((settings.non_decision_sd / np.where(means > 0, means, np.inf)) ** 2))
        rt = (table["decision_time"] + means * random.lognormal(-(spread**2) / 2, spread)).round(6)
        rt = rt.where(table["choice"].notna() & (rt <= (settings.deadline or np.inf)))
        # The non-decision time is drawn afterwards, so no tick of the run's clock holds the response.
        table = table.drop(columns=["response_time", "rt"])
        table.insert(list(table).index("reward"), "rt", rt)
        return table
