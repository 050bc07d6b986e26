"""The exact solution of Huang & Rao 2013: Beta beliefs over MT spikes, and the optimal collapsing bound.

A step is one spike from either pool. Side 0 is rightward, and ``share`` (the paper's mu) is the
probability that a spike comes from the rightward pool.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import betainc

from circuits.ideal import beta_lattice
from populations.errors import InputError

__all__ = ["BetaBound", "FirstPassage", "ShortHorizonWarning", "fit_half_time", "solve_bound"]

LARGEST_RATIO = 1e6
LARGEST_PRIOR = 1e6
LONGEST_HORIZON = 5_000_000
MOST_VALUE_STEPS = 5000
LARGEST_POWER = 20.0
LEAST_VARIATION = 1e-3  # below this it changes nothing, and rounding errors grow
TOLERANCE = 1e-9  # of the value, as a share of the difference between the two outcomes


class ShortHorizonWarning(UserWarning):
    """The horizon forces choices that the optimal policy would put off."""


@dataclass(frozen=True, eq=False)
class FirstPassage:
    """``stopped[k, side, step]`` is the probability of that choice after exactly that many spikes."""

    stopped: np.ndarray

    @property
    def choices(self) -> np.ndarray:
        """The probability of each choice, as (share, side)."""
        return self.stopped.sum(axis=2)

    @property
    def mean_steps(self) -> np.ndarray:
        """Eq. 20-21, as (share, side). NaN for a choice that is never made."""
        with np.errstate(invalid="ignore"):
            return self.stopped @ np.arange(self.stopped.shape[2]) / self.choices

    def by_time(self, rates: ArrayLike, times: ArrayLike, variation: float = 0.0) -> np.ndarray:
        """P(that choice by each of ``times``), as (share, side, time), given each share's spikes a second.

        With ``variation``, a trial's rate is gamma-distributed, with that standard deviation over its mean.
        """
        rates = np.array(np.broadcast_to(rates, len(self.stopped)), dtype=float)
        times = np.maximum(np.ravel(times), 0.0)
        if variation > LEAST_VARIATION:
            return beta_lattice.stopped_by_with_gain(self.stopped, rates, times, 1 / variation**2)
        return beta_lattice.stopped_by(self.stopped, rates, times)


@dataclass(frozen=True, eq=False)
class BetaBound:
    """A policy from `solve_bound`. It chooses a side once that pool has fired ``needed[side, step]`` spikes.

    A soft bound lies between two counts: 7.25 stops at 8, and three times in four at 7.
    """

    needed: np.ndarray
    correct: float
    error: float
    sample: float
    prior: tuple[float, float]
    cost_growth: float
    too_short: bool = False
    cost_power: float = 2.0

    @property
    def horizon(self) -> int:
        return self.needed.shape[1] - 1

    @property
    def ratio(self) -> float:
        """The reward ratio, which alone sets the policy for a given prior and cost growth."""
        return (self.error - self.correct) / self.sample

    @property
    def value_at_start(self) -> float:
        return float(self.values(0)[0, 0])

    def values(self, steps: int) -> np.ndarray:
        """The optimal value as (step, rightward spikes), up to ``steps``. NaN where there is no such state."""
        if not 0 <= steps <= MOST_VALUE_STEPS:
            raise InputError(f"Values are given for 0 to {MOST_VALUE_STEPS:,} steps, not {steps:,}.")
        _, advantage = _look_back(
            self.ratio, (self.cost_growth, self.cost_power), self.prior, self.horizon, False, steps
        )
        step, right = np.indices(advantage.shape)
        leftward = betainc(right + self.prior[0], np.maximum(step - right, 0) + self.prior[1], 0.5)
        stopping = self.error + (self.correct - self.error) * np.maximum(leftward, 1 - leftward)
        return np.where(right <= step, stopping - self.sample * advantage, np.nan)

    def counts(self, steps: int) -> np.ndarray:
        """``needed`` for steps 0 to ``steps``. Past the horizon, the likelier side is chosen at once."""
        step, lead = np.arange(steps + 1), self.prior[0] - self.prior[1]
        counts = np.clip(np.ceil([(step - lead) / 2, (step + lead) / 2]), 0, step + 1)
        counts[:, : self.horizon + 1] = self.needed[:, : steps + 1]
        return counts

    def bound(self, steps: int) -> np.ndarray:
        """The paper's phi as (side, step): that side's estimate at which to stop, or 1 where none stops."""
        step, counts = np.arange(steps + 1), self.counts(steps)
        estimate = (counts + np.array(self.prior)[:, None]) / (step + sum(self.prior))
        return np.where(counts < step + 1, np.minimum(estimate, 1), 1.0)

    def half_time(self, steps: int) -> float:
        """Eq. 15: the half-time of the rightward bound's fall, in steps, fitted over the first ``steps``."""
        return fit_half_time(np.arange(steps + 1), 1 - self.bound(steps)[0])[0]

    def first_passage(self, shares: ArrayLike, negligible: float = 1e-15) -> FirstPassage:
        """Choices and their steps for each of ``shares``, until only a ``negligible`` probability is left."""
        shares = np.array(shares, dtype=float).ravel()
        if not ((shares >= 0) & (shares <= 1)).all():
            raise InputError(f"A share of rightward spikes lies from 0 to 1, unlike some of {shares}.")
        return FirstPassage(beta_lattice.look_forward(self.needed, shares, negligible))


