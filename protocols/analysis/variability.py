"""How irregular single neurons are while a decision forms: counts, intervals and spectra.

``trials`` has a row for each train, with its `unit`, `coherence` and `rt`, and its index numbers the trains.
"""

import numpy as np
import pandas as pd

from protocols.analysis.activity import SpikeTrains
from protocols.analysis.lip import AFTER_DOTS, BEFORE_SACCADE
from protocols.analysis.spectra import spike_spectrum

COUNT_WINDOW = 0.06  # s
COUNT_STARTS = np.arange(13) / 20  # s from the dots
LEAST_SHARE = 0.25  # of the trains must last through a window
INTERVAL_EDGES = np.arange(51) / 500  # s
SEGMENT = 0.25  # s


def count_variability(trials: pd.DataFrame, spikes: SpikeTrains) -> pd.DataFrame:
    """The mean `count`, `fano` factor and `varce` (spikes²) in 60 ms from each `time` after the dots.

    Variances are taken within unit and coherence, over both choices, and pooled by their degrees of freedom.
    `varce`, the variance of the conditional expectation (Churchland et al. 2011), is the variance less
    phi times the mean. A unit's phi is its lowest Fano factor in the windows that half of its trains last through.
    """
    centres = np.tile(COUNT_STARTS + COUNT_WINDOW / 2, (len(trials), 1))
    lasts = centres + COUNT_WINDOW / 2 <= trials[["rt"]].to_numpy(float) - BEFORE_SACCADE + 1e-9
    counts = COUNT_WINDOW * spikes.rate(trials.index.to_numpy(), centres, COUNT_WINDOW)
    unit, coherence = trials["unit"].to_numpy(), trials["coherence"].to_numpy()
    groups = pd.DataFrame(np.where(lasts, counts, np.nan)).groupby([unit, coherence])
    freedom = (groups.count() - 1).clip(lower=0)
    variance, mean = ((freedom * each).groupby(level=0).sum() for each in (groups.var(), groups.mean()))
    phi = (variance / mean).where(pd.DataFrame(lasts).groupby(unit).mean() >= 0.5).min(axis=1)
    # A unit with no phi would add its whole variance, as if none of it came from spiking.
    known = phi.notna()
    excess = (variance - mean.mul(phi, axis=0))[known].sum() / freedom.groupby(level=0).sum()[known].sum()
    table = pd.DataFrame(
        {
            "time": COUNT_STARTS,
            "count": mean.sum() / freedom.sum(),
            "fano": variance.sum() / mean.sum(),
            "varce": excess,
            "trials": lasts.sum(axis=0),
        }
    )
    return table[table["trials"] >= max(LEAST_SHARE * len(trials), 1)]


def interval_tables(trials: pd.DataFrame, spikes: SpikeTrains) -> dict[str, pd.DataFrame]:
    """`intervals` has the `share` of all intervals in each 2 ms bin, and `irregularity` their mean `cv2`."""
    gaps = [np.empty(0)]
    rts = trials["rt"].to_numpy()
    for row, times in spikes._each(trials.index):
        rt = rts[row]
        low, high = times.searchsorted([AFTER_DOTS - 1e-9, rt - BEFORE_SACCADE - 1e-9])
        # NaN parts the trains, so that no pair of intervals spans two.
        gaps += [np.diff(times[low:high]), np.array([np.nan])]
    intervals = pd.Series(np.concatenate(gaps))
    cv2 = (2 * intervals.diff().abs() / (intervals + intervals.shift())).mean()
    counts = np.histogram(intervals.dropna() + 1e-9, INTERVAL_EDGES)[0]
    centres = ((INTERVAL_EDGES[1:] + INTERVAL_EDGES[:-1]) / 2).round(9)
    return {
        "intervals": pd.DataFrame({"interval": centres, "share": counts / (intervals.count() or np.nan)}),
        "irregularity": pd.DataFrame({"cv2": [cv2], "intervals": intervals.count()}),
    }


def variability_tables(trials: pd.DataFrame, spikes: SpikeTrains) -> dict[str, pd.DataFrame]:
    """Intervals and the `spectrum` are from 200 ms after the dots to 100 ms before the saccade."""
    last = trials["rt"].to_numpy(float) - BEFORE_SACCADE
    return {
        "counts": count_variability(trials, spikes),
        **interval_tables(trials, spikes),
        "spectrum": spike_spectrum(spikes, trials.index, AFTER_DOTS, last, SEGMENT),
    }
