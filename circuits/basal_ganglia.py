"""The basal ganglia in integrate-and-fire neurons: cortex proposes, and the thalamus is released.

cortex -> D1 ----------------| GPi --| thalamus
       -> D2 --| GPe <=> STN -> GPi
       -> STN
       -> fields -> critic -> dopamine -> D1, D2, critic
"""

from circuits.lesions import Lesions
from populations.nuclei.midbrain import CriticNeurons, DopamineLoop, DopamineLoopParameters
from populations.nuclei.nucleus import Spiking
from populations.nuclei.pallidum import PallidalLoop, PallidalLoopParameters
from populations.nuclei.plasticity import PlasticityParameters
from populations.nuclei.projection import Projection, ProjectionParameters
from populations.nuclei.size import sized_together
from populations.nuclei.striatum import ActionStriatum, ActionStriatumParameters
from populations.part import Part
from populations.port import Port
from populations.tick import Stage

__all__ = ["BasalGanglia", "BasalGangliaParameters"]


class BasalGangliaParameters(DopamineLoopParameters):
    critic: CriticNeurons = CriticNeurons(
        learning=PlasticityParameters(rate=0.6, eligibility=0.3, forgetting=0.01)
    )
    striatum: ActionStriatumParameters = ActionStriatumParameters()
    pallidum: PallidalLoopParameters = PallidalLoopParameters()
    direct: ProjectionParameters = ProjectionParameters(gain=3.5, delay=0.005)
    indirect: ProjectionParameters = ProjectionParameters(gain=3.0, delay=0.005)
    hyperdirect: ProjectionParameters = ProjectionParameters(gain=0.3, delay=0.003)
    lesion: Lesions = Lesions()


class BasalGanglia(Part):
    """Each channel of ``cortex`` proposes an action. The same channel of ``thalamus`` fires when it is released.

    Rewards and costs reach the dopamine neurons through ``midbrain.reinforce``.
    """

    def __init__(
        self,
        parameters: BasalGangliaParameters | None = None,
        *,
        cortex: Spiking,
        plasticity: Port | float = 1.0,
    ) -> None:
        super().__init__("basal_ganglia", Stage.STRIATUM)
        own = parameters or BasalGangliaParameters()
        lesion = own.lesion
        with sized_together():
            self.midbrain = midbrain = self.add(
                DopamineLoop(
                    own, plasticity=plasticity, critic_lesion=lesion.striatum, dopamine_lesion=lesion.dopamine
                )
            )
            self.striatum = striatum = self.add(
                ActionStriatum(
                    own.striatum,
                    cortex=cortex,
                    dopamine=midbrain.dopamine,
                    release=midbrain.release,
                    plasticity=plasticity,
                    lesion=lesion.striatum,
                )
            )
            self.pallidum = pallidum = self.add(
                PallidalLoop(own.pallidum, actions=cortex.channels, lesion=lesion.stn)
            )
            midbrain.predict_from(striatum.fields)
            self.add(Projection(striatum.d1, pallidum.gpi, -own.direct.gain, delay=own.direct.delay))
            self.add(Projection(striatum.d2, pallidum.gpe, -own.indirect.gain, delay=own.indirect.delay))
            self.add(
                Projection(
                    cortex, pallidum.stn, own.hyperdirect.gain, delay=own.hyperdirect.delay, diffuse=True
                )
            )
        self.thalamus = pallidum.thalamus
