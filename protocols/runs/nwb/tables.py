"""Data frames and plain arrays as NWB tables."""

import re
from collections.abc import Container, Mapping
from typing import Any

import numpy as np
import pandas as pd
from hdmf.backends.hdf5 import H5DataIO
from hdmf.common import DynamicTable, VectorData
from pynwb.epoch import TimeIntervals

MOST_DIMENSIONS = 4  # of an NWB column or series
SMALLEST_PACKED = 4096  # bytes


def packed(values: np.ndarray) -> Any:
    if values.dtype.kind not in "biuf" or values.nbytes < SMALLEST_PACKED:
        return values
    return H5DataIO(values, compression="gzip", compression_opts=4, shuffle=True)


def free_name(name: str, taken: Container[str]) -> str:
    """NWB allows no slash or colon in a name, and no name twice."""
    name = re.sub(r"[/\\:]", ".", name).strip(".") or "unnamed"
    while name in taken:
        name += "_"
    return name


def frame_table(
    kind: type[DynamicTable], name: str, description: str, frame: pd.DataFrame, meanings: Mapping[str, str]
) -> Any:
    """A missing number becomes NaN, and missing text becomes empty text."""
    # These names mean something else in an NWB table, or are attributes of its class.
    taken = {"id", "tags", "timeseries", "namespace", "neurodata_type", *dir(TimeIntervals)}
    taken -= {"start_time", "stop_time"}
    columns = []
    for label, column in frame.items():
        taken.add(stored := free_name(str(label), taken))
        meaning = meanings.get(str(label), f"The column '{label}' of the run's table.")
        columns.append(VectorData(name=stored, description=meaning, data=packed(_storable(column))))
    return kind(name=name, description=description, id=np.arange(len(frame)), columns=columns)


def array_table(name: str, path: str, values: np.ndarray, unit: str) -> DynamicTable:
    """An array with no time axis, as the column ``values``."""
    description = f"The array {path} of the run, of shape {values.shape}." + f" Unit: {unit}." * bool(unit)
    values = values.reshape(len(values), -1) if values.ndim > MOST_DIMENSIONS else np.atleast_1d(values)
    column = VectorData(name="values", description=description, data=packed(values))
    return DynamicTable(name=name, description=description, id=np.arange(len(values)), columns=[column])


def _storable(column: pd.Series) -> np.ndarray:
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    column = column.infer_objects()
    if not pd.api.types.is_numeric_dtype(column):
        return column.astype(object).where(column.notna(), "").map(str).to_numpy(object)
    return column.to_numpy(float, na_value=np.nan) if column.hasnans else np.array(column.tolist())
