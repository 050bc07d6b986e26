"""What a model made of an animal's own trials."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from protocols.runs.notebook import Figures, card, figures_of
from protocols.runs.report import Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Replay"]


@dataclass(frozen=True, eq=False)
class Replay:
    """``regressors`` has a row for each row that was replayed: the file's own columns, then the model's.

    ``trials`` has the same rows in the project's terms, with `choice` as a place among the ``options``.
    ``parameters`` are by group, such as "subject 3". ``traces``, if they were asked for, has a `trial` (a
    position in ``trials``), a `time` on that session's clock (s), and rates (spikes/s): `lip_0`, `lip_1`… for the
    options, and `dopamine`. ``made_up_times`` names the columns of ``trials`` that the file did not give, and
    that were filled in only to place the traces.
    """

    model: str
    regressors: pd.DataFrame = field(repr=False)
    trials: pd.DataFrame = field(repr=False)
    options: list[str]
    parameters: dict[str, dict[str, float]] = field(repr=False)
    metrics: dict[str, Any]
    assumptions: list[str] = field(repr=False)
    traces: pd.DataFrame | None = field(default=None, repr=False)
    folder: Path | None = None
    made_up_times: list[str] = field(default_factory=list, repr=False)

    def plot(self, name: str | None = None) -> "Figures | Figure":
        """The report's figures by name, or one of them. A notebook shows them."""
        return figures_of(sections_of(self), name)

    def _repr_html_(self) -> str:
        facts = {
            "Options": self.options,
            "Traces": self.traces is not None and list(self.traces.columns.drop(["trial", "time"])),
            "Assumed": " ".join(self.assumptions),
            "Folder": self.folder,
        }
        return card(f"Replay through {self.model}", facts, self.metrics, {"Parameters": self.parameters})


def sections_of(replay: Replay) -> Iterator[Section]:
    from protocols.runs.replays.report import replay_sections

    return replay_sections(replay.trials, replay.regressors, replay.options, replay.traces)
