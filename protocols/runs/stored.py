"""Reading and writing the parts that stored folders share, so that damage is found and named."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from populations.errors import BeliefloopError, InputError
from protocols.runs.files import read_table


@contextmanager
def reading(path: Path, kind: str) -> Iterator[Path]:
    """Any failure within names ``path`` as the damaged file of a ``kind`` of folder, such as a run."""
    try:
        yield path
    except BeliefloopError:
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
