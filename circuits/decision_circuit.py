"""LIP and the basal ganglia in integrate-and-fire neurons, with the senses that a choice task drives."""

from dataclasses import dataclass

from circuits.basal_ganglia import BasalGanglia, BasalGangliaParameters
from populations.nuclei.afferents import AfferentParameters, Afferents
from populations.nuclei.lip import RecurrentLIP, RecurrentLIPParameters
from populations.nuclei.projection import Projection, ProjectionParameters
from populations.nuclei.size import sized_together
from populations.nuclei.urgency import Ramp, RampParameters
from populations.parameters import Parameters, parameter
from populations.part import Part
from populations.port import Port
from populations.tick import Stage

UNIT_TIME = 0.2  # s for which a unit of reward or of cost drives its afferents
# Spikes/s that they add to the dopamine neurons. The receptors take the two as about equal and opposite.
BURST, PAUSE = 10.0, -6.0
CLEARING = 70.0  # spikes/s that the full `change` adds to LIP's interneurons


@dataclass(frozen=True)
class Scene:
    """What a choice task shows: single values from 0 to 1."""

    targets: Port
    stimulus: Port
    change: Port  # a sudden change of the display, which inhibits LIP
    reward: Port  # lasts `UNIT_TIME` for each unit
    cost: Port  # lasts `UNIT_TIME` for each unit
    plasticity: Port


class Arousal(Parameters):
    targets: float = parameter(
        35.0, "LIP's rate while the targets alone are shown", unit="spikes/s", ge=1, le=100
    )
    stimulus: float = parameter(
        43.5, "Its rate with the stimulus too, before any urgency", unit="spikes/s", ge=1, le=100
    )
    delay: float = parameter(
        0.102, "From the senses to LIP, through the stages between", unit="s", ge=0.0005, le=1
    )


class DecisionParameters(BasalGangliaParameters):
    afferents: AfferentParameters = AfferentParameters(recorded=1)
    # More than a perfect integrator needs: a lead grows by itself, as it seems to in the monkeys.
    lip: RecurrentLIPParameters = RecurrentLIPParameters(recurrence=1.12)
    arousal: Arousal = Arousal()
    urgency: RampParameters = RampParameters()
    commitment: ProjectionParameters = ProjectionParameters(gain=0.05, delay=0.01)


class DecisionCircuit(Part):
    """Chooses among ``actions``. Give ``lip`` its evidence with `RecurrentLIP.listen`, and read ``thalamus``.

    Urgency raises all of LIP's pools, so that ever less evidence brings one to the striatum's threshold. The
    thalamus then excites that pool (``commitment``), which keeps the chosen synapses eligible until the outcome.
    """

    def __init__(
        self,
        parameters: DecisionParameters | None = None,
        *,
        scene: Scene,
        actions: int = 2,
        cue_lesion: float = 0.0,
    ) -> None:
        super().__init__("decision_circuit", Stage.BELIEF)
        own = parameters or DecisionParameters()
        with sized_together():
            targets, stimulus, change, reward, cost = (
                self.add(
                    Afferents(
                        own.afferents,
                        stimulus=getattr(scene, name),
                        name=name,
                        lesion=cue_lesion * (name == "stimulus"),
                    )
                )
                for name in ("targets", "stimulus", "change", "reward", "cost")
            )
            self.lip = lip = self.add(RecurrentLIP(own.lip, states=actions, lesion=own.lesion.lip))
            urgency = self.add(Ramp(own.urgency, start=stimulus, stop=change))
            self.basal_ganglia = self.add(BasalGanglia(own, cortex=lip.pools, plasticity=scene.plasticity))
            self.thalamus = self.basal_ganglia.thalamus

            waking, aroused = (lip.input_for(rate) for rate in (own.arousal.targets, own.arousal.stimulus))
            self.add(Projection(targets, lip.pools, waking / targets.full))
            self.add(
                Projection(stimulus, lip.pools, (aroused - waking) / stimulus.full, delay=own.arousal.delay)
            )
            self.add(Projection(change, lip.interneurons, CLEARING / change.full))
            self.add(Projection(urgency, lip.pools, own.urgency.gain * own.lip.normalisation))
            self.add(Projection(self.thalamus, lip.pools, own.commitment.gain, delay=own.commitment.delay))
            self.basal_ganglia.midbrain.reinforce(reward, BURST)
            self.basal_ganglia.midbrain.reinforce(cost, PAUSE)
