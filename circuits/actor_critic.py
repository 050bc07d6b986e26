"""The actor-critic circuit of Rao 2010: beliefs in LIP, values and actions in the basal ganglia."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from circuits.lesions import Lesions
from circuits.world import TimedWorld, World
from populations.actor import Actor, ActorParameters
from populations.basis import Basis
from populations.belief_model import BeliefModel
from populations.critic import Critic, CriticParameters
from populations.dopamine import Dopamine, DopamineParameters
from populations.errors import InputError
from populations.gpi_stn import Pallidum, PallidumParameters
from populations.lip import LIP, LIPParameters
from populations.parameters import Level, Parameters
from populations.part import Part
from populations.phasic_dopamine import PhasicDopamine, PhasicDopamineParameters
from populations.population import Population
from populations.port import Port
from populations.readout import Readout
from populations.striatum_rbf import StriatumParameters, StriatumRBF
from populations.tick import Stage
from populations.time_cells import TimeCellParameters, TimeCells

__all__ = ["ActorCritic", "ActorCriticParameters"]

StriatumFactory = Callable[[Port, Port | None], Population]
SelectorFactory = Callable[[Port], Part]


class ActorCriticParameters(Parameters):
    lip: LIPParameters = LIPParameters()
    striatum: StriatumParameters = StriatumParameters()
    dopamine: DopamineParameters = DopamineParameters()
    critic: CriticParameters = CriticParameters()
    actor: ActorParameters = ActorParameters()
    pallidum: PallidumParameters = PallidumParameters()
    lesion: Lesions = Lesions()


class ActorCritic(Part):
    """Learns from ``world.reward`` which ``action`` to take, given the ``evidence`` of a sensory population.

    The striatum sees ``belief``: LIP's output, through the matrix ``readout`` (states, inputs) if there
    is one, and time cells if ``time`` is given. ``striatum`` is a radial basis, or a function that builds
    any other population from the belief and the time cells.

    ``selector`` builds the part that chooses, from the actor's preferences; by default it is the `Pallidum`.
    That part has the port ``action``, and ``probability`` too if ``actor.full_gradient`` is set.
    ``pallidum.*`` and ``lesion.stn`` reach only the default. ``lip`` builds LIP, from the arguments of `LIP`.
    """

    def __init__(
        self,
        parameters: ActorCriticParameters | None = None,
        *,
        world: World,
        evidence: Port,
        model: BeliefModel,
        striatum: Basis | StriatumFactory,
        actions: int,
        readout: ArrayLike | None = None,
        time: TimeCellParameters | None = None,
        bias: ArrayLike = 0.0,
        selector: SelectorFactory | None = None,
        level: Level = "rate",
        lip: Callable[..., LIP] = LIP,
    ) -> None:
        super().__init__("actor_critic", Stage.BELIEF)
        parameters = parameters or ActorCriticParameters()
        lesion = parameters.lesion

        self.lip = self.add(
            lip(
                parameters.lip,
                model=model,
                evidence=evidence,
                action=world.action,
                starts=world.starts,
                observing=world.observing,
                level=level,
                lesion=lesion.lip,
            )
        )
        self.belief = (
            self.lip.output if readout is None else self.add(Readout(self.lip.output, readout)).output
        )
        self.time_cells = self.add(TimeCells(time, starts=world.starts, level=level)) if time else None
        elapsed = self.time_cells.output if self.time_cells else None
        self.striatum = self.add(
            StriatumRBF(
                parameters.striatum,
                basis=striatum,
                belief=self.belief,
                time=elapsed,
                level=level,
                lesion=lesion.striatum,
            )
            if isinstance(striatum, Basis)
            else striatum(self.belief, elapsed)
        )
        self.critic = self.add(Critic(parameters.critic, features=self.striatum.output))
        self.dopamine = self.add(self._dopamine(parameters.dopamine, world, level, lesion.dopamine))
        self.actor = self.add(
            Actor(parameters.actor, features=self.striatum.output, actions=actions, bias=bias)
        )
        self.selector = self.add(
            Pallidum(parameters.pallidum, preference=self.actor.preference, level=level, lesion=lesion.stn)
            if selector is None
            else selector(self.actor.preference)
        )
        self.pallidum = self.selector  # its released name
        self.action = self._selected("action")
        self._learn(world)

    def _dopamine(
        self, parameters: DopamineParameters, world: World, level: Level, lesion: float
    ) -> Dopamine | PhasicDopamine:
        shared: dict[str, Any] = {
            "reward": world.reward,
            "value": self.critic.value,
            "plasticity": world.plasticity,
            "level": level,
            "lesion": lesion,
        }
        if isinstance(world, TimedWorld):
            assert isinstance(parameters, PhasicDopamineParameters)
            return PhasicDopamine(parameters, moments=world.moments, step=world.step, **shared)
        return Dopamine(parameters, starts=world.starts, ends=world.ends, **shared)

    def _selected(self, name: str) -> Port:
        port = getattr(self.selector, name, None)
        if not isinstance(port, Port):
            raise InputError(f"The selector {type(self.selector).__name__} needs a port named {name!r}.")
        return port

    def _learn(self, world: World) -> None:
        teaching, drive = self.dopamine.teaching, self.striatum.expected
        holding = world.moments.holding if isinstance(world, TimedWorld) else 0.0
        self.critic.learn(
            teaching=teaching, drive=drive, starts=world.starts, ends=world.ends, holding=holding
        )
        self.actor.learn(
            teaching=teaching,
            drive=drive,
            action=self.action,
            probability=self._selected("probability") if self.actor.parameters.full_gradient else 0.0,
            starts=world.starts,
            ends=world.ends,
            holding=holding,
        )
        if isinstance(self.striatum, StriatumRBF) and self.striatum.parameters.centre_rate:
            self.striatum.learn_centres(
                teaching=teaching,
                value_weights=self.critic.weight,
                value=self.critic.value,
                ends=world.ends,
                holding=holding,
            )
