"""The optimal-bound model in real time: the joint density of outcome and reaction time."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from circuits.ideal.beta_bound import BetaBound, solve_bound
from populations.mt import MTParameters

__all__ = ["BoundModel"]

GRID = 0.01  # s
NEGLIGIBLE = 1e-8
PAPER_MT = MTParameters()


@dataclass(frozen=True)
class Range:
    """Where the search may go. It moves in logarithms, unless ``step`` gives a linear scale."""

    low: float
    high: float
    unit: str
    meaning: str
    step: float | None = None


RANGES = {
    "reward_ratio": Range(5, 1e5, "", "Correct less error reward, over the cost of the first spike"),
    "cost_growth": Range(0.01, 1e4, "1/s²", "A spike at time t costs 1 + cost_growth × t² times the first"),
    "spike_rate": Range(10, 2000, "spikes/s", "Both MT pools together, at 0% coherence"),
    "coherence_gain": Range(0.02, 50, "", "Multiplies the coherence that MT sees"),
    "non_decision": Range(0.01, 3, "s", "Mean time outside the decision, which is log-normal", step=0.1),
    "non_decision_sd": Range(0.01, 0.5, "s", "Its standard deviation"),
    "lapse": Range(0.002, 0.5, "", "Share of trials with a random outcome at a random time"),
    "prior": Range(0.1, 1000, "spikes", "The belief starts as Beta(prior, prior)"),
}
# Data fix this product far better than either of its factors.
DERIVED = {"sensitivity": Range(0, np.inf, "1/√s", "1.5 × coherence_gain × √spike_rate: drift over noise")}
REPORTED = RANGES | DERIVED


@dataclass(frozen=True)
class BoundModel:
    """One condition's parameters, as docs/fitting.md lists them. Lapses are uniform over ``window`` seconds."""

    reward_ratio: float
    cost_growth: float
    spike_rate: float
    coherence_gain: float
    non_decision: float
    non_decision_sd: float
    lapse: float
    prior: float = 1.0
    window: float = 2.0
    soft: bool = True

    @property
    def policy(self) -> BetaBound:
        return _policy(self.reward_ratio, self.cost_growth / self.spike_rate**2, self.prior, self.soft)

    @property
    def sensitivity(self) -> float:
        """The pools' difference over its standard deviation after 1 s, per unit of weak coherence."""
        slope = (PAPER_MT.preferred_slope - PAPER_MT.null_slope) / (2 * PAPER_MT.baseline)
        return slope * self.coherence_gain * self.spike_rate**0.5

    @property
    def times(self) -> np.ndarray:
        return _times(self.window)

    def density(self, coherences: ArrayLike) -> np.ndarray:
        """In 1/s at `times`, as (coherence, outcome, time). Outcome 0 is correct and 1 an error."""
        decided = _decided(
            self.policy, self.spike_rate, self.coherence_gain, tuple(np.ravel(coherences)), self.window
        )
        size = decided.shape[2]
        # Binning both times, and interpolating the result, each add a little spread of their own.
        spread = np.sqrt(np.log1p((self.non_decision_sd**2 - GRID**2 / 3) / self.non_decision**2))
        median = self.non_decision * np.exp(-(spread**2) / 2)
        edges = GRID * np.arange(1, min(median * np.exp(6 * spread) / GRID + 2, size + 1))
        delays = np.diff(ndtr(np.log(edges / median) / spread), prepend=[0, 0])
        timed = np.array([np.convolve(row, delays)[: size + 1] for row in decided.reshape(-1, size)])
        return (1 - self.lapse) * timed.reshape(-1, 2, size + 1) / GRID + self.lapse / (2 * self.window)

    def circuit_parameters(self, coherences: ArrayLike) -> dict[str, Any]:
        """The parameters with which `optimal-bound` makes this model's decisions."""
        scale = self.spike_rate / (2 * PAPER_MT.baseline)
        neurons = max(int(np.ceil(scale)), int(np.ceil(scale * self.coherence_gain / 20)))
        each = scale / neurons
        fastest = pool_rates(self.spike_rate, self.coherence_gain, coherences).sum(axis=1).max()
        return {
            "train_trials": 0,
            "coherences": np.unique(coherences).tolist(),
            "reward.correct": self.reward_ratio / 10,
            "reward.error": 0.0,
            "reward.sample": -0.1,
            "cost_growth": self.cost_growth / self.spike_rate**2,
            "prior": [self.prior, self.prior],
            "soft_bound": self.soft,
            "non_decision": self.non_decision,
            "non_decision_sd": self.non_decision_sd,
            "step": float(f"{min(0.002, 0.35 / fastest):.1g}"),
            "max_time": max(10.0, 2 * self.window),
            "mt.neurons": neurons,
            "mt.baseline": each * PAPER_MT.baseline,
            "mt.preferred_slope": each * self.coherence_gain * PAPER_MT.preferred_slope,
            "mt.null_slope": each * self.coherence_gain * PAPER_MT.null_slope,
        }


def pool_rates(spike_rate: float, gain: float, coherences: ArrayLike) -> np.ndarray:
    """Spikes/s as (coherence, pool), the pool that prefers the motion first."""
    change = gain * np.ravel(coherences)[:, None] * [PAPER_MT.preferred_slope, PAPER_MT.null_slope]
    return np.maximum(1 + change / PAPER_MT.baseline, 0) * spike_rate / 2


def _times(window: float) -> np.ndarray:
    return GRID * np.arange(int(np.ceil(window / GRID - 1e-9)) + 1)


# A search changes one parameter at a time, and most leave these two as they were.
@lru_cache(maxsize=64)
def _policy(ratio: float, growth: float, prior: float, soft: bool) -> BetaBound:
    return solve_bound(ratio, 0.0, -1.0, prior=(prior, prior), cost_growth=growth, soft=soft)


@lru_cache(maxsize=64)
def _decided(
    policy: BetaBound, spike_rate: float, gain: float, coherences: tuple[float, ...], window: float
) -> np.ndarray:
    """The probability of a decision in each bin of the grid, as (coherence, outcome, bin)."""
    pools = pool_rates(spike_rate, gain, coherences)
    total = pools.sum(axis=1)
    so_far = policy.first_passage(pools[:, 0] / total, NEGLIGIBLE).by_time(total, _times(window))
    so_far[:, :, 0] = 0  # a guess with no spike at all belongs in the first bin
    return np.maximum(np.diff(so_far), 0)
