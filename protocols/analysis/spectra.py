"""Power spectra of spikes, scaled so that independent Poisson spiking gives 1 at any rate."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from populations.errors import InputError
from protocols.analysis.activity import SpikeTrains, one_train

__all__ = ["band_power", "peak_frequency", "population_spectrum"]

BIN = 0.001  # s
HIGHEST = 200  # Hz
SHORTEST_SEGMENT = 0.05  # s
SEGMENTS_AT_ONCE = 200
BETA = (13.0, 30.0)  # Hz


def spike_spectrum(
    spikes: SpikeTrains, trains: ArrayLike, first: ArrayLike, last: ArrayLike, segment: float
) -> pd.DataFrame:
    """Welch's mean over the half-overlapping segments that fit from ``first`` to ``last`` in each of ``trains``."""
    from scipy.signal import periodogram  # slow to import, and most runs need no spectrum

    if not segment >= SHORTEST_SEGMENT:
        raise InputError(f"A spectrum needs segments of at least {SHORTEST_SEGMENT:g} s, not {segment:g}.")
    bins = round(segment / BIN)
    hop = BIN * (bins // 2)
    trains, first, last = np.broadcast_arrays(trains, first, last)
    counts = np.maximum(np.floor((last - first - bins * BIN) / hop + 1e-6) + 1, 0).astype(int)
    starts = first.repeat(counts) + hop * (
        np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    )
    trains = trains.repeat(counts)
    frequency = np.fft.rfftfreq(bins, BIN).round(9)
    density, rate = np.zeros(frequency.size), 0.0
    for low in range(0, starts.size, SEGMENTS_AT_ONCE):
        some = slice(low, low + SEGMENTS_AT_ONCE)
        rates = spikes.rate(trains[some], starts[some, None] + BIN * (np.arange(bins) + 0.5), BIN)
        density += periodogram(rates, 1 / BIN, "hann")[1].sum(axis=0)
        rate += rates.mean(axis=1).sum()
    # The one-sided density of a Poisson process is twice its rate.
    table = pd.DataFrame({"frequency": frequency, "power": density / (2 * rate) if rate else np.nan})
    # Taking out a segment's mean also takes power from the first frequency above 0.
    return table[2:].query(f"frequency <= {HIGHEST}").reset_index(drop=True)


def population_spectrum(times: ArrayLike, intervals: ArrayLike, segment: float = 1.0) -> pd.DataFrame:
    """The `power` at each `frequency` (Hz) of the summed spikes of a population, at ``times`` (s).

    ``intervals`` is a start and a stop, or a row for each stretch to use. The resolution is 1 / ``segment``.
    The power is NaN if no segment fits, or there is no spike. Its excess over 1 grows with the number of
    neurons that share a rhythm, so compare samples of one size.
    """
    first, last = np.reshape(np.asarray(intervals, dtype=float), (-1, 2)).T
    return spike_spectrum(one_train(times), 0, first, last, segment)


def band_power(spectrum: pd.DataFrame, band: tuple[float, float] = BETA) -> float:
    """The mean power from one frequency to another: by default in the beta band, 13 to 30 Hz."""
    return float(spectrum["power"][spectrum["frequency"].between(*band)].mean())


def peak_frequency(spectrum: pd.DataFrame, band: tuple[float, float] = (5.0, 100.0)) -> float:
    """Where in ``band`` the power is highest (Hz). Even a flat spectrum has such a place."""
    power = spectrum.set_index("frequency")["power"].loc[band[0] : band[1]].dropna()
    return float(power.idxmax()) if len(power) else np.nan
