"""Circuits that predict reward but do not act: from exact beliefs, or from a recurrent network's activity."""

import numpy as np
from numpy.typing import ArrayLike

from circuits.ideal.hidden_chain import HiddenChain
from circuits.lesions import CriticLesions
from circuits.world import World
from populations.belief_model import BeliefModel
from populations.critic import Critic, CriticParameters
from populations.dopamine import Dopamine, DopamineParameters
from populations.errors import InputError
from populations.gru import GRU, GRUParameters
from populations.gru_weights import GRUWeights
from populations.lip import LIP, LIPParameters
from populations.parameters import Level, Parameters
from populations.part import Part
from populations.port import Port
from populations.readout import Readout
from populations.striatum_linear import LinearStriatum, LinearStriatumParameters
from populations.tick import Stage
from populations.winner import Winner

__all__ = ["BeliefCritic", "BeliefCriticParameters", "RecurrentCritic"]


class BeliefCriticParameters(Parameters):
    lip: LIPParameters = LIPParameters()
    striatum: LinearStriatumParameters = LinearStriatumParameters()
    dopamine: DopamineParameters = DopamineParameters()
    critic: CriticParameters = CriticParameters()
    lesion: CriticLesions = CriticLesions()


class BeliefCritic(Part):
    """LIP filters the hidden state of ``chain``, and dopamine teaches the value of each state.

    ``senses`` has one channel for each symbol of the chain. The most active one selects LIP's recurrent
    weights; if all are silent, symbol 0 does. Value carries over from trial to trial. ``prefix`` goes
    before the names of all parts, so that two circuits can share a network.
    """

    def __init__(
        self,
        parameters: BeliefCriticParameters | None = None,
        *,
        world: World,
        senses: Port,
        chain: HiddenChain,
        level: Level = "rate",
        dopamine_level: Level | None = None,
        prefix: str = "",
    ) -> None:
        super().__init__(f"{prefix}belief_circuit", Stage.SENSATION)
        parameters = parameters or BeliefCriticParameters()
        symbols, lesion = len(chain.moves), parameters.lesion
        if senses.size != symbols:
            raise InputError(f"The chain has {symbols} symbols, but the senses have {senses.size} channels.")

        gates = self.group("gates", symbols, "drive : 1", heard=senses)
        self.update(gates, "drive = heard + 1e-9 * int(i == 0)")
        symbol = self.add(Winner(Port(gates, "drive"), stage=Stage.SENSATION, name=f"{prefix}symbol"))
        # The evidence is all in the transitions.
        model = BeliefModel(
            chain.start, np.zeros((symbols, chain.states)), np.zeros(chain.states), chain.moves
        )
        self.lip = self.add(
            LIP(
                parameters.lip,
                model=model,
                evidence=senses,
                action=symbol.index,
                level=level,
                lesion=lesion.lip,
                name=f"{prefix}lip",
            )
        )
        self.striatum = self.add(
            LinearStriatum(
                parameters.striatum,
                cortex=self.lip.output,
                level=level,
                lesion=lesion.striatum,
                name=f"{prefix}striatum",
            )
        )
        self.critic = self.add(
            Critic(parameters.critic, features=self.striatum.output, name=f"{prefix}critic")
        )
        self.value = self.critic.value
        self.dopamine = self.add(
            Dopamine(
                parameters.dopamine,
                reward=world.reward,
                value=self.value,
                plasticity=world.plasticity,
                level=dopamine_level or level,
                lesion=lesion.dopamine,
                name=f"{prefix}dopamine",
            )
        )
        self.critic.learn(teaching=self.dopamine.teaching, drive=self.striatum.expected)


class RecurrentCritic(Part):
    """A trained GRU takes the place of LIP, before the same striatum and dopamine neurons. Nothing learns.

    ``observations`` (symbol, input) is what the GRU receives from each channel of ``senses``. The lesion
    of LIP falls on the GRU.
    """

    def __init__(
        self,
        parameters: BeliefCriticParameters | None = None,
        *,
        world: World,
        senses: Port,
        observations: ArrayLike,
        network: GRUWeights,
        level: Level = "rate",
        dopamine_level: Level | None = None,
    ) -> None:
        super().__init__("recurrent_critic", Stage.STRIATUM)
        parameters = parameters or BeliefCriticParameters()
        lesion = parameters.lesion

        observation = self.add(Readout(senses, observations, stage=Stage.SENSATION, name="observation"))
        pool = GRUParameters(**dict(parameters.lip))
        self.gru = self.add(
            GRU(pool, weights=network, observation=observation.output, level=level, lesion=lesion.lip)
        )
        self.striatum = self.add(
            LinearStriatum(
                parameters.striatum, cortex=self.gru.output, signed=True, level=level, lesion=lesion.striatum
            )
        )
        readout = self.add(Readout(self.striatum.output, network.readout[:, None], name="critic"))
        total = self.group("total", 1, "value : 1", weighted=readout.output, offset=network.offset[0])
        self.update(total, "value = weighted + offset")
        self.value = Port(total, "value")
        self.dopamine = self.add(
            Dopamine(
                parameters.dopamine,
                reward=world.reward,
                value=self.value,
                level=dopamine_level or level,
                lesion=lesion.dopamine,
            )
        )
