"""How a prior or a payoff shows in dots trials: in the evidence and the belief at the choice."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import logsumexp, xlogy

FEWEST_CHOICES = 20  # for a mean in one span of time


def posterior(
    spikes: ArrayLike, steps: ArrayLike, preferred: ArrayLike, null: ArrayLike, prior: float
) -> np.ndarray:
    """P(direction 0) after each trial's ``steps``, in which two Poisson pools fired ``spikes`` (trial, pool).

    ``preferred`` and ``null`` are a pool's mean counts a step, at each of the equally likely coherences.
    """
    counts, means = np.asarray(spikes, dtype=float), np.array([preferred, null], dtype=float)
    expected = np.asarray(steps, dtype=float)[:, None] * means.sum(axis=0)
    first, second = (
        logsumexp(xlogy(counts[..., None], pools).sum(axis=1) - expected, axis=1) + np.log(weight)
        for pools, weight in ((means, prior), (means[::-1], 1 - prior))
    )
    return np.exp(first - np.logaddexp(first, second))


def spans_of(steps: ArrayLike) -> np.ndarray:
    """Spans of time that double: 1, 2 to 3, 4 to 7 steps and so on are 1, 2, 3. No sample at all is 0."""
    return np.frexp(np.asarray(steps, dtype=float))[1]


def prior_in_spikes(stops: pd.DataFrame, fewest: float = FEWEST_CHOICES) -> pd.DataFrame:
    """By span of time, the mean `steps` and the `worth` of the bias toward direction 0, in spikes.

    ``stops`` has a `choice`, its `steps`, the `lead` of pool 0 over pool 1, and the `weight` of each row. An unbiased
    chooser names the two directions at opposite leads, so the worth is minus the midpoint of those.
    """
    stops = stops[(stops["steps"] > 0) & (stops["weight"] > 0)]
    weighted = stops[["steps", "lead"]].mul(stops["weight"], axis=0).assign(weight=stops["weight"])
    sums = weighted.groupby([spans_of(stops["steps"]), stops["choice"].to_numpy(int)]).sum()
    sums = sums[sums["weight"] >= fewest]
    sides = sums[["steps", "lead"]].div(sums["weight"], axis=0).groupby(level=0)
    midpoints = sides.mean()[sides.size() == 2]
    return pd.DataFrame({"steps": midpoints["steps"], "worth": -midpoints["lead"]})


def learned_bound(ticks: pd.DataFrame) -> pd.DataFrame:
    """By span of time, the mean `tick`, and the `bound` on `belief` that would stop as many ticks as `chose`.

    A softmax policy has no sharp bound of its own. Spans with few choices are left out.
    """
    rows = [
        (each["tick"].mean(), each["belief"].quantile(1 - each["chose"].mean()))
        for _, each in ticks.groupby(spans_of(ticks["tick"]))
        if each["chose"].sum() >= FEWEST_CHOICES
    ]
    return pd.DataFrame(rows, columns=["tick", "bound"], dtype=float)
