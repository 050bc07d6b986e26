"""The optimal-bound model in real time: the joint density of outcome and reaction time."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from circuits.ideal.beta_bound import BetaBound, solve_bound
from populations.mt import MTParameters
from protocols.papers.huang_rao2013.settings import delay_by_side

__all__ = ["BoundModel"]

GRID = 0.01  # s
NEGLIGIBLE = 1e-8
TILT = 1e-5
PAPER_MT = MTParameters()
SLOPE = 1.5  # of the pools' difference over their sum, for each unit of coherence, in the paper's tuning


@dataclass(frozen=True)
class Range:
    """Where the search may go. It moves in logarithms, unless ``step`` gives a linear scale.

    An estimate near 0 counts as determined if its standard error is under ``small``.
    """

    low: float
    high: float
    unit: str
    meaning: str
    step: float | None = None
    small: float = 0.0


RANGES = {
    "reward_ratio": Range(5, 1e5, "", "Correct less error reward, over the cost of the first spike"),
    "cost_growth": Range(0.01, 1e4, "1/s²", "A spike's cost has doubled by the time 1 / √cost_growth"),
    "spike_rate": Range(10, 2000, "spikes/s", "Both MT pools together, at 0% coherence"),
    "coherence_gain": Range(0.02, 50, "", "Multiplies the coherence that MT sees"),
    "non_decision": Range(0.01, 3, "s", "Mean time outside the decision, which is log-normal", step=0.1),
    "non_decision_sd": Range(0.01, 0.5, "s", "Its standard deviation", small=0.04),
    "lapse": Range(0.002, 0.5, "", "Share of trials with a random outcome at a random time", small=0.1),
    "prior": Range(0.1, 1000, "spikes", "The belief starts as Beta(prior, prior)"),
}
# A fit reports these only where they are in use.
EXTRAS = {
    "side_bias": Range(
        -3, 3, "1/√s", "Drift over noise toward the second option, with no evidence", 0.3, 0.5
    ),
    "side_delay": Range(-0.5, 0.5, "s", "The second option's non-decision time less the first's", 0.05, 0.05),
    "prior_bias": Range(-20, 20, "spikes", "The second option's lead in the first belief", 1, 1.5),
    "rate_variation": Range(0.02, 0.8, "", "SD of a gain on MT's rates, drawn anew each trial", 0.1, 0.15),
    "cost_power": Range(1, 12, "", "The cost grows as this power of time"),
    "opponency": Range(
        0, 1, "", "The opposite pool's fall in rate, over the preferred pool's rise", 0.25, 0.25
    ),
}
PARAMETERS = RANGES | EXTRAS
DRIFT = Range(-40, 40, "1/√s", "Drift over noise at this level of evidence", 1, 1.5)
# Data fix these far better than the parameters that they follow from.
DERIVED = {
    "sensitivity": Range(0, np.inf, "1/√s", "1.5 × coherence_gain × √spike_rate: drift over noise"),
    "bound_height": Range(0, np.inf, "√s", "Mean evidence at the bound, over noise, with no stimulus"),
    "bound_collapse": Range(-np.inf, np.inf, "1/√s", "Its fall in a second, over those decisions", small=0.5),
    "decision_time": Range(0, np.inf, "s", "Their mean duration"),
}


@dataclass(frozen=True)
class BoundModel:
    """One condition's parameters, as docs/fitting.md lists them.

    Lapses are uniform over ``window`` seconds. A response that would come after the ``deadline`` is missed.
    """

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
    side_bias: float = 0.0
    side_delay: float = 0.0
    prior_bias: float = 0.0
    rate_variation: float = 0.0
    cost_power: float = 2.0
    opponency: float = 0.5
    deadline: float | None = None

    @property
    def policy(self) -> BetaBound:
        """Its side 0 is the first option."""
        growth = self.cost_growth / self.spike_rate**2
        return _policy(self.reward_ratio, growth, self.cost_power, self._first_belief, self.soft)

    @property
    def biased(self) -> bool:
        """Whether the two sides differ."""
        return bool(self.side_bias or self.side_delay or self.prior_bias)

    @property
    def sensitivity(self) -> float:
        """The pools' difference over its standard deviation after 1 s, per unit of weak coherence."""
        return SLOPE * self.coherence_gain * self.spike_rate**0.5

    @property
    def bound_height(self) -> float:
        """The pools' difference that stops a trial with no evidence, on average, over its noise in 1 s."""
        return _bound_shape(self.policy)[0] / self.spike_rate**0.5

    @property
    def bound_collapse(self) -> float:
        """The fall of that difference in a second: minus its slope on time, over the decisions of such trials."""
        return -_bound_shape(self.policy)[1] * self.spike_rate**0.5

    @property
    def decision_time(self) -> float:
        """The mean duration of those decisions, at the mean spike rate."""
        return _bound_shape(self.policy)[2] / self.spike_rate

    @property
    def times(self) -> np.ndarray:
        return _times(self.window)

    def density(self, coherences: ArrayLike) -> np.ndarray:
        """In 1/s at `times`, as (coherence, outcome, time), over both directions. Outcome 0 is correct."""
        return self.density_by_direction(coherences).mean(axis=1)

    def density_by_direction(self, coherences: ArrayLike) -> np.ndarray:
        """As (coherence, direction, outcome, time). In direction 1, positive evidence favours the second option."""
        coherences = np.ravel(coherences)
        if not self.biased:
            return np.repeat(self._by_choice(-coherences)[:, None], 2, axis=1)
        stimuli, place = np.unique([-coherences, coherences], return_inverse=True)
        first, second = np.split(self._by_choice(stimuli)[place.ravel()], 2)
        return np.stack([first, second[:, ::-1]], axis=1)

    def circuit_parameters(self, coherences: ArrayLike) -> dict[str, Any]:
        """The parameters with which `optimal-bound` makes this model's decisions."""
        scale, slopes = self.spike_rate / (2 * PAPER_MT.baseline), _slopes(self.opponency)
        neurons = max(int(np.ceil(scale)), int(np.ceil(scale * self.coherence_gain * slopes[0] / 40)))
        resting = scale / neurons * PAPER_MT.baseline
        rates = self._rates(np.concatenate([np.ravel(coherences), -np.ravel(coherences)]))
        fastest = rates.sum(axis=1).max() * (1 + 3 * self.rate_variation)
        extras = {
            "rate_variation": self.rate_variation,
            "imbalance": self._imbalance,
            "side_delay": self.side_delay,
            "deadline": self.deadline,
        }
        return {
            "train_trials": 0,
            "coherences": np.unique(coherences).tolist(),
            "reward.correct": self.reward_ratio / 10,
            "reward.error": 0.0,
            "reward.sample": -0.1,
            "cost_growth": self.cost_growth / self.spike_rate**2,
            "cost_power": self.cost_power,
            "prior": list(self._first_belief),
            "soft_bound": self.soft,
            "non_decision": self.non_decision,
            "non_decision_sd": self.non_decision_sd,
            "step": float(f"{min(0.002, 0.35 / fastest):.1g}"),
            "max_time": max(10.0, 2 * self.window),
            "mt.neurons": neurons,
            "mt.baseline": resting,
            "mt.preferred_slope": resting * self.coherence_gain * slopes[0],
            "mt.null_slope": resting * self.coherence_gain * slopes[1],
            **{name: value for name, value in extras.items() if value},
        }

    @property
    def _first_belief(self) -> tuple[float, float]:
        return self.prior + max(-self.prior_bias, 0), self.prior + max(self.prior_bias, 0)

    @property
    def _imbalance(self) -> float:
        return self.side_bias / self.spike_rate**0.5

    def _rates(self, stimuli: np.ndarray) -> np.ndarray:
        return pool_rates(self.spike_rate, self.coherence_gain, -stimuli, self.opponency, -self._imbalance)

    def _by_choice(self, stimuli: np.ndarray) -> np.ndarray:
        """The density as (stimulus, option, time). A positive stimulus favours the second option."""
        decided = _decided(self.policy, self._rates(stimuli).tobytes(), self.rate_variation, self.window)
        size = decided.shape[2]
        timed = np.empty((stimuli.size, 2, size + 1))
        for option, mean in enumerate(delay_by_side(self.non_decision, self.side_delay)):
            delays = _delays(mean, self.non_decision_sd, size)
            timed[:, option] = [np.convolve(row, delays)[: size + 1] for row in decided[:, option]]
        return (1 - self.lapse) * timed / GRID + self.lapse / (2 * self.window)


