"""Parameters that the three protocols share, and the circuit that they describe."""

from circuits.belief_critic import BeliefCriticParameters
from circuits.lesions import CriticLesions
from populations.critic import CriticParameters
from populations.dopamine import DopamineParameters
from populations.lip import LIPParameters
from populations.parameters import Parameters, PoolParameters, parameter
from populations.sensory import SensoryParameters
from populations.striatum_linear import LinearStriatumParameters
from protocols.tasks.trial_task import MOST_TRIALS, RecordParameters, Schedule

SOURCE = "Hennig et al. 2023"
OMISSIONS = (
    "A trial without reward ends at its odour, as the 25 states have it (chain), or 14 steps later (authors)"
)


class DopamineNeurons(PoolParameters):
    neurons: int = parameter(20_000, "Neurons in the pool", ge=1, le=10**8)
    explicit: int = parameter(40, "Neurons that are simulated one by one", ge=0, le=10**6)
    baseline: float = parameter(5.0, "Rate when there is no error", unit="spikes/s", gt=0, le=1000)
    error_scale: float | None = parameter(
        None,
        "Error that doubles the rate; its negative silences the neurons. If none: 0.6, or 10 in the blocks task",
        unit="reward",
        gt=0,
    )


class CircuitSettings(Parameters):
    discount: float = parameter(0.93, "Discount of future reward, a step", source=SOURCE, ge=0, lt=1)
    mt: SensoryParameters = SensoryParameters(explicit=1)
    lip: LIPParameters = LIPParameters(explicit=1)
    striatum: LinearStriatumParameters = LinearStriatumParameters()
    dopamine: DopamineNeurons = DopamineNeurons()
    lesion: CriticLesions = CriticLesions()

    def circuit(self, blocks: bool) -> BeliefCriticParameters:
        # Just over the task's deepest dip, so that the floor of zero spikes does not bias learning.
        scale = self.dopamine.error_scale or (10.0 if blocks else 0.6)
        dopamine = DopamineParameters(**{**dict(self.dopamine), "error_scale": scale}, discount=self.discount)
        return BeliefCriticParameters(
            lip=self.lip, striatum=self.striatum, dopamine=dopamine, lesion=self.lesion
        )


class LearningSettings(CircuitSettings, Schedule):
    train_trials: int = parameter(60_000, "Trials with learning", ge=0, le=MOST_TRIALS)
    test_trials: int = parameter(3000, "Trials that follow, with frozen weights", ge=1, le=MOST_TRIALS)
    annealing: float = parameter(1.0, "Share of the learning rate that fades out over training", ge=0, le=1)
    record: RecordParameters = RecordParameters(probe_trials=600, raster_trials=400)
    critic: CriticParameters = CriticParameters(rate=0.03)

    def circuit(self, blocks: bool) -> BeliefCriticParameters:
        return super().circuit(blocks).but(critic=self.critic)
