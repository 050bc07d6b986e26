"""Starkweather's tasks, learned from naive weights by integrate-and-fire neurons."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from populations.nuclei.midbrain import CriticNeurons, DopamineNeurons
from populations.nuclei.neuron import Response
from populations.nuclei.plasticity import PlasticityParameters
from populations.parameters import parameter
from protocols.figures.style import GREY, graded, label, legend, panels
from protocols.papers.hennig2023 import figures
from protocols.papers.hennig2023.belief_reports import NO_RECORDINGS
from protocols.papers.hennig2023.loop import timing_metrics
from protocols.papers.hennig2023.settings import OMISSIONS, SOURCE
from protocols.papers.whole_loop.lif_pavlovian import WIRING, LivePavlovianSettings, learn
from protocols.runs.physiology import physiology_sections, resting_metrics
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome, Run
from protocols.runs.report import Section, format_value
from protocols.runs.rig import Rig
from protocols.tasks.designs import ODOUR_HAZARD, SHORTEST_PAUSE, STEP, Design, Omissions
from protocols.tasks.lif.live_task import MOST_LIVE_TRIALS, SpikeRecord
from protocols.tasks.lif.pavlovian import WINDOW, Senses

LOTS = 20_000  # trials in the plan
TAIL = 0.7  # s from a trial's last event to its end


class LiveTimingSettings(LivePavlovianSettings):
    task: Literal[1, 2] = parameter(
        1, "1: every odour brings a reward; 2: one in ten does not", source=SOURCE
    )
    omissions: Omissions = parameter("chain", OMISSIONS)
    train_trials: int = parameter(700, "Trials with learning", ge=0, le=MOST_LIVE_TRIALS)
    test_trials: int = parameter(500, "Trials that follow, with frozen weights", ge=1, le=MOST_LIVE_TRIALS)
    annealing: float = parameter(0.8, "Share of the learning rate that fades out over training", ge=0, le=1)
    record: SpikeRecord = SpikeRecord(raster_trials=500)
    pause: float = parameter(
        0.5, "Of the wait for the next odour, what lies between two trials", unit="s", ge=0, le=0.9
    )
    flow: float = parameter(0.15, "How long the taste of a reward lasts", unit="s", gt=0, le=0.4)
    senses: Senses = Senses(sniff=0.2, taste_latency=0.06)
    critic: CriticNeurons = CriticNeurons(learning=PlasticityParameters(rate=1.5, eligibility=0.2, rise=0.12))
    dopamine: DopamineNeurons = DopamineNeurons(slow=0.1)

    @property
    def discount(self) -> float:
        """The dopamine neurons' discount over one of the paper's steps."""
        return float(np.exp(-STEP / self.dopamine.horizon))


def timing_plan(settings: LiveTimingSettings, design: Design, random: np.random.Generator) -> pd.DataFrame:
    """From a trial's last event to the next odour is `pause` + 1 steps, as at the other levels."""
    pause = SHORTEST_PAUSE + random.geometric(ODOUR_HAZARD, LOTS) - 1
    omitted = random.random(LOTS) < design.omission
    delay = np.where(
        omitted, design.omitted_delay, random.choice(design.delays, LOTS, p=design.delay_chances)
    )
    odour = STEP * (pause + 1) - TAIL - settings.pause
    last = odour + STEP * delay
    times = {"odour": odour, "delivery": np.where(omitted, np.nan, last), "stop": last + TAIL}
    return pd.DataFrame({"pause": pause, "delay": delay, **times, "flow": settings.flow, "size": 1.0})


def unpredicted_response(settings: LiveTimingSettings) -> float:
    """What a reward adds to a naive circuit's dopamine rate over the counting window, by mean-field theory."""
    neurons, rest = Response(settings.dopamine, settings.step), settings.dopamine.rate
    excited = neurons.rate(neurons.drive(rest) + settings.reward_drive / neurons.slope(rest))
    return round(float(excited - rest) * settings.flow / WINDOW, 6)


def simulate(settings: LiveTimingSettings, rig: Rig) -> Outcome:
    design = Design.timing(settings.task, settings.omissions)
    trials = learn(settings, timing_plan(settings, design, rig.random), STEP * design.delays[-1], rig)
    # After an odour with no reward, the circuit may still be waiting when the next trial begins.
    resting = trials["dopamine_before"][trials["reward"].shift(fill_value=1) > 0].mean()
    unit = unpredicted_response(settings) or np.nan
    trials = trials.drop(columns="size").assign(
        rpe_at_odour=(trials["dopamine_at_odour"] - resting) / unit,
        rpe_at_reward=(trials["dopamine_at_reward"] - resting) / unit,
        odour_time=trials["stimulus_time"],
    )
    metrics = timing_metrics(trials, design, settings.discount)
    metrics["rpe_correlation"] = pd.Series(metrics["rpe_at_reward"]).corr(
        pd.Series(metrics["rpe_at_reward_exact"])
    )
    return Outcome(trials, metrics | resting_metrics(trials, rig.traces))


def report(run: Run, settings: LiveTimingSettings) -> Iterator[Section]:
    design, metrics = Design.timing(settings.task, settings.omissions), run.metrics
    figure, (courses, summary) = panels(1, 2)
    figures.draw_at_reward(
        summary, design, ("Circuit", "Exact"), metrics["rpe_at_reward"], metrics["rpe_at_reward_exact"]
    )
    recorded = run.trials.iloc[run.traces.get("raster_trials", [])]
    if "dopamine" in run.signals and (recorded["reward"] > 0).any():
        table = run.psth("dopamine", "stimulus", "delay", where={"reward": 1}, window=(-0.5, 3.5), bin=0.05)
        colours = dict(zip(design.delays, graded(design.delays.size), strict=True))
        for delay, curve in table.groupby("delay"):
            courses.plot(
                curve["time"], curve["rate"], color=colours[delay], linewidth=1, label=f"{STEP * delay:.1f}"
            )
        courses.set_ylim(0, 1.45 * table["rate"].max())
        legend(courses, title="Reward time (s)", ncols=3, columnspacing=1, handlelength=1, loc="upper right")
    courses.axvline(0, color=GREY, linewidth=0.6)
    label(courses, "Time from odour (s)", "Dopamine (spikes/s)", "By reward time")
    yield Section(
        "rpe",
        "The error at each reward time (Fig 3)",
        f"The critic learned from its own dopamine for {settings.train_trials:,} trials. An error is the dopamine "
        f"neurons' extra spikes in {1000 * WINDOW:g} ms, as a share of those that an unpredicted reward gives. "
        "Over reward times it correlates with the exact error at "
        f"{format_value(metrics['rpe_correlation'])}, and the largest gap is "
        f"{format_value(metrics['rpe_largest_error'])}. The exact values come from a clock without blur, and give "
        "the pause a value too; the time cells do neither.\n\nIn the mice of Starkweather et al. "
        f"2017, with {1 - design.omission:.0%} of odours rewarded, dopamine at the reward "
        f"{'rises' if design.omission else 'falls'} with its delay. {NO_RECORDINGS}",
        figure,
    )
    yield from physiology_sections(run, seconds=12)


PROTOCOL = Protocol(
    name="reward-timing",
    source="The tasks of Starkweather et al. 2017, in integrate-and-fire neurons",
    settings=LiveTimingSettings,
    simulate=simulate,
    report=report,
    wiring=WIRING,
    quick={"train_trials": 250, "test_trials": 150},
    levels=("lif",),
)
