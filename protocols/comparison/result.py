"""What `compare` returns, and the folder that it and `summarize` write."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from protocols.runs.report import Comparison

__all__ = ["ComparisonResult"]


@dataclass(frozen=True)
class ComparisonResult(Comparison):
    """The scores (``metrics``), what was assumed about a user's file, and the ``tables`` behind the figures.

    ``folder`` holds the report, if one was written.
    """

    assumptions: list[str] = field(default_factory=list, repr=False)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    folder: Path | None = None


def name_of(source: Any) -> str:
    return Path(source).name if isinstance(source, str | Path) else "a data frame"