def pool_rates(
    spike_rate: float, gain: float, coherences: ArrayLike, opponency: float = 0.5, lead: float = 0.0
) -> np.ndarray:
    """Spikes/s as (coherence, pool). The first pool prefers positive coherence, and has the ``lead`` at rest."""
    coherences, slopes = np.ravel(coherences)[:, None], _slopes(opponency)
    change = gain * np.abs(coherences) * np.where(coherences < 0, slopes[::-1], slopes)
    return np.maximum(1 + change + [lead, -lead], 0) * spike_rate / 2


def _slopes(opponency: float) -> tuple[float, float]:
    """Of the preferred and the opposite pool, as shares of the resting rate."""
    preferred = 2 * SLOPE / (1 + opponency)
    return preferred, preferred - 2 * SLOPE


def _times(window: float) -> np.ndarray:
    return GRID * np.arange(int(np.ceil(window / GRID - 1e-9)) + 1)


@lru_cache(maxsize=64)
def _delays(mean: float, deviation: float, size: int) -> np.ndarray:
    # Binning both times, and interpolating the result, each add a little spread of their own.
    spread = np.sqrt(np.log1p((deviation**2 - GRID**2 / 3) / mean**2))
    median = mean * np.exp(-(spread**2) / 2)
    edges = GRID * np.arange(1, min(median * np.exp(6 * spread) / GRID + 2, size + 1))
    return np.diff(ndtr(np.log(edges / median) / spread), prepend=[0, 0])


