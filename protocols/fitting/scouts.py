"""Where a search begins: points spread over the values that such data usually call for."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import logit

from protocols.fitting.likelihood import MISSED, Cells
from protocols.fitting.plan import drift_name

USUAL_SPREAD, USUAL_COHERENCE = 0.3, 0.512  # s from the fastest trials to the median; the strongest motion
LIKELY = {  # a descent may leave these
    "reward_ratio": (100, 2e4),
    "cost_growth": (0.3, 300),
    "spike_rate": (20, 600),
    "coherence_gain": (0.4, 4),
    "non_decision_sd": (0.03, 0.08),
    "lapse": (0.01, 0.03),
    "prior": (0.5, 30),
    "side_bias": (-0.1, 0.1),
    "side_delay": (-0.005, 0.005),
    "prior_bias": (-0.1, 0.1),
    "rate_variation": (0.1, 0.4),
    "cost_power": (2, 6),
    "opponency": (0.1, 0.7),
}
STEEP_GROWTH = (0.7, 30)  # of a cost that rises faster than the square of time


def likely_ranges(
    conditions: Sequence[Cells], fixed: Mapping[str, float], window: float
) -> dict[str, np.ndarray]:
    rt = np.concatenate([cells.times for cells in conditions])
    early, median = np.quantile(rt[rt <= window], [0.05, 0.5])
    slowness = max((median - early) / USUAL_SPREAD, 0.5)
    strongest = max(np.nan_to_num(cells.coherences).max() for cells in conditions) or USUAL_COHERENCE
    likely = {name: np.array(limits, dtype=float) for name, limits in LIKELY.items()}
    if fixed.get("cost_power", np.inf) > 2:
        likely["cost_growth"] = np.array(STEEP_GROWTH)
    likely["non_decision"] = max(early, 0.05) * np.array([0.6, 1])
    likely["spike_rate"] /= slowness
    likely["cost_growth"] /= slowness**2
    likely["coherence_gain"] *= USUAL_COHERENCE / strongest
    if fixed.get("cost_growth") == 0:
        likely["reward_ratio"] /= 5
    for cells in conditions:
        for place, level in enumerate(cells.names):
            answered = cells.count * (
                (cells.level == place) & (cells.outcome != MISSED) & (cells.rt <= window)
            )
            accuracy = (answered[cells.outcome == 0].sum() + 0.5) / (answered.sum() + 1)
            # A diffusion's log odds are twice its drift times its bound, whose square is about the decision time.
            drift = logit(accuracy) / (2 * np.sqrt(1.5 * USUAL_SPREAD * slowness))
            likely[drift_name(level)] = drift * np.array([0.8, 1.5])
    return likely
