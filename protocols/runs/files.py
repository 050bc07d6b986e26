"""Writing JSON and CSV that other programs read as they were meant."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from packaging.version import Version

# A spreadsheet would run text that starts like this as a formula. A leading apostrophe keeps it text.
FORMULA = re.compile(r"^(?=[=+\-@\t\r'])")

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
    def as_text(cell: Any) -> Any:
        return FORMULA.sub("'", cell) if isinstance(cell, str) else cell

    texts = {
        name: column.map(as_text)
        for name, column in table.items()
        if not pd.api.types.is_numeric_dtype(column)
    }
    table.assign(**texts).rename(columns=as_text).to_csv(path, index=False, lineterminator="\n")


def read_table(path: Path, types: Mapping[str, str]) -> pd.DataFrame:
    """The inverse of `write_table`, given each column's name and type."""
    words = [name for name, kind in types.items() if kind in ("object", "str", "string", "category")]
    table = pd.read_csv(
        path,
        dtype={name: "str" if name in words else kind for name, kind in types.items()},
        keep_default_na=False,
        na_values=[""],
        **EXACT_FLOATS,
    )
    for name in words:
        table[name] = (
            table[name].str.removeprefix("'").astype("category" if types[name] == "category" else "str")
        )
    return table
