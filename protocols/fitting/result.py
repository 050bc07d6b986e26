"""What a fit returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from populations.errors import InputError, unknown_name
from protocols.fitting.model import BoundModel

__all__ = ["Fit"]


@dataclass(frozen=True, eq=False)
class Fit:
    """``parameters`` has each `estimate` with its 95% interval (`low`, `high`), by `group` and `condition`.

    ``models`` holds each fitted model under its name, such as "subject AB, condition fast", and
    ``coherences`` the coherences that it was fitted at. ``samples`` has one row for each bootstrap sample
    and model, from which intervals of differences follow. ``cautions`` says which estimates to distrust,
    and `determined` in ``parameters`` marks those that the data pin down. Where each level of evidence has its
    own drift, ``levels`` gives the coherence that stands for it in each model.
    """

    parameters: pd.DataFrame
    metrics: dict[str, Any] = field(repr=False)
    models: dict[str, BoundModel] = field(repr=False)
    coherences: dict[str, list[float]] = field(repr=False)
    samples: pd.DataFrame = field(repr=False)
    assumptions: list[str] = field(repr=False)
    cautions: list[str] = field(repr=False)
    folder: Path | None = None
    levels: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)

    def circuit_parameters(self, name: str | None = None) -> dict[str, Any]:
        """Parameters for ``run("optimal-bound", ...)`` that make its circuit follow one of ``models``."""
        if name is None and len(self.models) > 1:
            raise InputError(f"This fit has several models. Name one of: {'; '.join(self.models)}.")
        name = next(iter(self.models)) if name is None else name
        if name not in self.models:
            raise unknown_name("model", name, self.models)
        return self.models[name].circuit_parameters(self.coherences[name])
