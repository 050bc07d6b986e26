"""What a user can say about the spikes that go with a table of trials."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from populations.errors import unknown_name

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["SpikeOptions"]

REGIONS = ("lip", "dopamine")


@dataclass(frozen=True, eq=False)
class SpikeOptions:
    """``source`` is a file or data frame of spike times, if they are not in the file of the trials.

    ``region`` is ``"lip"`` or ``"dopamine"``, and decides how they are averaged. ``neurons`` keeps the
    neurons that have a given value in each named column, as in ``{"quality": "good"}``.
    """

    source: "str | Path | pd.DataFrame | None" = None
    region: str | None = None
    neurons: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.region is not None and self.region not in REGIONS:
            raise unknown_name("region", self.region, REGIONS)

    @property
    def given(self) -> bool:
        return self.source is not None or self.region is not None or bool(self.neurons)
