"""Dopamine when a reward's time, and whether it will come, are hidden (Starkweather's tasks)."""

from typing import Literal

from populations.critic import CriticParameters
from populations.parameters import parameter
from protocols.papers.hennig2023 import lif_timing
from protocols.papers.hennig2023.belief_reports import timing_report
from protocols.papers.hennig2023.loop import WIRING, learn, timing_metrics
from protocols.papers.hennig2023.settings import OMISSIONS, SOURCE, LearningSettings
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.rig import Rig
from protocols.tasks.designs import Design, Omissions
from protocols.tasks.trial_task import MOST_TRIALS


class TimingSettings(LearningSettings):
    task: Literal[1, 2] = parameter(
        1, "1: every odour brings a reward; 2: one in ten does not", source=SOURCE
    )
    omissions: Omissions = parameter("chain", OMISSIONS)
    # The last reward time is rare, and in task 2 its outcome is a toss-up: only slow, long learning averages that out.
    train_trials: int = parameter(200_000, "Trials with learning", ge=0, le=MOST_TRIALS)
    critic: CriticParameters = CriticParameters(rate=0.004)


def simulate(settings: TimingSettings, rig: Rig) -> Outcome:
    design = Design.timing(settings.task, settings.omissions)
    trials = learn(settings, design, rig).drop(columns="block_trial")
    return Outcome(trials, timing_metrics(trials, design, settings.discount))


PROTOCOL = Protocol(
    name="reward-timing",
    source=f"{SOURCE}, Figs 2-3, on the tasks of Starkweather et al. 2017",
    settings=TimingSettings,
    simulate=simulate,
    report=lambda run, settings: timing_report(
        run, settings, Design.timing(settings.task, settings.omissions)
    ),
    wiring=WIRING,
    quick={"train_trials": 15_000, "test_trials": 600, "critic.rate": 0.05},
    spiking={"train_trials": 60_000, "critic.rate": 0.015},
    lif=lif_timing.PROTOCOL,
)

if __name__ == "__main__":
    PROTOCOL.main()
