"""Pavlovian trials in real time: an odour, a wait, and a valve that clicks and gives water."""

import pandas as pd

from circuits.standalone import Result
from circuits.timed_critic import Cues
from populations.nuclei.nucleus import Spiking
from populations.parameters import Parameters, parameter
from protocols.tasks.lif.live_task import LiveSchedule, LiveTask

NEVER = 1e9  # s
WINDOW = 0.6  # s after an event, and before a trial's first, in which dopamine spikes are counted
PLAN = ("odour", "delivery", "flow", "size", "stop")
COUNTS = ("before", "at_odour", "at_reward")

STATE = """
lot : 1  # the row of the plan
odour_on : 1
click_on : 1
taste_on : 1
""" + "".join(f"{name} : 1\ncounting_{name} : 1\n" for name in COUNTS)
RULES = (
    "lot += starts * (floor(rand() * lots) - lot)\n"
    + "".join(f"{name} = plan(lot * second, {column})\n" for column, name in enumerate(PLAN))
    + "".join(f"{name} *= 1 - starts\n" for name in COUNTS)
    + f"""
odour_on = int(clock > odour + odour_latency and clock < odour + odour_latency + sniff)
click_on = int(clock > delivery + click_latency and clock < delivery + click_latency + click)
taste_on = int(clock > delivery + taste_latency and clock < delivery + taste_latency + flow)
reward = size * int(clock > delivery and clock - dt / second <= delivery)
first = clip(odour, 0, delivery)
counting_before = int(clock > first - {WINDOW} and clock < first)
counting_at_odour = int(clock > odour and clock < odour + {WINDOW})
counting_at_reward = int(clock > delivery and clock < delivery + {WINDOW})
paced = tick
in_outcome = int(clock > delivery and clock < stop)
idle = int(clock > stop)
observing = 1
"""
)


class Senses(Parameters):
    """When, and for how long, each event drives its sensory neurons."""

    odour_latency: float = parameter(0.08, "From the odour to its first effect", unit="s", ge=0, le=0.5)
    sniff: float = parameter(0.15, "How long that effect lasts", unit="s", ge=0.01, le=0.3)
    click_latency: float = parameter(
        0.035, "From the valve's click to its first effect", unit="s", ge=0, le=0.5
    )
    click: float = parameter(0.09, "How long that effect lasts", unit="s", ge=0.01, le=0.5)
    taste_latency: float = parameter(0.14, "From the click to the taste", unit="s", ge=0, le=0.5)


class LivePavlovian(LiveTask):
    """Each trial is a row of ``plan``, drawn at random.

    Its columns are the times (s from the trial's start) of the `odour` and the reward's `delivery`, either of which
    may be missing, the seconds of `flow`, the reward's `size`, and when the trial comes to a `stop`.
    """

    def __init__(self, schedule: LiveSchedule, senses: Senses, plan: pd.DataFrame, pause: float) -> None:
        self.plan = plan.reset_index(drop=True)
        super().__init__(
            schedule,
            STATE,
            RULES,
            pause=pause,
            longest=plan["stop"].max(),
            typical=plan["stop"].mean(),
            columns=("lot", *COUNTS),
            tables={"plan": plan[list(PLAN)].fillna(NEVER).to_numpy(float)},
            lots=len(plan),
            **dict(senses),
        )
        shown = {name: self.port(f"{name}_on") for name in ("odour", "click", "taste")}
        self.cues = Cues(**shown, plasticity=self.world.plasticity)

    def count(self, dopamine: Spiking) -> None:
        """Count all these neurons' spikes around the events of every trial."""
        for name in COUNTS:
            self.listen(dopamine, (name,), 1 / WINDOW, gate=f"counting_{name}_post")

    def _finished(self, table: pd.DataFrame, result: Result) -> pd.DataFrame:
        """With the plan's other columns, and the dopamine neurons' rates (spikes/s) as `dopamine_before` and so on."""
        table = super()._finished(table, result)
        plan = self.plan.iloc[table.pop("lot").astype(int)].reset_index(drop=True)
        start, stop = table.pop("start_time"), table.pop("stop_time")
        rates = {f"dopamine_{name}": table.pop(name) for name in COUNTS}
        rates["dopamine_at_odour"] = rates["dopamine_at_odour"].where(plan["odour"].notna())
        rates["dopamine_at_reward"] = rates["dopamine_at_reward"].where(plan["delivery"].notna())
        return table.assign(
            **plan.drop(columns=["odour", "delivery", "flow", "stop"]),
            **rates,
            start_time=start,
            stimulus_time=self.on_grid(start + plan["odour"]),
            feedback_time=self.on_grid(start + plan["delivery"]),
            stop_time=stop,
        )
