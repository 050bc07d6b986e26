"""Plain text for the terminal."""

from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

LONGEST_VALUE = 110


def print_values(values: Mapping[str, Any]) -> None:
    """One aligned line for each name."""
    from protocols.runs.report import format_value
    from protocols.runs.settings import dotted

    lines = {name: format_value(value) for name, value in dotted(values).items()}
    width = max(map(len, lines), default=0)
    for name, text in lines.items():
        print(f"{name:<{width}}  {text if len(text) <= LONGEST_VALUE else text[:LONGEST_VALUE] + '…'}")


def unused_folder(name: str) -> Path:
    """Where output goes when the user names no folder."""
    candidates = (Path("runs", name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(path for path in candidates if not path.exists())
