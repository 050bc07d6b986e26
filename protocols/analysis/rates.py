"""Each population's mean rate in given stretches of a run."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from circuits.spool import blocks

__all__ = ["mean_rates", "pauses"]


def pauses(trials: pd.DataFrame) -> np.ndarray:
    """A row (start, stop) for each pause between one trial and the next."""
    return np.column_stack(
        [trials["stop_time"].to_numpy(float)[:-1], trials["start_time"].to_numpy(float)[1:]]
    )


def mean_rates(traces: Mapping[str, np.ndarray], intervals: ArrayLike) -> dict[str, float]:
    """Spikes/s of a recorded neuron, silent ones included, by population.

    ``intervals`` has rows (start, stop). Only the time in which spikes were stored counts: NaN if there is none.
    """
    window = traces.get("raster_window", ())
    bounds = np.reshape(np.asarray(intervals, dtype=float), (-1, 2)).clip(*window if len(window) else (0, 0))
    seconds, rates = np.diff(bounds).sum(), {}
    for name, times in traces.items():
        if name.startswith("spikes/") and name.endswith("/time"):
            population = name.split("/")[1]
            watched = seconds * traces[f"spikes/{population}/channel_of_neuron"].size
            # Spikes and bounds lie on one grid, so rounding must not move a spike across a bound.
            count = sum(
                np.diff(np.sort(each, kind="stable").searchsorted(bounds - 1e-9)).sum()
                for each in blocks(times)
            )
            rates[population] = float(count / watched) if watched else np.nan
    return rates
