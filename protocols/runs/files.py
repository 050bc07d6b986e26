"""Writing JSON and CSV that other programs read as they were meant."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from packaging.version import Version

from protocols.analysis.long_tables import row_blocks

# A spreadsheet would run text that starts like this as a formula. A leading apostrophe keeps it text.
FORMULA = re.compile(r"^(?=[=+\-@\t\r'])")
NEEDS_QUOTES = re.compile(r'[,"\r\n]')
ROWS_AT_ONCE = 2**13  # as text, a cell takes ten times its room

# From 3.1 on, pandas reads floats exactly without being asked.
EXACT_FLOATS = {} if Version(pd.__version__) >= Version("3.1a0") else {"float_precision": "round_trip"}


def plain(value: Any) -> Any:
    """``value`` in JSON's own types. A number that is not finite becomes None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def write_json(value: Any, path: Path) -> None:
    path.write_text(json.dumps(plain(value), indent=2, allow_nan=False) + "\n", encoding="utf-8")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """As `DataFrame.to_csv` would, but with formulas kept as text, and several times as fast."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.write(",".join(map(_as_text, table.columns)) + "\n")
        for block in row_blocks(table):
            for start in range(0, len(block), ROWS_AT_ONCE):
                columns = [_cells(column) for _, column in block.iloc[start : start + ROWS_AT_ONCE].items()]
                # A row of one empty cell must not look like a blank line.
                file.writelines([(",".join(row) or '""') + "\n" for row in zip(*columns, strict=True)])


def _cells(column: pd.Series) -> list[str]:
    """Each distinct value is spelled once."""
    if column.dtype == object:
        return ["" if empty else _as_text(cell) for cell, empty in zip(column, column.isna(), strict=True)]
    codes, distinct = pd.factorize(column)
    if column.dtype == np.float64:
        # Adding 0 makes -0.0, which counts as the same value, into 0.0.
        texts = list(map(repr, (distinct + 0.0).tolist()))
    else:
        texts = list(map(str if pd.api.types.is_numeric_dtype(column) else _as_text, distinct.array))
    return np.array([*texts, ""], dtype=object)[codes].tolist()


def _as_text(cell: Any) -> str:
    text = FORMULA.sub("'", cell) if isinstance(cell, str) else str(cell)
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text


def read_table(path: Path, types: Mapping[str, str]) -> pd.DataFrame:
    """The inverse of `write_table`, given each column's name and type."""
    words = [name for name, kind in types.items() if kind in ("object", "str", "string", "category")]
    table = pd.read_csv(
        path,
        dtype={FORMULA.sub("'", name): "str" if name in words else kind for name, kind in types.items()},
        keep_default_na=False,
        na_values=[""],
        **EXACT_FLOATS,
    ).rename(columns=lambda name: name.removeprefix("'"))
    for name in words:
        table[name] = (
            table[name].str.removeprefix("'").astype("category" if types[name] == "category" else "str")
        )
    return table
