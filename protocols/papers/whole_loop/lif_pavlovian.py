"""The integrate-and-fire critic, learning any Pavlovian task."""

import pandas as pd

from circuits.timed_critic import TimedCritic, TimedCriticParameters
from populations.parameters import parameter
from protocols.runs.rig import Rig
from protocols.tasks.lif.live_task import LiveSchedule
from protocols.tasks.lif.pavlovian import LivePavlovian, Senses

WIRING = """
task -> odour -> time cells -> critic -> dopamine <- taste, click
        click ----|               ^---------+  plasticity
"""
SPARE = 0.3  # s for which the time cells outlast the longest wait


class LivePavlovianSettings(TimedCriticParameters, LiveSchedule):
    pause: float = parameter(0.5, "From the end of a trial to the next", unit="s", ge=0, le=60)
    senses: Senses = Senses()


def learn(settings: LivePavlovianSettings, plan: pd.DataFrame, longest_wait: float, rig: Rig) -> pd.DataFrame:
    """Run trials drawn from ``plan``, from weights of 0 unless the rig has others, and return their table."""
    with rig.building(settings.step):
        task = LivePavlovian(settings, settings.senses, plan, settings.pause)
        circuit = TimedCritic(settings, cues=task.cues, wait=longest_wait + SPARE)
        task.count(circuit.midbrain.dopamine)
        experiment = rig.compile(task, circuit)
    return task.trial_table(rig.run(experiment))
