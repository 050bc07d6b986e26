"""Trace conditioning: a pause, an odour, a delay, and usually a reward. The animal does nothing but predict."""

import numpy as np
import pandas as pd

from circuits.standalone import Result
from populations.port import Port
from populations.tick import Stage
from protocols.tasks.designs import FIRST_REWARD, ODOUR, ODOUR_HAZARD, SHORTEST_PAUSE, Design
from protocols.tasks.trial_task import Schedule, TrialTask

LONGEST_WAIT = 400  # steps; a longer one has a chance of 1e-23

STATE = """
pause : 1        # empty steps before the odour
delay : 1        # steps from the odour to the trial's end
omitted : 1
size : 1         # which size of reward this block has
block_trial : 1
odour : 1
symbol : 1
"""
RULES = f"""
wait = clip(floor(log(1 - rand()) / log(1 - odour_hazard)), 0, {LONGEST_WAIT})
pause += starts * (shortest_pause + wait - pause)
omitted += starts * (int(rand() < omission) - omitted)
delay += starts * (omitted * omitted_delay + (1 - omitted) * (first_delay + {{delay}}) - delay)
block_trial = trial % block_trials + 1
size += starts * int(block_trial == 1) * ({{size}} - size)
odour = int(tick == pause)
ends = int(tick == pause + delay)
rewarded = ends * (1 - omitted)
reward = rewarded * amount(size * second)
symbol = odour * {ODOUR} + rewarded * ({FIRST_REWARD} + size)
observing = 1
"""


class PavlovianTask(TrialTask):
    """The trials of ``design``. ``symbol`` says what the senses receive: nothing, the odour, or which reward."""

    def __init__(self, schedule: Schedule, design: Design, signals: tuple[str, ...] = ("rpe",)) -> None:
        draws = {"delay": design.delay_chances, "size": np.array(design.size_chances)}
        edges = {
            f"{name}_edge{k}": edge
            for name, chances in draws.items()
            for k, edge in enumerate(np.cumsum(chances)[:-1])
        }
        counts = {
            name: " + ".join(f"int({name}_lot >= {edge})" for edge in edges if edge.startswith(name)) or "0"
            for name in draws
        }
        responses = [f"{signal}_at_{event}" for signal in signals for event in ("odour", "end")]
        super().__init__(
            schedule,
            STATE + "".join(f"{name} : 1\n" for name in responses),
            "delay_lot = rand()\nsize_lot = rand()"
            + RULES.format(**{name: f"({each})" for name, each in counts.items()}),
            longest=SHORTEST_PAUSE + LONGEST_WAIT + design.delay_states + 1,
            columns=("pause", "delay", "block_trial", *responses),
            tables={"amount": np.array(design.sizes)},
            odour_hazard=ODOUR_HAZARD,
            shortest_pause=SHORTEST_PAUSE,
            omission=design.omission,
            omitted_delay=design.omitted_delay,
            first_delay=design.delays[0],
            block_trials=design.block_trials,
            **edges,
        )
        self.symbol = self.port("symbol")

    def note(self, signal: str, port: Port) -> None:
        """Store ``port`` at each trial's odour and in its last step, under one of the ``signals``."""
        pen = self.group(
            f"{signal}_pen",
            1,
            signal=port,
            odour=self.port("odour"),
            at_odour=self.port(f"{signal}_at_odour"),
            at_end=self.port(f"{signal}_at_end"),
        )
        self.update(pen, "at_odour += odour * (signal - at_odour)\nat_end = signal", Stage.ELIGIBILITY)

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        """Each signal's `_at_reward`, and `feedback_time`, are empty in a trial without one."""
        table = super()._finished(table, result).astype({"pause": int, "delay": int, "block_trial": int})
        ends = {name: name.replace("_at_end", "_at_reward") for name in table if name.endswith("_at_end")}
        table.loc[table["reward"] == 0, list(ends)] = np.nan
        step = result[self.port("dt")][0]
        odour = (table["start_time"] + step * table["pause"]).round(9)
        reward = (odour + step * table["delay"]).round(9).where(table["reward"] != 0)
        return table.rename(columns=ends).assign(odour_time=odour, stimulus_time=odour, feedback_time=reward)
