"""The time series of an NWB 2 file, such as a photometry signal."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from protocols.recordings.formats.nwb import TRIALS, UNTIMED_TRIALS
from protocols.recordings.parsing.cells import MOST_BYTES, MOST_COLUMNS, MOST_ROWS, check_size

PLACES = ("acquisition", "processing")


class Series(NamedTuple):
    """``values`` has a row for each of ``times`` (s), and a column for each channel."""

    times: np.ndarray
    values: np.ndarray
    unit: str


def has_trials(path: Path) -> bool:
    import h5py

    with h5py.File(path, "r") as file:
        return TRIALS in file or UNTIMED_TRIALS in file


def list_series(path: Path) -> list[str]:
    """The paths, within the file, of the series of numbers that have one or two dimensions."""
    import h5py

    found = []

    def visit(_: str, item: Any) -> None:
        if isinstance(item, h5py.Group) and ("timestamps" in item or "starting_time" in item):
            data = item.get("data")
            if isinstance(data, h5py.Dataset) and data.ndim in (1, 2) and data.dtype.kind in "iuf":
                found.append(item.name.lstrip("/"))

    with h5py.File(path, "r") as file:
        for place in PLACES:
            if place in file:
                file[place].visititems(visit)
    return found


def read_series(path: Path, name: str) -> Series:
    import h5py

    with h5py.File(path, "r") as file:
        group, source = file[name], f"{path}, {name}"
        data = group["data"]
        check_size(source, len(data), MOST_ROWS, "samples")
        check_size(source, data.size // max(len(data), 1), MOST_COLUMNS, "channels")
        check_size(source, 8 * data.size, MOST_BYTES, "MB as floats")
        values = data[()].astype(float).reshape(len(data), -1) * data.attrs.get("conversion", 1.0)
        values += data.attrs.get("offset", 0.0)
        if "timestamps" not in group:
            times = group["starting_time"][()] + np.arange(len(data)) / float(
                group["starting_time"].attrs["rate"]
            )
        elif group["timestamps"].shape == (len(data),):
            times = group["timestamps"][()].astype(float)
        else:
            raise ValueError(f"{name} has not one timestamp for each sample")
        unit = data.attrs.get("unit", "")
    return Series(times, values, unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit))
