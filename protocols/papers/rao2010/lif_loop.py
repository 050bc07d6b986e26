"""Eshel et al.'s task, learned from naive weights by integrate-and-fire neurons."""

import numpy as np
import pandas as pd

from circuits.timed_critic import TimedCriticParameters
from populations.nuclei.afferents import AfferentParameters
from populations.nuclei.midbrain import CriticNeurons, DopamineNeurons
from populations.nuclei.plasticity import PlasticityParameters
from populations.parameters import parameter
from protocols.tasks.cued_rewards import LEAD, TAIL, RewardSizes
from protocols.tasks.lif.live_task import LiveSchedule
from protocols.tasks.lif.pavlovian import Senses


class LiveConditioningSettings(TimedCriticParameters, RewardSizes, LiveSchedule):
    delay: float = parameter(1.5, "From the odour to the reward", unit="s", source="eshel2016", ge=0.3, le=10)
    flow: float = parameter(
        40.0, "Rate at which the water comes, so that more of it lasts longer", unit="µl/s", gt=0, le=1e4
    )
    pause: float = parameter(0.5, "From the end of a trial to the next", unit="s", ge=0, le=60)
    senses: Senses = Senses()
    taste: AfferentParameters = AfferentParameters(recorded=2, adaptation=1.5, adaptation_time=0.5)
    reward_drive: float = parameter(
        15.0, "What the taste adds to the dopamine neurons", unit="spikes/s", ge=0, le=200
    )
    salience: float = parameter(
        20.0, "What the click adds to them, whatever follows", unit="spikes/s", ge=0, le=200
    )
    critic: CriticNeurons = CriticNeurons(
        learning=PlasticityParameters(rate=2.0, eligibility=0.3, forgetting=0.001)
    )
    dopamine: DopamineNeurons = DopamineNeurons(rate=6.8, fast=0.015, slow=0.08)


def conditioning_plan(settings: LiveConditioningSettings) -> pd.DataFrame:
    """A row for each lot of the urn: every size, with and without the odour, in its share."""
    size = settings.urn()
    # Evenly scattered, so that each size has the same share of odours.
    cued = np.floor((np.arange(size.size) + 1) * settings.uncued_share) == np.floor(
        np.arange(size.size) * settings.uncued_share
    )
    delivery, flow = LEAD + cued * settings.delay, size / settings.flow
    return pd.DataFrame(
        {
            "cued": cued.astype(int),
            "size": size,
            "odour": np.where(cued, LEAD, np.nan),
            "delivery": delivery,
            "flow": flow,
            "stop": delivery + np.maximum(TAIL, flow + settings.senses.taste_latency),
        }
    )
