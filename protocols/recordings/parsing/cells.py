"""What every format is read into, and the limits on its size."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import tidy

MOST_BYTES = 500 * 10**6
MOST_ROWS = 20 * 10**6
MOST_COLUMNS = 2000

# How many of the wanted columns a list of names holds.
Recogniser = Callable[[Sequence[str]], int]


@dataclass
class Cells:
    """``columns`` gives each column when it is called. ``rows`` numbers the rows as the user sees them.

    ``sample`` is some of the text, to tell the decimal mark by. ``units`` holds those that the format fixes.
    ``element`` is the column that numbers the tables which were joined, if several were.
    """

    columns: dict[str, Callable[[], Any]]
    rows: np.ndarray
    notes: list[str] = field(default_factory=list)
    sample: Sequence[str] = ()
    units: dict[str, str] = field(default_factory=dict)
    element: str | None = None

    @classmethod
    def of_arrays(cls, arrays: Mapping[str, Any], rows: int) -> "Cells":
        return cls({name: _giving(values) for name, values in arrays.items()}, np.arange(1, rows + 1))

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Cells":
        columns = (values.array for _, values in frame.items())
        return cls.of_arrays(dict(zip(distinct_names(frame.columns), columns, strict=True)), len(frame))


def _giving(values: Any) -> Callable[[], Any]:
    return lambda: values


def distinct_names(header: Iterable[Any]) -> list[str]:
    names: dict[str, None] = {}
    for place, cell in enumerate(header, 1):
        name = tidy(str(cell)) or f"column {place}"
        while name in names:
            name = f"{name} [column {place}]"
        names[name] = None
    return list(names)


def ragged(arrays: Sequence[Any]) -> np.ndarray:
    """A column with an array in each cell, even if all have one length."""
    return np.fromiter(arrays, dtype=object, count=len(arrays))


def check_size(source: str, size: float, most: int, what: str) -> None:
    if size > most:
        scale = 10**6 if what.startswith("MB") else 1
        raise InputError(
            f"{source} is too large: it has {np.ceil(size / scale):,.0f} {what}, and the limit is "
            f"{most // scale:,}. Split it, or save only the columns that are needed."
        )