# A search changes one parameter at a time, and most leave these two as they were.
@lru_cache(maxsize=64)
def _policy(ratio: float, growth: float, power: float, prior: tuple[float, float], soft: bool) -> BetaBound:
    return solve_bound(ratio, 0.0, -1.0, prior=prior, cost_growth=growth, cost_power=power, soft=soft)


@lru_cache(maxsize=64)
def _decided(policy: BetaBound, rates: bytes, variation: float, window: float) -> np.ndarray:
    """The probability of a decision in each bin of the grid, as (stimulus, option, bin)."""
    pools = np.frombuffer(rates).reshape(-1, 2)
    total = pools.sum(axis=1)
    so_far = policy.first_passage(pools[:, 0] / total, NEGLIGIBLE).by_time(total, _times(window), variation)
    so_far[:, :, 0] = 0  # a guess with no spike at all belongs in the first bin
    return np.maximum(np.diff(so_far), 0)


@lru_cache(maxsize=64)
def _bound_shape(policy: BetaBound) -> tuple[float, float, float]:
    """Over the decisions with no evidence: the mean lead that stops, its slope on the step, and the mean step."""
    less, stopped, more = policy.first_passage([0.5 - TILT, 0.5, 0.5 + TILT]).stopped
    weight, step = stopped.sum(axis=0), np.arange(stopped.shape[1])
    # Tilting the share multiplies a path's probability by 1 + 2 × tilt × lead, which gives the leads' sum.
    leads = [1, -1] @ (more - less) / (4 * TILT)
    mean = weight @ step
    slope = leads @ (step - mean) / max(weight @ (step - mean) ** 2, 1e-9)
    return float(leads.sum()), float(slope), float(mean)
