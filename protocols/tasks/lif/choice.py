"""Two-choice trials in real time: the random-dots task, and a bandit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from circuits.decision_circuit import UNIT_TIME, Scene
from circuits.standalone import Result
from populations.errors import InputError
from populations.nuclei.nucleus import Spiking
from populations.parameters import Parameters, parameter
from protocols.tasks.dots import DotsRewards
from protocols.tasks.lif.live_task import LiveSchedule, LiveTask
from protocols.tasks.periods import Periods
from protocols.tasks.reversal_bandit import ReversalParameters

NEVER = 1e9  # s
SAMPLE = 0.01  # s of looking that cost `reward.sample`
FLASH, FLASH_LEVEL = 0.08, 0.2  # how long and how much the stimulus's onset changes the display
BLANKING = 0.3  # s for which the targets' end does

STATE = """
thalamus0 : 1  # each channel's rate, smoothed
thalamus1 : 1
choice : 1     # -1 until there is one
decided : 1    # when, on the trial's clock
felt : 1       # the outcome, in units of reward as the dopamine neurons take it
reward_owed : 1
cost_owed : 1
targets_on : 1
stimulus_on : 1
change_on : 1
reward_on : 1
cost_on : 1
"""
DECISION = f"""
thalamus0 *= 1 - dt / (smoothing * second)
thalamus1 *= 1 - dt / (smoothing * second)
decided = starts * {NEVER} + (1 - starts) * decided
waiting = int(decided == {NEVER} and clock > onset)
decides = waiting * int(thalamus0 > release or thalamus1 > release)
cut = waiting * (1 - decides) * int(clock > onset + deadline)
choice = -starts + (1 - starts) * (choice + decides * (1 + int(thalamus1 > thalamus0)))
decided = (decides + cut) * tick * dt / second + (1 - decides - cut) * decided
response = decided + motor_delay
due = response + feedback_delay
stop = due + feedback
delivers = int(clock > due and clock - dt / second <= due)
observing = waiting * (1 - decides - cut) * int(clock > onset + latency)
"""
DISPLAY = f"""
targets_on = int(clock > fixation and clock < due + latency)
stimulus_on = int(clock > onset + latency and clock < response + latency)
flash = int(clock > onset + latency and clock < onset + latency + {FLASH})
change_on = {FLASH_LEVEL} * flash + int(clock > due + latency and clock < due + latency + {BLANKING})
reward_owed += delivers * clip(felt, 0, inf) * {UNIT_TIME}
cost_owed += delivers * clip(-felt, 0, inf) * {UNIT_TIME}
sensed = 1 - int(clock > due and clock < due + latency)
reward_on = sensed * int(reward_owed > 0)
cost_on = sensed * int(cost_owed > 0)
reward_owed = clip(reward_owed - reward_on * dt / second, 0, inf)
cost_owed = clip(cost_owed - cost_on * dt / second, 0, inf)
reward_on += observing * clip(-effort, 0, inf) * {UNIT_TIME}
cost_on += observing * clip(effort, 0, inf) * {UNIT_TIME}
paced = tick - (onset + latency) * second / dt
in_outcome = int(clock > due and clock < stop)
idle = 1 - observing - in_outcome
"""
DOTS = f"""
condition += starts * (floor(rand() * conditions) - condition)
direction += starts * (floor(rand() * 2) - direction)
coherence = coherence_of(condition * second)
correct = int(choice == direction)
outcome = correct * reward_correct + (1 - correct) * reward_error
reward = delivers * outcome + observing * reward_sample * dt / ({SAMPLE} * second)
felt = (outcome - neutral) / reward_unit
"""
BANDIT = """
plasticity = 1 - annealing * clip(trial, 0, train_trials) / (train_trials + 1)
block = floor((trial + 0.5) / block_trials)
better = (block + first_better) % 2
chance = high * int(choice == better) + low * int(choice == 1 - better)
reward = delivers * int(rand() < chance)
felt = reward
"""


class Readout(Parameters):
    """How the task reads a choice from the thalamus."""

    release: float = parameter(
        40.0, "Rate of a thalamic channel that makes its choice", unit="spikes/s", gt=0, le=300
    )
    smoothing: float = parameter(0.01, "Time over which that rate is taken", unit="s", ge=0.001, le=1)
    deadline: float = parameter(
        3.0, "A trial with no choice this long after the stimulus is cut", unit="s", gt=0, le=60
    )


class Felt(Parameters):
    """How outcomes reach the dopamine neurons. The same constant added to all of them changes no best policy."""

    neutral: float = parameter(-190.0, "The outcome that is felt as neither reward nor cost", ge=-1e6, le=1e6)
    unit: float = parameter(
        210.0, "How far from that an outcome brings a burst or a pause of 200 ms", gt=0, le=1e6
    )


class LiveChoice(LiveTask):
    """``rules`` set `reward` and `felt` from `choice`, in the tick in which `delivers` is 1.

    ``effort`` is the cost of a second's looking, in the units of `felt`.
    """

    def __init__(
        self,
        schedule: LiveSchedule,
        timing: Periods,
        readout: Readout,
        model: str,
        rules: str,
        /,
        *,
        columns: Sequence[str],
        effort: float = 0.0,
        **values: Any,
    ) -> None:
        if timing.feedback + timing.pause < timing.latency + BLANKING:
            raise InputError(
                f"timing.feedback and timing.pause must together last {timing.latency + BLANKING:g} s, in which the "
                "outcome is sensed and LIP is cleared."
            )
        self.timing, self.readout = timing, readout
        onset = timing.fixation + timing.targets
        fixed = onset + timing.motor_delay + timing.feedback_delay + timing.feedback
        super().__init__(
            schedule,
            STATE + model,
            DECISION + rules.strip() + DISPLAY,
            longest=fixed + readout.deadline,
            typical=fixed + min(readout.deadline, 0.7),
            columns=(*columns, "choice", "decided"),
            onset=onset,
            effort=effort,
            **timing.model_dump(exclude={"targets"}),
            **dict(readout),
            **values,
        )
        shown = {
            name: self.port(f"{name}_on") for name in ("targets", "stimulus", "change", "reward", "cost")
        }
        self.scene = Scene(**shown, plasticity=self.world.plasticity)

    def respond_to(self, thalamus: Spiking) -> None:
        """Close the loop: the first of two channels to fire fast enough is the choice."""
        self.listen(thalamus, ("thalamus0", "thalamus1"), 1 / self.readout.smoothing)

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        table, timing = super()._finished(table, result), self.timing
        start, stop = table.pop("start_time"), table.pop("stop_time")
        answered, decided = table["choice"] >= 0, start + table.pop("decided")
        stimulus, response = start + timing.fixation + timing.targets, decided + timing.motor_delay
        times = {
            "decision_time": (decided - stimulus - timing.latency).clip(lower=0),
            "rt": (response - stimulus).where(answered),
            "start_time": start,
            "targets_time": start + timing.fixation,
            "stimulus_time": stimulus,
            "response_time": response.where(answered),
            "feedback_time": response + timing.feedback_delay,
            "stop_time": stop,
        }
        choice = table["choice"].where(answered).astype("Int64")
        return table.assign(choice=choice, **{name: self.on_grid(each) for name, each in times.items()})


class LiveDots(LiveChoice):
    """Each trial draws a coherence and a direction, all equally likely. A trial that is cut counts as an error."""

    def __init__(
        self,
        schedule: LiveSchedule,
        timing: Periods,
        readout: Readout,
        *,
        coherences: Sequence[float],
        reward: DotsRewards,
        felt: Felt,
    ) -> None:
        super().__init__(
            schedule,
            timing,
            readout,
            "condition : 1\ncoherence : 1\ndirection : 1",
            DOTS,
            columns=("coherence", "direction"),
            effort=-reward.sample / SAMPLE / felt.unit,
            tables={"coherence_of": np.array(coherences)},
            conditions=len(coherences),
            neutral=felt.neutral,
            reward_unit=felt.unit,
            **{f"reward_{name}": value for name, value in reward},
        )
        self.coherence, self.direction = self.port("coherence"), self.port("direction")

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        table = super()._finished(table, result).astype({"direction": int})
        place = list(table.columns).index("choice") + 1
        table.insert(place, "correct", (table["choice"] == table["direction"]).fillna(False).astype(int))
        return table


class LiveBandit(LiveChoice):
    """Two arms pay 1 with probabilities that swap after each block. Learning never stops."""

    def __init__(
        self,
        schedule: LiveSchedule,
        timing: Periods,
        readout: Readout,
        *,
        reversals: ReversalParameters,
    ) -> None:
        super().__init__(
            schedule,
            timing,
            readout,
            "block : 1\nbetter : 1",
            BANDIT,
            columns=("block", "better"),
            block_trials=reversals.block_trials,
            first_better=reversals.first_better,
            high=max(reversals.probabilities),
            low=min(reversals.probabilities),
        )

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        return super()._finished(table, result).astype({"block": int, "better": int})
