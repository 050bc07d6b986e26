"""The bandit protocol at the lif level."""

from collections.abc import Iterator

import numpy as np

from circuits.decision_circuit import DecisionCircuit, DecisionParameters
from populations.nuclei.lip import RecurrentLIPParameters
from populations.nuclei.midbrain import CriticNeurons
from populations.nuclei.plasticity import PlasticityParameters
from populations.nuclei.projection import ProjectionParameters
from populations.nuclei.striatum import ActionStriatumParameters
from populations.nuclei.urgency import RampParameters
from populations.parameters import parameter
from protocols.analysis.long_tables import tested
from protocols.papers.whole_loop.bandit_report import bandit_sections
from protocols.papers.whole_loop.bandit_scores import bandit_metrics
from protocols.papers.whole_loop.lif_loop import TIMING, WIRING
from protocols.runs.physiology import physiology_sections, resting_metrics
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome, Run
from protocols.runs.report import Section
from protocols.runs.rig import Rig
from protocols.tasks.lif.choice import LiveBandit, Readout
from protocols.tasks.lif.live_task import MOST_LIVE_TRIALS, LiveSchedule, SpikeRecord
from protocols.tasks.periods import Periods
from protocols.tasks.reversal_bandit import ReversalParameters


class LiveBanditSettings(DecisionParameters, LiveSchedule, ReversalParameters):
    train_trials: int = parameter(80, "Trials before the scoring begins", ge=0, le=MOST_LIVE_TRIALS)
    test_trials: int = parameter(
        800,
        "Trials that are scored. Learning goes on, since the arms keep reversing",
        ge=1,
        le=MOST_LIVE_TRIALS,
    )
    record: SpikeRecord = SpikeRecord(raster_trials=400)
    timing: Periods = TIMING
    readout: Readout = Readout()
    # There is no evidence to weigh, so urgency brings a choice soon, and a smaller LIP will do.
    lip: RecurrentLIPParameters = DecisionParameters().lip.but(neurons=100)
    urgency: RampParameters = RampParameters(drive=24, gain=0.5)
    striatum: ActionStriatumParameters = ActionStriatumParameters(
        learning=PlasticityParameters(rate=0.7, eligibility=0.3, forgetting=0.03), weight_range=0.3
    )
    critic: CriticNeurons = CriticNeurons(
        learning=PlasticityParameters(rate=1.0, eligibility=0.3, forgetting=0.015)
    )
    commitment: ProjectionParameters = ProjectionParameters(gain=0.2, delay=0.01)


def simulate(settings: LiveBanditSettings, rig: Rig) -> Outcome:
    with rig.building(settings.step):
        task = LiveBandit(settings, settings.timing, settings.readout, reversals=settings)
        circuit = DecisionCircuit(settings, scene=task.scene, cue_lesion=settings.lesion.mt)
        task.respond_to(circuit.thalamus)
        experiment = rig.compile(task, circuit)
    trials = task.trial_table(rig.run(experiment))
    for name in ("lip", "d1", "d2", "fields", "gpi", "thalamus"):
        rig.traces.add(f"preferred/{name}", np.arange(2))
    test = tested(trials)
    metrics = {"mean_rt": test["rt"].mean(), "cut_trials": test["choice"].isna().sum()}
    return Outcome(
        trials, bandit_metrics(trials, settings.block_trials) | metrics | resting_metrics(trials, rig.traces)
    )


def report(run: Run, settings: LiveBanditSettings) -> Iterator[Section]:
    yield from bandit_sections(run, settings)
    yield from physiology_sections(run)


PROTOCOL = Protocol(
    name="bandit",
    source="The circuit of Rao 2010 in integrate-and-fire neurons, on a two-armed bandit with reversals",
    settings=LiveBanditSettings,
    simulate=simulate,
    report=report,
    wiring=WIRING.format(evidence="cue -> "),
    quick={"train_trials": 0, "test_trials": 240},
    levels=("lif",),
)
