"""Spikes and continuous signals, averaged over windows on their own clock."""

import numpy as np

ROUNDING = 1e-6  # s; recorded times lie on a grid, so rounding must not move one across a window's edge
LEAST_COVERED = 0.75


def window_rates(spikes: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Spikes/s from each start up to its stop. ``spikes`` is sorted. A window with no time gives NaN."""
    return (spikes.searchsorted(stops - ROUNDING) - spikes.searchsorted(starts - ROUNDING)) / (stops - starts)


class SampledSignal:
    """``values`` at increasing ``times``. NaN is a missing sample."""

    def __init__(self, times: np.ndarray, values: np.ndarray) -> None:
        known = np.isfinite(values)
        self.step = float(np.median(np.diff(times))) if len(times) > 1 else np.nan
        self._times = times[known]
        # Without its offset, a long signal's running sum stays exact.
        self._offset = values[known][0] if known.any() else 0.0
        self._sums = np.append(0, np.cumsum(values[known] - self._offset))

    def means(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """The mean from each start up to its stop, or NaN if over a quarter of its samples are missing."""
        low, high = (self._times.searchsorted(edge - ROUNDING) for edge in (starts, stops))
        needed = np.maximum(LEAST_COVERED * np.floor((stops - starts) / self.step + 1e-6), 1)
        count = np.where(high - low >= needed, high - low, np.nan)
        return self._offset + (self._sums[high] - self._sums[low]) / count
