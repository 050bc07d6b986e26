"""Eshel et al.'s task, learned from naive weights by integrate-and-fire neurons."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from populations.nuclei.afferents import AfferentParameters
from populations.nuclei.midbrain import CriticNeurons, DopamineNeurons
from populations.nuclei.plasticity import PlasticityParameters
from populations.parameters import parameter
from protocols.analysis.behaviour import learning_curve
from protocols.comparison.electrode import model_dopamine
from protocols.comparison.reward_courses import compare_courses, score_courses
from protocols.figures.style import BLUE, GREY, VERMILION, label, legend, panels
from protocols.papers.whole_loop.lif_pavlovian import WIRING, LivePavlovianSettings, learn
from protocols.runs.physiology import physiology_sections, resting_metrics
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome, Run
from protocols.runs.report import Section, format_value
from protocols.runs.rig import Rig
from protocols.tasks.cued_rewards import LEAD, TAIL, RewardSizes
from protocols.tasks.lif.live_task import MOST_LIVE_TRIALS
from protocols.tasks.lif.pavlovian import WINDOW, Senses

FIRST_TRIALS = 5  # with a cue, in which the circuit still counts as naive


class LiveConditioningSettings(LivePavlovianSettings, RewardSizes):
    """The defaults of the senses, the dopamine neurons and the learning were tuned on half of Eshel's neurons."""

    train_trials: int = parameter(200, "Trials with learning", ge=0, le=MOST_LIVE_TRIALS)
    test_trials: int = parameter(500, "Trials that follow, with frozen weights", ge=1, le=MOST_LIVE_TRIALS)
    annealing: float = parameter(0.7, "Share of the learning rate that fades out over training", ge=0, le=1)
    delay: float = parameter(1.5, "From the odour to the reward", unit="s", source="eshel2016", ge=0.3, le=10)
    flow: float = parameter(
        41.0, "Rate at which the water comes, so that more of it lasts longer", unit="µl/s", ge=0.1, le=1e4
    )
    senses: Senses = Senses(odour_latency=0.04, click_latency=0.02, click=0.05, taste_latency=0.13)
    taste: AfferentParameters = AfferentParameters(recorded=2, adaptation=4.4, adaptation_time=0.85)
    reward_drive: float = parameter(
        24.0, "What the taste adds to the dopamine neurons", unit="spikes/s", ge=0, le=200
    )
    salience: float = parameter(
        50.0, "What the click adds to them, whatever follows", unit="spikes/s", ge=0, le=200
    )
    rebound: float = parameter(
        21.0, "What the click takes from them, through slow synapses", unit="spikes/s", ge=0, le=200
    )
    critic: CriticNeurons = CriticNeurons(
        learning=PlasticityParameters(rate=0.5, eligibility=1.0, rise=0.08, forgetting=0.008)
    )
    dopamine: DopamineNeurons = DopamineNeurons(recorded=40, rate=6.9, fast=0.015, slow=0.13, horizon=10)


def conditioning_plan(settings: LiveConditioningSettings) -> pd.DataFrame:
    """A row for each lot of the urn: every size, with and without the odour, in its share."""
    size = settings.urn()
    # Evenly scattered, so that each size has the same share of odours.
    cued = np.floor((np.arange(size.size) + 1) * settings.uncued_share) == np.floor(
        np.arange(size.size) * settings.uncued_share
    )
    delivery, flow = LEAD + cued * settings.delay, size / settings.flow
    return pd.DataFrame(
        {
            "cued": cued.astype(int),
            "size": size,
            "odour": np.where(cued, LEAD, np.nan),
            "delivery": delivery,
            "flow": flow,
            "stop": delivery + np.maximum(TAIL, flow + settings.senses.taste_latency),
        }
    )


def evoked(trials: pd.DataFrame) -> pd.DataFrame:
    """For each trial with a cue: the dopamine neurons' rate at the `cue` and the `reward`, less their resting rate."""
    rates = trials.loc[trials["cued"] == 1, ["dopamine_at_odour", "dopamine_at_reward"]]
    return rates.set_axis(["cue", "reward"], axis=1) - trials["dopamine_before"].mean()


def simulate(settings: LiveConditioningSettings, rig: Rig) -> Outcome:
    trials = learn(settings, conditioning_plan(settings), settings.delay, rig)
    responses, tested = evoked(trials), trials["phase"] == "test"
    metrics = {
        "dopamine_at_cue_before": responses["cue"].head(FIRST_TRIALS).mean(),
        "dopamine_at_cue_after": responses["cue"][tested].mean(),
    }
    metrics |= score_courses(*model_dopamine(trials, rig.traces))
    return Outcome(trials, metrics | resting_metrics(trials, rig.traces))


def report(run: Run, settings: LiveConditioningSettings) -> Iterator[Section]:
    responses, metrics = evoked(run.trials), run.metrics
    # Size moves the response far more than learning does, so it is taken out.
    sizes, uncued = run.trials["size"], run.trials["cued"] == 0
    usual = run.trials["dopamine_at_reward"][uncued].groupby(sizes).mean()
    responses["reward"] = run.trials["dopamine_at_reward"] - sizes.map(usual)
    figure, (axes,) = panels()
    for event, colour, name in (
        ("cue", BLUE, "At the cue, above rest"),
        ("reward", VERMILION, "At the reward, above an uncued one"),
    ):
        if len(responses):
            curve, trial = (learning_curve(each, 100) for each in (responses[event], responses.index))
            axes.plot(trial["mean"], curve["mean"], color=colour, label=name)
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.axvline(settings.train_trials, color="black", linewidth=0.6, linestyle=":")
    label(axes, "Trial", "Dopamine (spikes/s)")
    axes.margins(y=0.3)
    legend(axes, loc="upper right")
    yield Section(
        "transfer",
        "Dopamine moves from the reward to the cue",
        f"Integrate-and-fire neurons learn that an odour brings water {settings.delay:g} s later, in an amount that "
        f"it does not tell. Learning stops at the dotted line. Over {1000 * WINDOW:g} ms the odour evokes "
        f"{format_value(metrics['dopamine_at_cue_before'])} spikes/s in its first {FIRST_TRIALS} trials, and "
        f"{format_value(metrics['dopamine_at_cue_after'])} in the test trials.\n\nOnly the prediction is learned. The "
        "burst and dip at the valve's click are wired in, and saturation with size comes from the adaptation of the "
        "taste neurons. Their defaults were tuned on one half of the mice's neurons; the scores below use the other.",
        figure,
    )
    yield from compare_courses(run).sections
    yield from physiology_sections(run, seconds=15)


PROTOCOL = Protocol(
    name="conditioning",
    source="The task of Eshel et al. 2016, in integrate-and-fire neurons",
    settings=LiveConditioningSettings,
    simulate=simulate,
    report=report,
    wiring=WIRING,
    quick={"train_trials": 100, "test_trials": 120},
    levels=("lif",),
    comparisons={"eshel2016": compare_courses},
)
