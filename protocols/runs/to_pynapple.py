"""Trials, spikes and traces as pynapple's objects."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from populations.errors import InputError

GAP = 1e-6  # s; pynapple would join or warn about intervals that touch
RESERVED = ("start", "end", "index", "rate", "values", "shape", "columns", "metadata", "time_support")


def pynapple_objects(
    trials: pd.DataFrame,
    units: pd.DataFrame,
    spikes: Sequence[np.ndarray],
    watched: np.ndarray,
    time: np.ndarray | None = None,
    traces: Mapping[str, np.ndarray] | None = None,
    step: float = 0.0,
) -> dict[str, Any]:
    """``watched`` has a row (start, stop) for each stretch with spikes. Traces have a sample at each ``time``."""
    try:
        nap = import_module("pynapple")
    except ImportError as error:
        raise InputError(
            f'to_pynapple needs pynapple ({error}). In the beliefloop folder, run: pip install ".[nwb]"'
        ) from None
    start, stop = (trials[name].to_numpy(float) for name in ("start_time", "stop_time"))
    stop = np.minimum(stop, np.append(start[1:] - GAP, np.inf))
    found = {
        "trials": nap.IntervalSet(
            start, stop, metadata=_metadata(trials.drop(columns=["start_time", "stop_time"]))
        )
    }
    if len(units):
        support = nap.IntervalSet(watched)
        trains = {number: nap.Ts(each, time_support=support) for number, each in enumerate(spikes)}
        found["units"] = nap.TsGroup(trains, time_support=support, metadata=_metadata(units))
    if traces and time is not None:
        time = time.round(9)
        breaks = np.flatnonzero(np.diff(time) > 1.5 * step)
        support = nap.IntervalSet(time[np.append(0, breaks + 1)], time[np.append(breaks, -1)] + step)
        for name, values in traces.items():
            kind = {1: nap.Tsd, 2: nap.TsdFrame}.get(values.ndim, nap.TsdTensor)
            found[name + "_" * (name in ("trials", "units"))] = kind(t=time, d=values, time_support=support)
    return found


def _metadata(table: pd.DataFrame) -> pd.DataFrame | None:
    """In NumPy's types, and under names that pynapple has not taken."""
    columns = {
        str(name) + "_" * (name in RESERVED): (
            column.to_numpy(float, na_value=np.nan)
            if pd.api.types.is_numeric_dtype(column) and not isinstance(column.dtype, np.dtype)
            else np.asarray(column)
        )
        for name, column in table.items()
    }
    return pd.DataFrame(columns) if columns else None
