"""The actor-critic circuit, closed around a two-armed bandit with reversals."""

from circuits.actor_critic import ActorCritic, ActorCriticParameters
from populations.actor import ActorParameters
from populations.basis import Basis
from populations.belief_model import BeliefModel
from populations.critic import CriticParameters
from populations.parameters import Level, parameter
from populations.phasic_dopamine import PhasicDopamineParameters
from populations.port import Port
from populations.sensory import Sensory, SensoryParameters
from populations.striatum_rbf import StriatumParameters
from protocols.tasks.periods import Periods
from protocols.tasks.reversal_bandit import ARMS, ReversalParameters, ReversalTask
from protocols.tasks.timed_task import TimedSchedule
from protocols.tasks.trial_task import MOST_TRIALS

# LIP's two states are waiting and choosing. Only the second shows the signal to choose.
AT_REST = (0.9, 0.1)
SHOWS_SIGNAL = ((0.0,), (1.0,))
TUNING_VARIANCE = 0.2


class BanditSettings(ActorCriticParameters, TimedSchedule, ReversalParameters):
    train_trials: int = parameter(400, "Trials before the scoring begins", ge=0, le=MOST_TRIALS)
    test_trials: int = parameter(
        4000, "Trials that are scored. Learning goes on, since the arms keep reversing", ge=1, le=MOST_TRIALS
    )
    step: float = parameter(0.01, "Duration of a tick", unit="s", ge=1e-4, le=1)
    # A signal that is plain to see reaches the cortex sooner than motion does.
    timing: Periods = Periods(latency=0.07)
    mt: SensoryParameters = SensoryParameters()
    striatum: StriatumParameters = StriatumParameters(normalise=True, explicit=4)
    dopamine: PhasicDopamineParameters = PhasicDopamineParameters(error_scale=1.0)
    critic: CriticParameters = CriticParameters(rate=0.05)
    actor: ActorParameters = ActorParameters(rate=2.0)
    # Without it, an arm that has once fallen far behind is never tried again.
    forgetting: float = parameter(0.05, "Share of every action weight that is lost in a trial", ge=0, le=1)


class BanditLoop:
    """Make this inside `Rig.building`. The circuit knows nothing of blocks: its weights follow the rewards."""

    def __init__(self, settings: BanditSettings, level: Level) -> None:
        self.task = task = ReversalTask(settings, settings, step=settings.step, dopamine=settings.dopamine)
        senses = Sensory(settings.mt, symbol=task.cue, symbols=1, level=level, lesion=settings.lesion.mt)
        self.circuit = ActorCritic(
            settings,
            world=task.world,
            evidence=senses.output,
            model=BeliefModel.categorical(AT_REST, SHOWS_SIGNAL),
            striatum=Basis.line(len(AT_REST), TUNING_VARIANCE),
            actions=ARMS,
            level=level,
        )
        self.circuit.actor.forget(settings.forgetting, when=task.world.ends)
        task.act_on(self.circuit.action)
        self.parts = task, senses, self.circuit

    def probes(self) -> dict[str, Port]:
        circuit = self.circuit
        return {
            "value [reward]": circuit.critic.value,
            "dopamine [reward]": circuit.dopamine.error,
            "preference": circuit.actor.preference,
        }
