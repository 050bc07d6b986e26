"""The statistics by which two simulators' runs of a network are compared. They need only NumPy."""

import numpy as np


def firing(neurons: np.ndarray, times: np.ndarray, size: int, seconds: float) -> dict[str, float]:
    """Spikes a second, and the mean CV of the intervals of the neurons that have at least three."""
    order = np.lexsort((times, neurons))
    neurons, times = neurons[order], times[order]
    same = neurons[1:] == neurons[:-1]
    owners, intervals = neurons[1:][same], np.diff(times)[same]
    count, total, squares = (np.bincount(owners, intervals**power, size) for power in range(3))
    enough = count >= 3
    cv = np.sqrt(np.maximum(count[enough] * squares[enough] / total[enough] ** 2 - 1, 0))
    return {"rate": len(times) / size / seconds, "cv": float(cv.mean()) if enough.any() else np.nan}


def spread(weights: np.ndarray) -> dict[str, float]:
    """The weights are given as fractions of their upper bound."""
    return {"weight_mean": float(np.mean(weights)), "weight_sd": float(np.std(weights))}
