"""Compiled passes over the lattice of spike counts, for `beta_bound`.

A state is ``right`` rightward spikes out of ``step``. The belief in a direction is a martingale, so a
sample raises the expected reward of stopping only where it can reverse the choice. The backward pass
therefore keeps only the advantage of the best policy over stopping, which is 0 outside a narrow band.
"""

import math

import numpy as np
from numba import njit

SETTLED = 50.0  # band widths squared; a trial outlasts this with probability below exp(-60)


@njit(cache=True)
def cost_at(step: int, growth: float, power: float) -> float:
    """Of the spike after ``step`` others, over that of the first."""
    return 1 + (growth * step**2) ** (power / 2)


@njit(cache=True)
def settled_horizon(ratio: float, growth: float, power: float, weight: float, most: int) -> int:
    """A step that no trial reaches, from an upper limit on the band's width. ``weight`` is alpha + beta."""
    widths = 0.0
    for step in range(1, most):
        half_width = 1 + 0.2 * ratio / (math.sqrt(step + weight) * cost_at(step, growth, power))
        widths += 1 / half_width**2
        if widths > SETTLED:
            return step
    return most


@njit(cache=True)
def _reversals(alpha: float, beta: float, lead: float, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """At each step, the count nearest to a tie, and how much one sample there adds to P(correct).

    ``lead`` is P(rightward) - 1/2, and follows the recurrence of the incomplete beta function.
    """
    nearest, gain = np.zeros(horizon + 1, np.int64), np.zeros(horizon + 1)
    a, b, right, change = alpha, beta, 0, 0.0
    for step in range(horizon + 1):
        if change < 1e-200:
            change = math.exp(math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b) - (a + b) * math.log(2))
        nearest[step] = right
        if abs(a - b) < 1:
            gain[step] = (abs(a * lead + change) + abs(b * lead - change)) / (a + b) - abs(lead)
        if a <= b:
            lead, change, a, right = lead + change / a, change * (a + b) / (2 * a), a + 1, right + 1
        else:
            lead, change, b = lead - change / b, change * (a + b) / (2 * b), b + 1
    return nearest, gain


