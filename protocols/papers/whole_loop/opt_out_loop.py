"""Poisson MT pools and the actor-critic circuit, closed around the dots task with a sure target."""

import numpy as np

from circuits.actor_critic import ActorCritic, ActorCriticParameters
from populations.actor import ActorParameters
from populations.basis import Basis
from populations.critic import CriticParameters
from populations.gpi_stn import Pallidum
from populations.mt import MT, MTParameters
from populations.parameters import Level, parameter
from populations.part import Part
from populations.phasic_dopamine import PhasicDopamineParameters
from populations.port import Port, link
from populations.sensory import Sensory, SensoryParameters
from populations.striatum_rbf import StriatumParameters, StriatumRBF
from populations.tick import Stage
from protocols.papers.whole_loop.loop import DIRECTIONS, BasisParameters, given_model
from protocols.tasks.opt_out import ACTIONS, SCENES, SURE, OptOutParameters, OptOutTask
from protocols.tasks.timed_task import TimedRecordParameters, TimedSchedule
from protocols.tasks.trial_task import MOST_TRIALS

ABSENCE = 15.0  # preference that a target loses while it is not on the screen


class OptOutBasis(BasisParameters):
    points: int = parameter(
        21, "Belief points, evenly spaced; each is crossed with the three scenes", ge=2, le=1000
    )


class OptOutSettings(ActorCriticParameters, TimedSchedule, OptOutParameters):
    train_trials: int = parameter(50_000, "Trials with learning", ge=0, le=MOST_TRIALS)
    test_trials: int = parameter(60_000, "Trials that follow, with frozen weights", ge=1, le=MOST_TRIALS)
    record: TimedRecordParameters = TimedRecordParameters(probe_trials=5000)
    mt: MTParameters = MTParameters()
    scene: SensoryParameters = SensoryParameters()
    basis: OptOutBasis = OptOutBasis()
    striatum: StriatumParameters = StriatumParameters(normalise=True)
    dopamine: PhasicDopamineParameters = PhasicDopamineParameters(error_scale=1.0)
    # If early outcomes were all good surprises, or the actor much faster, the sure target could become a habit
    # at beliefs where a direction has not been tried enough.
    critic: CriticParameters = CriticParameters(rate=0.05, initial=1.0)
    actor: ActorParameters = ActorParameters(rate=1.0, full_gradient=True)

    def mean_counts(self, direction: int = 0) -> np.ndarray:
        """Each MT pool's mean spike count in a step, as (coherence, pool)."""
        return self.mt.rates(direction, self.coherences) * self.mt.neurons * self.step


class OptOutLoop:
    """Make this inside `Rig.building`. LIP knows only the dots; the offer meets its belief in the striatum."""

    def __init__(self, settings: OptOutSettings, level: Level) -> None:
        self.task = task = OptOutTask(settings, settings, dopamine=settings.dopamine)
        lesion, points = settings.lesion, settings.basis.points
        self.mt = MT(
            settings.mt, direction=task.direction, coherence=task.coherence, level=level, lesion=lesion.mt
        )
        scene = Sensory(settings.scene, symbol=task.scene, symbols=SCENES, level=level, name="scene")
        counts = np.concatenate([settings.mean_counts(each) for each in range(DIRECTIONS)])
        # The scene gates copies of the belief points, as time cells do in `random-dots`.
        basis = Basis.line(points, 2 * (settings.basis.width / (points - 1)) ** 2).crossed_with_time(SCENES)
        screen = Part("screen", Stage.SELECTION)

        def striatum(belief: Port, _: Port | None) -> StriatumRBF:
            return StriatumRBF(
                settings.striatum,
                basis=basis,
                belief=belief,
                time=scene.output,
                level=level,
                lesion=lesion.striatum,
            )

        def pallidum(learned: Port) -> Pallidum:
            targets = screen.group(
                "targets", ACTIONS, "preference : 1", learned=learned, shown=task.sure_shown
            )
            screen.update(targets, f"preference = learned - {ABSENCE} * int(i == {SURE}) * (1 - shown)")
            preference = Port(targets, "preference")
            return Pallidum(settings.pallidum, preference=preference, level=level, lesion=lesion.stn)

        self.circuit = ActorCritic(
            settings,
            world=task.world,
            evidence=self.mt.counts,
            model=given_model(counts, settings.mt),
            readout=np.eye(DIRECTIONS).repeat(len(settings.coherences), axis=0),
            striatum=striatum,
            actions=ACTIONS,
            selector=pallidum,
            level=level,
        )
        # Before the offer no action is carried out, so none is to be credited.
        actor = self.circuit.actor
        link(actor.synapses, "choosing", task.choosing)
        actor.update(actor.synapses, "eligibility *= choosing", Stage.ELIGIBILITY)
        task.act_on(self.circuit.action)
        self.parts = task, self.mt, scene, screen, self.circuit

    def probes(self) -> dict[str, Port]:
        circuit = self.circuit
        return {
            "mt [spikes]": self.mt.counts,
            "belief": circuit.belief,
            "value [reward]": circuit.critic.value,
            "dopamine [reward]": circuit.dopamine.error,
        }
