"""A GRU's forward and backward passes through time, compiled by numba, in single precision.

A row of ``states`` is [activity, observation, 1], so one matrix product gives all that a gate receives,
and the elementwise work runs over flat blocks, which the compiler vectorises. Episodes are sorted longest
first: in step ``t`` only the first ``live[t]`` rows are computed.
"""

import numpy as np
from numba import njit
from numpy.polynomial import Polynomial

RESET, UPDATE, ECHO, CANDIDATE = range(4)  # the echo is the candidate's recurrent input, before its reset
STEPS_IN_CACHE = 16  # weight gradients are summed this often, while their factors are still in the cache

ZERO, HALF, ONE, SATURATED = np.array([0, 0.5, 1, 9], np.float32)

# Not LLVM's whole set of fast-math flags: NaN must survive, so that divergence is noticed.
compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "arcp", "nsz", "reassoc"})


def _lambert_fraction(terms: int) -> list[tuple[np.float32, ...]]:
    """tanh(x) / x = 1 / (1 + x^2 / (3 + x^2 / (5 + ...))), as two polynomials in x^2, highest power first."""
    below, above = Polynomial([2 * terms - 1]), Polynomial([1])
    for odd in range(2 * terms - 3, 0, -2):
        below, above = odd * below + Polynomial([0, 1]) * above, below
    return [tuple((each.coef[::-1] / below.coef[0]).astype(np.float32)) for each in (above, below)]


ABOVE, BELOW = _lambert_fraction(14)


@njit(inline="always")
def _tanh(x: np.float32) -> np.float32:
    """Good to single precision. The C library's tanh would keep the loops from being vectorised."""
    x = SATURATED if x > SATURATED else x
    x = -SATURATED if x < -SATURATED else x
    square, above, below = x * x, ZERO, ZERO
    for power in range(len(ABOVE)):
        above = above * square + ABOVE[power]
    for power in range(len(BELOW)):
        below = below * square + BELOW[power]
    return x * above / below


@compiled
def _squash(gate: np.ndarray, size: int) -> None:
    for k in range(size):
        gate[k] = HALF + HALF * _tanh(HALF * gate[k])


@compiled
def forward(
    recurrent: np.ndarray,
    direct: np.ndarray,
    inputs: np.ndarray,
    live: np.ndarray,
    states: np.ndarray,
    gates: np.ndarray,
) -> None:
    """From ``states[0]``, fill ``states[t + 1]`` with the activity after input ``t``, and fill ``gates``."""
    width, entering = states.shape[2], inputs.shape[2]
    flat_states = states.reshape(len(states), -1)
    flat = gates.reshape(4, gates.shape[1], -1)
    for t in range(live.size):
        rows, size = live[t], live[t] * width
        for row in range(rows):
            for column in range(entering):
                states[t, row, width - entering + column] = inputs[t, row, column]
        for gate in range(3):
            np.dot(states[t, :rows], recurrent[gate], gates[gate, t, :rows])
        np.dot(inputs[t, :rows], direct, gates[CANDIDATE, t, :rows])
        reset, update, echo, candidate = flat[RESET, t], flat[UPDATE, t], flat[ECHO, t], flat[CANDIDATE, t]
        before, after = flat_states[t], flat_states[t + 1]
        _squash(reset, size)
        _squash(update, size)
        for k in range(size):
            candidate[k] = _tanh(candidate[k] + reset[k] * echo[k])
        for k in range(size):
            after[k] = candidate[k] + update[k] * (before[k] - candidate[k])
        for k in range(size, after.size):
            after[k] = ZERO


@compiled
def backward(
    transposed: np.ndarray,
    readout: np.ndarray,
    inputs: np.ndarray,
    live: np.ndarray,
    states: np.ndarray,
    gates: np.ndarray,
    value_slopes: np.ndarray,
    recurrent_slopes: np.ndarray,
    direct_slopes: np.ndarray,
) -> None:
    """Carry the loss's slope along each value, (step, episode), back in time, and add up the weights' slopes."""
    episodes, width, entering = states.shape[1], states.shape[2], inputs.shape[2]
    flat_states = states.reshape(len(states), -1)
    flat = gates.reshape(4, gates.shape[1], -1)
    carried = np.zeros((episodes, width), np.float32)
    returned = np.zeros((3, episodes, width), np.float32)
    slopes = np.zeros((4, STEPS_IN_CACHE, episodes, width), np.float32)
    slope, flat_returned = carried.reshape(-1), returned.reshape(3, -1)
    flat_slopes = slopes.reshape(4, STEPS_IN_CACHE, -1)
    product, direct_product = np.zeros((width, width), np.float32), np.zeros((entering, width), np.float32)
    for t in range(live.size - 1, -1, -1):
        # Rows only ever join on the way back, so those of an ended episode still hold zeros.
        rows, size, place = live[t], live[t] * width, t % STEPS_IN_CACHE
        for row in range(rows):
            pull = value_slopes[t, row]
            for column in range(width):
                carried[row, column] += pull * readout[column]
        reset, update, echo, candidate = flat[RESET, t], flat[UPDATE, t], flat[ECHO, t], flat[CANDIDATE, t]
        to_reset, to_update = flat_slopes[RESET, place], flat_slopes[UPDATE, place]
        to_echo, to_candidate = flat_slopes[ECHO, place], flat_slopes[CANDIDATE, place]
        before = flat_states[t]
        for k in range(size):
            to_candidate[k] = slope[k] * (ONE - update[k]) * (ONE - candidate[k] * candidate[k])
        for k in range(size):
            to_update[k] = slope[k] * (before[k] - candidate[k]) * update[k] * (ONE - update[k])
        for k in range(size):
            to_echo[k] = to_candidate[k] * reset[k]
        for k in range(size):
            to_reset[k] = to_echo[k] * echo[k] * (ONE - reset[k])
        for gate in range(3):
            np.dot(slopes[gate, place, :rows], transposed[gate], returned[gate, :rows])
        for k in range(size):
            slope[k] = slope[k] * update[k] + flat_returned[0, k] + flat_returned[1, k] + flat_returned[2, k]
        if place == 0:
            steps = min(STEPS_IN_CACHE, live.size - t)
            sources = states[t : t + steps].reshape(-1, width).T
            for gate in range(3):
                np.dot(sources, slopes[gate, :steps].reshape(-1, width), product)
                _add(recurrent_slopes[gate], product)
            sources = inputs[t : t + steps].reshape(-1, entering).T
            np.dot(sources, slopes[CANDIDATE, :steps].reshape(-1, width), direct_product)
            _add(direct_slopes, direct_product)


@compiled
def _add(total: np.ndarray, term: np.ndarray) -> None:
    flat_total, flat_term = total.reshape(-1), term.reshape(-1)
    for k in range(flat_total.size):
        flat_total[k] += flat_term[k]
