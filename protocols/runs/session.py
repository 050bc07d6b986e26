"""The calls that a simulated run and an animal's recording share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from populations.errors import InputError, unknown_name
from protocols.analysis.signals import LABELS, Signal, Window, aligned_spikes, signal_averages

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Columns = str | Sequence[str]
Where = Mapping[str, Any] | None
RESULTS = ("time", "rate", "sem", "trials")


class Session(ABC):
    """Trials, the times of their events, and the activity that was recorded in them."""

    trials: pd.DataFrame

    @property
    @abstractmethod
    def signals(self) -> list[str]:
        """The names that `psth` takes."""

    @property
    @abstractmethod
    def events(self) -> pd.DataFrame:
        """When each event came in each trial, in seconds. The columns are the names that ``align`` takes."""

    @abstractmethod
    def to_pynapple(self) -> dict[str, Any]:
        """The `trials` as an IntervalSet, any `units` as a TsGroup, and each trace by its name."""

    @abstractmethod
    def _signal(self, name: str) -> Signal: ...

    @abstractmethod
    def _title(self) -> str: ...

    def psth(
        self,
        signal: str,
        align: str = "stimulus",
        by: Columns | None = (),
        *,
        where: Where = None,
        toward: bool | None = True,
        until: str | None = "response",
        window: Window | None = None,
        bin: float | None = None,
        count: bool = False,
    ) -> pd.DataFrame:
        """Average ``signal`` around the event ``align``: a table of `time` (s), ``by``, `rate` and `sem`.

        ``by`` and ``where`` name columns of the trials, or the units' `unit`, `channel` and `toward`.
        ``where`` keeps given values, as in ``{"correct": 1, "coherence": [0, 0.512]}``. Neurons that prefer
        a choice count on the trials that ended in it; ``toward=False`` takes the others, and None all.

        A trial counts only in the bins that it fills. Aligned to an earlier event, it ends at ``until``.
        Without a ``window`` of (start, stop), each curve reaches as far as half of its trials do. ``bin`` is
        20 ms, or a model's step from 10 ms up. Units are averaged within a trial, and `sem` is over
        trials; ``count`` adds their number. `rate` is in spikes/s, or a trace's own unit: see ``attrs["unit"]``.
        """
        columns = _columns(by)
        if bin is not None and not (isinstance(bin, Real) and 0 < bin < np.inf):
            raise InputError(f"bin is a number of seconds above 0, not {bin!r}.")
        chosen = self._aligned(signal, align, columns, where, toward, until)
        table = signal_averages(chosen, self.trials, columns, _checked(window), bin)
        table = table if count else table.drop(columns="trials")
        table.attrs["unit"] = chosen.unit
        return table

    def plot_psth(
        self,
        signal: str,
        align: str = "stimulus",
        by: Columns | None = (),
        *,
        axes: "Axes | None" = None,
        **options: Any,
    ) -> "Figure":
        """Draw `psth`, whose ``options`` this takes, in a new figure or in ``axes``."""
        from protocols.figures.aligned import draw_averages

        table = self.psth(signal, align, by, **options)
        unit = table.attrs["unit"]
        y = f"{signal} ({unit})" if unit not in ("", signal) else signal
        return draw_averages(table, _columns(by), f"Time from {align} (s)", y, self._title(), axes)

    def spike_times(
        self,
        signal: str,
        align: str = "stimulus",
        by: Columns | None = (),
        *,
        where: Where = None,
        window: Window | None = None,
    ) -> pd.DataFrame:
        """One row a spike: its `time` from ``align`` (s), its trial's `row` in ``trials``, its unit, and ``by``."""
        columns = _columns(by)
        chosen = self._spiking(signal, align, columns, where)
        train, time = aligned_spikes(chosen, _checked(window))
        names = dict.fromkeys([*(each for each in LABELS if each in chosen.trains), *columns])
        labels = {name: chosen.column(name, self.trials) for name in names}
        table = pd.DataFrame({"row": chosen.trains["trial"], **labels}).iloc[train].reset_index(drop=True)
        table.insert(0, "time", time)
        return table

    def raster(
        self,
        signal: str,
        align: str = "stimulus",
        by: Columns | None = (),
        *,
        where: Where = None,
        window: Window | None = None,
        trials: int = 60,
        axes: "Axes | None" = None,
    ) -> "Figure":
        """Draw `spike_times`: a row for each of at most ``trials`` trials, evenly chosen, and in it each unit.

        Rows are sorted by the columns ``by``, and then by the time between stimulus and response.
        """
        from protocols.figures.aligned import draw_raster

        if not (isinstance(trials, int | np.integer) and trials > 0):
            raise InputError(f"trials is a whole number above 0, not {trials!r}.")
        columns, events = _columns(by), self.events
        chosen = self._spiking(signal, align, columns, where)
        marked = [name for name in ("response", "stimulus") if name in events and name != align]
        delays = {name: (events[name] - events[align]).to_numpy() for name in marked}
        trial = chosen.trains["trial"].to_numpy()
        keys = pd.DataFrame(
            {name: chosen.column(name, self.trials) for name in columns}, index=chosen.trains.index
        )
        order = [*(keys[name] for name in columns), *(abs(each[trial]) for each in delays.values()), trial]
        row = keys.groupby(order, observed=True, dropna=False).ngroup().to_numpy()
        shown = np.unique(np.linspace(0, row.max(), min(trials, row.max() + 1)).round())
        kept = np.isin(row, shown)
        chosen, row = replace(chosen, trains=chosen.trains[kept]), shown.searchsorted(row[kept])
        first = np.unique(row, return_index=True)[1]

        # The units of one trial share its row.
        units = pd.Series(row).groupby(row)
        height = row + 0.9 * ((units.cumcount() + 0.5) / units.transform("size") - 0.5).to_numpy()
        window = _checked(window)
        train, time = aligned_spikes(chosen, window)
        spikes = pd.DataFrame({"time": time, "row": row[train], "height": height[train]})
        spikes.attrs["thickness"] = 1 / units.size().max()
        reach = chosen.trains[["first", "last"]].sub(chosen.trains["event"], axis=0)
        count = chosen.trains["unit"].nunique()
        return draw_raster(
            spikes,
            keys[kept].iloc[first].reset_index(drop=True),
            {name: each[trial[kept][first]] for name, each in delays.items()},
            columns,
            window or (reach["first"].min(), reach["last"].max()),
            f"Time from {align} (s)",
            f"{self._title()}\n{signal}: {count:,} unit{'s' * (count > 1)}, "
            f"{np.unique(trial[kept]).size:,} of {np.unique(trial).size:,} trials",
            axes,
        )

    def _spiking(self, name: str, align: str, by: list[str], where: Where) -> Signal:
        chosen = self._aligned(name, align, by, where, None, None)
        if not chosen.has_spikes:
            raise InputError(
                f"{name} is a trace here, and has no spikes. Use psth, or run a population of that name with "
                'level="spiking".'
            )
        return chosen

    def _aligned(
        self, name: str, align: str, by: list[str], where: Where, toward: bool | None, until: str | None
    ) -> Signal:
        if not (signals := self.signals):
            raise InputError(f"No activity was recorded in the trials of {self._title()}.")
        spelled = {each.lower(): each for each in signals} | {each: each for each in signals}
        if (known := spelled.get(name, spelled.get(str(name).lower()))) is None:
            raise unknown_name("signal", str(name), signals)
        events = self.events
        for event in (align, *([] if until in (None, "response") else [until])):
            if event not in events:
                raise unknown_name("event", str(event), events.columns)
        if not isinstance(where, Mapping | None):
            raise InputError(f'where takes columns and their values, as in {{"correct": 1}}, not {where!r}.')

        event, end = events[align].to_numpy(float), None
        if until in events and not (events[until] < event).any() and (events[until] > event).any():
            # A trial with no response must not carry its feedback into the average.
            end = events[until].fillna(events.get("feedback", np.nan)).to_numpy(float)
        signal = self._signal(known).around(event, end)
        if signal.trains.empty:
            raise InputError(f"No trial in which {name} was recorded has a {align}.")
        wanted, named = dict(where or {}), {*by, *(where or ())}
        if (
            "phase" in self.trials
            and "phase" not in named
            and (signal.column("phase", self.trials) == "test").any()
        ):
            wanted["phase"] = "test"
        if "toward" in signal.trains and "toward" in by:
            wanted.setdefault("toward", [False, True])
        elif "toward" in signal.trains and toward is not None:
            wanted.setdefault("toward", bool(toward))
        return signal.select(self.trials, wanted)


def _columns(by: Columns | None) -> list[str]:
    columns = [by] if isinstance(by, str) else list(dict.fromkeys(by or ()))
    for name in columns:
        if name in RESULTS:
            raise InputError(
                f"The result has its own column {name!r}. Rename that of the trials to group by it."
            )
    return columns


def _checked(window: Any) -> Window | None:
    if window is None:
        return None
    with suppress(TypeError, ValueError):
        start, stop = map(float, window)
        if -np.inf < start < stop < np.inf:
            return start, stop
    raise InputError(f"window is a start and a later stop in seconds, as (-0.2, 0.5), not {window!r}.")
