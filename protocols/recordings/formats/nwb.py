"""The trials and units tables of an NWB 2 file. Only they are read, so the file may be of any size."""

from pathlib import Path
from typing import Any

import numpy as np

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import shown_list
from protocols.recordings.parsing.cells import MOST_BYTES, MOST_ROWS, Cells, check_size, ragged

TRIALS, UNITS = "intervals/trials", "units"
UNTIMED_TRIALS = "processing/behavior/trials"  # where `export` puts trials that lie on no one clock
RAGGED = ("spike_times", "obs_intervals")


def has_units(path: Path) -> bool:
    import h5py

    with h5py.File(path, "r") as file:
        return f"{UNITS}/spike_times" in file


def read_nwb(path: Path, table: str = TRIALS) -> Cells:
    import h5py

    with h5py.File(path, "r") as file:
        if "nwb_version" not in file.attrs:
            raise InputError(f"{path} is an HDF5 file, but not an NWB 2 file.")
        if table == TRIALS and table not in file and UNTIMED_TRIALS in file:
            table = UNTIMED_TRIALS
        if table not in file:
            others = [f"intervals/{name}" for name in file.get("intervals", ())] + [UNITS] * (UNITS in file)
            raise InputError(f"{path} has no table {table}. Its tables: {shown_list(others) or 'none'}.")
        group = file[table]
        rows = len(group["id"])
        check_size(str(path), rows, MOST_ROWS, "rows")
        names = ["id", *(_decoded(name) for name in group.attrs["colnames"])]
        lists = [name for name in names if name in RAGGED and f"{name}_index" in group]
        plain = [name for name in names if f"{name}_index" not in group and _is_plain(group[name], rows)]
        check_size(str(path), sum(group[name].nbytes for name in lists + plain), MOST_BYTES, f"MB in {table}")
        arrays = {name: _values(group[name]) for name in plain}
        for name in lists:
            arrays[name] = ragged(np.split(group[name][()], group[f"{name}_index"][()].astype(int))[:rows])
    cells = Cells.of_arrays(arrays, rows)
    # The standard has every time in seconds.
    cells.units = {name: "s" for name in arrays if name.endswith(("_time", "_times"))}
    return cells


def _is_plain(column: Any, rows: int) -> bool:
    import h5py

    return column.shape == (rows,) and (
        column.dtype.kind in "biuf" or bool(h5py.check_string_dtype(column.dtype))
    )


def _values(column: Any) -> np.ndarray:
    return column[()] if column.dtype.kind in "biuf" else column.asstr("utf-8", "replace")[()]


def _decoded(name: str | bytes) -> str:
    return name.decode(errors="replace") if isinstance(name, bytes) else name