@njit(cache=True)
def look_back(
    ratio: float,
    growth: float,
    power: float,
    alpha: float,
    beta: float,
    lead: float,
    horizon: int,
    soft: bool,
    kept: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The spikes that each side needs at each step, and the advantage up to step ``kept``, in samples' costs."""
    nearest, gain = _reversals(alpha, beta, lead, horizon)
    needed, stored = np.empty((2, horizon + 1)), np.zeros((kept + 1, kept + 1))
    advantage = np.zeros(horizon + 2)
    low = high = nearest[horizon]
    for step in range(horizon, -1, -1):
        tie = (step + beta - alpha) / 2
        for_right = min(max(math.ceil(tie), 0), step + 1)
        for_left = min(max(math.ceil(step - tie), 0), step + 1)
        needed[0, step], needed[1, step] = for_right, for_left
        if step == horizon:
            continue
        cost, per_spike = cost_at(step, growth, power), 1 / (step + alpha + beta)
        first, last = max(min(low - 1, nearest[step]), 0), min(max(high, nearest[step]), step)
        low = high = nearest[step]
        for right in range(first, last + 1):
            worth = advantage[right] + (right + alpha) * per_spike * (advantage[right + 1] - advantage[right])
            if right == nearest[step]:
                worth += ratio * gain[step]
            advantage[right] = max(worth - cost, 0.0)
            if worth > cost:
                low, high = min(low, right), max(high, right)
            goes_on = min(worth / (2 * cost), 1.0) if soft else 1.0 * (worth > cost)
            if right >= for_right:
                needed[0, step] += goes_on
            if step - right >= for_left:
                needed[1, step] += goes_on
        if step <= kept:
            stored[step, : step + 1] = advantage[: step + 1]
    return needed, stored


@njit(cache=True)
def look_forward(needed: np.ndarray, shares: np.ndarray, negligible: float) -> np.ndarray:
    """Eq. 17-19 for each share of rightward spikes: P(stop) as (share, side, step)."""
    steps = needed.shape[1]
    stopped, longest = np.zeros((shares.size, 2, steps)), 0
    for row, share in enumerate(shares):
        mass = np.zeros(steps + 1)
        mass[0], low, high = 1.0, 0, 0
        for step in range(steps):
            from_below, remaining = 0.0, 0.0
            for right in range(low, high + 1):
                here = mass[right]
                to_right = min(max(right + 1 - needed[0, step], 0.0), 1.0)
                to_left = min(max(step - right + 1 - needed[1, step], 0.0), 1.0)
                if to_right + to_left > 0:
                    stops = here * max(to_right, to_left)
                    stopped[row, 0, step] += stops * to_right / (to_right + to_left)
                    stopped[row, 1, step] += stops * to_left / (to_right + to_left)
                    here -= stops
                remaining += here
                mass[right], from_below = from_below + (1 - share) * here, share * here
            longest = max(longest, step)
            if remaining <= negligible:
                break
            high += 1
            mass[high] = from_below
            while mass[low] == 0:
                low += 1
            while mass[high] == 0:
                high -= 1
    return stopped[:, :, : longest + 1].copy()


@njit(cache=True)
def stopped_by(stopped: np.ndarray, rates: np.ndarray, times: np.ndarray) -> np.ndarray:
    """P(stopped on that side by each of ``times``), as (share, side, time), when spikes come at ``rates``."""
    steps = stopped.shape[2]
    result = np.empty((rates.size, 2, times.size))
    inverse = 1 / np.arange(1.0, 2 * steps + 200)
    so_far = np.zeros((2, inverse.size))
    for row, rate in enumerate(rates):
        end, to_right, to_left = 0, 0.0, 0.0
        for step in range(inverse.size):
            if step < steps and stopped[row, 0, step] + stopped[row, 1, step] > 0:
                end, to_right, to_left = (
                    step,
                    to_right + stopped[row, 0, step],
                    to_left + stopped[row, 1, step],
                )
            so_far[0, step], so_far[1, step] = to_right, to_left
        for column, time in enumerate(times):
            mean = rate * time
            reach = 6 * math.sqrt(mean)
            first = max(int(mean - reach), 0)
            if first >= end:
                result[row, 0, column], result[row, 1, column] = so_far[0, end], so_far[1, end]
                continue
            last = min(int(mean + reach) + 8, inverse.size)
            right, left, factor = so_far[0, first:last], so_far[1, first:last], inverse[first:last]
            # Poisson weights, up to a factor that their sum takes out.
            weight, total, to_right, to_left = 1.0, 0.0, 0.0, 0.0
            for count in range(factor.size):
                total += weight
                to_right += weight * right[count]
                to_left += weight * left[count]
                weight *= mean * factor[count]
            result[row, 0, column], result[row, 1, column] = to_right / total, to_left / total
    return result


@njit(cache=True)
def stopped_by_with_gain(
    stopped: np.ndarray, rates: np.ndarray, times: np.ndarray, shape: float
) -> np.ndarray:
    """`stopped_by` under a gain that is gamma-distributed over trials. The spike count is negative binomial."""
    result = np.zeros((rates.size, 2, times.size))
    counts = np.arange(stopped.shape[2])
    factor = (counts + shape) / (counts + 1)
    for row, rate in enumerate(rates):
        right, left = np.cumsum(stopped[row, 0]), np.cumsum(stopped[row, 1])
        end = np.searchsorted(right + left, right[-1] + left[-1])
        for column, time in enumerate(times):
            mean = rate * time
            share = mean / (mean + shape)
            first = max(int(mean - 6 * math.sqrt(mean + mean**2 / shape)), 0)
            log_weight = shape * math.log1p(-share)
            if first:
                log_weight += math.lgamma(first + shape) - math.lgamma(shape) - math.lgamma(first + 1)
                log_weight += first * math.log(share)
            weight, beyond, to_right, to_left = math.exp(log_weight), 1.0, 0.0, 0.0
            for count in range(first, end):
                to_right += weight * right[count]
                to_left += weight * left[count]
                beyond -= weight
                weight *= share * factor[count]
                if weight < 1e-14 and count > mean:
                    beyond = 0.0
                    break
            result[row, 0, column] = to_right + beyond * right[end]
            result[row, 1, column] = to_left + beyond * left[end]
    return result
