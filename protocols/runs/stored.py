"""Reading and writing the parts that stored folders share, so that damage is found and named."""

import io
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import pandas as pd

from populations.errors import InputError
from protocols.runs.files import read_table
from protocols.runs.traces import Traces


@contextmanager
def reading(path: Path, kind: str) -> Iterator[Path]:
    """Any failure within names ``path`` as the damaged file of a ``kind`` of folder, such as a run."""
    try:
        yield path
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RuntimeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).strip()
        problem = f"cannot be read ({cause})" if path.exists() else "is missing"
        raise InputError(f"The {kind} folder {path.parent} is damaged: {path.name} {problem}.") from None


def check_format(folder: Path, kind: str, found: int, newest: int) -> None:
    if found > newest:
        raise InputError(
            f"The {kind} folder {folder} has format {found}, from a newer beliefloop. "
            f"This one reads up to format {newest}: upgrade it."
        )


def shape_of(table: pd.DataFrame) -> dict[str, Any]:
    return {"rows": len(table), "columns": table.dtypes.astype(str).to_dict()}


def read_whole_table(path: Path, rows: int, columns: Mapping[str, str]) -> pd.DataFrame:
    """The table that `shape_of` described."""
    table = read_table(path, columns)
    if len(table) != rows or list(table.columns) != list(columns) or not _ends_in_newline(path):
        raise ValueError(f"it should hold {rows:,} whole rows of {', '.join(columns)}")
    return table


def _ends_in_newline(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-1, io.SEEK_END)
        return file.read() == b"\n"


def write_traces(traces: Traces, path: Path) -> None:
    # Built in memory, because HDF5 can crash when a write to disk fails.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        for name, values in traces.items():
            checked = values.ndim > 0 and values.size > 0
            packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
            dataset = file.create_dataset(name, data=values, **(packing if checked else {}))
            dataset.attrs["unit"] = traces.units.get(name, "")
    path.write_bytes(image.getbuffer())


def read_traces(path: Path, names: Iterable[str]) -> Traces:
    traces = Traces()
    with h5py.File(path, "r") as file:
        for name in names:
            traces.add(name, file[name][()], file[name].attrs["unit"])
    return traces