def solve_bound(
    correct: float = 50.0,
    error: float = 0.0,
    sample: float = -0.1,
    *,
    prior: tuple[float, float] = (1.0, 1.0),
    cost_growth: float = 0.0,
    horizon: int | None = None,
    soft: bool = False,
    cost_power: float = 2.0,
) -> BetaBound:
    """The policy that maximises expected reward (Eq. 13), from the belief Beta(``prior``).

    The spike after ``step`` others earns ``sample * (1 + (cost_growth * step**2) ** (cost_power / 2))``.
    ``horizon`` forces a choice after that many spikes, and warns if that loses value; by default no trial reaches it.
    A ``soft`` bound compares sampling with stopping through noise of up to one sample's cost, which
    makes behaviour continuous in the rewards.
    """
    if not (sample < 0 and correct > error):
        raise InputError(
            f"A sample must cost something, and a correct choice must pay more than an error. The rewards are "
            f"{sample:g} a sample, {correct:g} if correct and {error:g} if not."
        )
    ratio = (error - correct) / sample
    if ratio > LARGEST_RATIO:
        raise InputError(
            f"The reward ratio (error - correct) / sample is {ratio:g}; the limit is {LARGEST_RATIO:g}."
        )
    if len(prior) != 2 or not all(0 < each <= LARGEST_PRIOR for each in prior):
        raise InputError(f"The prior is two numbers above 0 and up to {LARGEST_PRIOR:g}, not {prior}.")
    if not 0 <= cost_growth < np.inf:
        raise InputError(f"The cost growth must be 0 or more, not {cost_growth}.")
    if not 0 < cost_power <= LARGEST_POWER:
        raise InputError(f"The cost's power must be above 0 and up to {LARGEST_POWER:g}, not {cost_power}.")
    if horizon is not None and not 0 <= horizon <= LONGEST_HORIZON:
        raise InputError(f"The horizon is from 0 to {LONGEST_HORIZON:,} steps, not {horizon:,}.")
    prior, growth = (float(prior[0]), float(prior[1])), (float(cost_growth), float(cost_power))
    settled = beta_lattice.settled_horizon(ratio, *growth, sum(prior), LONGEST_HORIZON)
    needed, advantage = _look_back(ratio, growth, prior, settled if horizon is None else horizon, soft, 0)
    lost = 0.0
    if horizon is not None and horizon < settled:
        lost = (_look_back(ratio, growth, prior, settled, soft, 0)[1] - advantage).item()
    if too_short := lost > TOLERANCE * ratio:
        warnings.warn(
            f"A horizon of {horizon:,} steps is too short: it lowers the value at the start by "
            f"{-sample * lost:.2g}. {settled:,} steps are enough.",
            ShortHorizonWarning,
            stacklevel=2,
        )
    return BetaBound(needed, correct, error, sample, prior, growth[0], too_short, growth[1])


def _look_back(
    ratio: float, growth: tuple[float, float], prior: tuple[float, float], horizon: int, soft: bool, kept: int
) -> tuple[np.ndarray, np.ndarray]:
    lead = 0.5 - betainc(*prior, 0.5)
    return beta_lattice.look_back(ratio, *growth, *prior, lead, int(horizon), soft, int(kept))


def fit_half_time(time: ArrayLike, rise: ArrayLike) -> tuple[float, float]:
    """The least-squares ``half`` and ``height`` of ``rise = height * time / (time + half)``.

    Both are NaN if the points do not level off as such a curve does.
    """
    time, rise = np.asarray(time, dtype=float), np.asarray(rise, dtype=float)
    known = np.isfinite(time + rise)
    time, rise = time[known], rise[known]
    if time.size < 3 or np.ptp(rise) == 0:
        return np.nan, np.nan

    def fitted(log_half: float) -> tuple[float, float]:
        shape = time / (time + np.exp(log_half))
        height = shape @ rise / (shape @ shape)
        return np.sum((height * shape - rise) ** 2), height

    limits = np.log(time.max()) + np.log([1e-4, 100])
    best = minimize_scalar(lambda each: fitted(each)[0], bounds=limits, method="bounded").x
    if np.abs(best - limits).min() < 1e-2:
        return np.nan, np.nan
    return float(np.exp(best)), float(fitted(best)[1])
