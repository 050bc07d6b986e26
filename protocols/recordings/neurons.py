"""What a reader of spikes gives to `Recording`."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from protocols.analysis.activity import SpikeTrains
from protocols.analysis.signals import Signal


@dataclass(frozen=True, eq=False)
class Neurons:
    """``events`` has a row for each of ``trials``, on the clock of that trial's spikes."""

    trials: pd.DataFrame
    events: pd.DataFrame
    signals: dict[str, Signal]

    @classmethod
    def of(
        cls,
        region: str,
        trials: pd.DataFrame,
        events: pd.DataFrame,
        trains: pd.DataFrame,
        spikes: SpikeTrains,
    ) -> Self:
        return cls(trials, events, {region: Signal(trains.assign(shift=0.0), spikes)})
