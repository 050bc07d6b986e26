"""What `compare` returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from protocols.runs.notebook import Figures, card, figures_of
from protocols.runs.report import Comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["ComparisonResult"]


@dataclass(frozen=True)
class ComparisonResult(Comparison):
    """The scores (``metrics``), what was assumed about a user's file, and the ``tables`` behind the figures.

    ``folder`` holds the report, if one was written.
    """

    assumptions: list[str] = field(default_factory=list, repr=False)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    folder: Path | None = None

    def plot(self, name: str | None = None) -> "Figures | Figure":
        """The report's figures by name, or one of them. A notebook shows them."""
        return figures_of(self.sections, name)

    def _repr_html_(self) -> str:
        facts = {
            "Figures": [each.name for each in self.sections if each.figure is not None],
            "Assumed": " ".join(self.assumptions),
            "Folder": self.folder,
        }
        return card("Comparison", facts, self.metrics)
