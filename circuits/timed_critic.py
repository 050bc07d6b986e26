"""Time cells, a critic and dopamine in integrate-and-fire neurons: a circuit that predicts but does not act."""

from dataclasses import dataclass

from circuits.lesions import CriticLesions
from populations.nuclei.afferents import AfferentParameters, Afferents
from populations.nuclei.chain import Chain, ChainParameters
from populations.nuclei.midbrain import DopamineLoop, DopamineLoopParameters
from populations.nuclei.size import sized_together
from populations.parameters import parameter
from populations.part import Part
from populations.port import Port
from populations.tick import Stage


@dataclass(frozen=True)
class Cues:
    """What a Pavlovian task gives: single values from 0 to 1."""

    odour: Port
    click: Port  # the sound of a reward's delivery
    taste: Port
    plasticity: Port


class TimedCriticParameters(DopamineLoopParameters):
    afferents: AfferentParameters = AfferentParameters(recorded=2)
    taste: AfferentParameters = AfferentParameters(recorded=2)
    time_cells: ChainParameters = ChainParameters()
    reward_drive: float = parameter(
        15.0, "What the taste adds to the dopamine neurons", unit="spikes/s", ge=0, le=200
    )
    salience: float = parameter(
        0.0, "What the click adds to them, whatever follows", unit="spikes/s", ge=0, le=200
    )
    rebound: float = parameter(
        0.0, "What the click takes from them, through slow synapses", unit="spikes/s", ge=0, le=200
    )
    rebound_delay: float = parameter(0.18, "How much later that is", unit="s", ge=0.0005, le=1)
    lesion: CriticLesions = CriticLesions()


class TimedCritic(Part):
    """The odour starts a wave of time cells that lasts ``wait`` seconds, unless the click ends it.

    Which of them fire is the cortex's belief about the state, and the critic learns its value. The click can also
    give a burst and a dip that are not learned, as the shaping bonus of Kakade & Dayan 2002 does. ``lesion.mt``
    falls on the senses, and ``lesion.lip`` on the time cells.
    """

    def __init__(
        self,
        parameters: TimedCriticParameters | None = None,
        *,
        cues: Cues,
        wait: float,
    ) -> None:
        super().__init__("timed_critic", Stage.BELIEF)
        own = parameters or TimedCriticParameters()
        lesion = own.lesion
        with sized_together():
            odour, click, taste = (
                self.add(Afferents(kind, stimulus=getattr(cues, name), name=name, lesion=lesion.mt))
                for name, kind in (("odour", own.afferents), ("click", own.afferents), ("taste", own.taste))
            )
            self.midbrain = midbrain = self.add(
                DopamineLoop(
                    own,
                    plasticity=cues.plasticity,
                    critic_lesion=lesion.striatum,
                    dopamine_lesion=lesion.dopamine,
                )
            )
            self.time_cells = self.add(
                Chain(own.time_cells, start=odour, stop=click, span=wait, lesion=lesion.lip)
            )
            midbrain.predict_from(self.time_cells)
            midbrain.reinforce(taste, own.reward_drive)
            midbrain.reinforce(click, own.salience)
            midbrain.reinforce(click, -own.rebound, "slow", own.rebound_delay)
