"""Poisson MT neurons and the integrate-and-fire circuit, closed around the dots task."""

import numpy as np

from circuits.decision_circuit import DecisionCircuit, DecisionParameters
from populations.nuclei.mt import PoissonMT, PoissonMTParameters
from populations.nuclei.size import sized_together
from populations.parameters import parameter
from protocols.tasks.dots import MONKEY_COHERENCES, Coherences, DotsRewards
from protocols.tasks.lif.choice import Felt, LiveDots, Readout
from protocols.tasks.lif.live_task import MOST_LIVE_TRIALS, LiveSchedule
from protocols.tasks.periods import Periods

WIRING = """
task -> {evidence:>6}LIP -> D1 -----------------| GPi --| thalamus -> task, and LIP
     urgency -^  |  -> D2 --| GPe <=> STN -^
                 |  -> STN
                 +---> fields -> critic -> dopamine <- reward, cost; it teaches D1, D2 and critic
"""
TIMING = Periods(
    fixation=0.2, targets=0.4, latency=0.07, motor_delay=0.02, feedback_delay=0.2, feedback=0.5, pause=0.5
)


class LiveDotsSettings(DecisionParameters, LiveSchedule):
    train_trials: int = parameter(500, "Trials with learning", ge=0, le=MOST_LIVE_TRIALS)
    test_trials: int = parameter(2400, "Trials that follow, with frozen weights", ge=1, le=MOST_LIVE_TRIALS)
    annealing: float = parameter(0.8, "Share of every learning rate that fades out over training", ge=0, le=1)
    coherences: Coherences = parameter(
        MONKEY_COHERENCES, "Equally likely fractions", source="Roitman & Shadlen 2002"
    )
    assumed_coherence: float = parameter(
        0.128, "The coherence for which MT's weights are log-likelihoods", gt=0, lt=1
    )
    reward: DotsRewards = DotsRewards()
    felt: Felt = Felt()
    timing: Periods = TIMING
    readout: Readout = Readout()
    mt: PoissonMTParameters = PoissonMTParameters(neurons=6, explicit=2, shared_noise=0.125)


class LiveDotsLoop:
    """Make this inside `Rig.building`. LIP has one pool for each direction."""

    def __init__(self, settings: LiveDotsSettings) -> None:
        with sized_together():
            self.task = task = LiveDots(
                settings,
                settings.timing,
                settings.readout,
                coherences=settings.coherences,
                reward=settings.reward,
                felt=settings.felt,
            )
            self.mt = PoissonMT(
                settings.mt,
                direction=task.direction,
                coherence=task.coherence,
                visible=task.scene.stimulus,
                lesion=settings.lesion.mt,
            )
            self.circuit = DecisionCircuit(settings, scene=task.scene)
            rates = settings.mt.rates([0, 1], [settings.assumed_coherence] * 2)
            self.circuit.lip.listen(self.mt, np.log(np.maximum(rates.T, 0.1)), settings.arousal.delay)
        task.respond_to(self.circuit.thalamus)
        self.parts = task, self.mt, self.circuit
