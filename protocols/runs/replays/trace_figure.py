"""A replay's traces, averaged around the events of the trials."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from protocols.figures.style import GREEN, GREY, VERMILION, graded, label, legend, panels
from protocols.runs.replays.conditions import expectation, outcomes
from protocols.runs.replays.sessions import clocks
from protocols.runs.report import Section

MOST_TRIALS, MOST_LEVELS, FEWEST_TRIALS = 4000, 6, 5
BEFORE, AFTER, FINEST = 0.3, 1.0, 0.01  # s


def traces_section(trials: pd.DataFrame, traces: pd.DataFrame) -> Section:
    answered = np.flatnonzero(trials["choice"].notna())
    kept = answered[:: 1 + len(answered) // MOST_TRIALS]
    level, meaning = expectation(trials, MOST_LEVELS)
    level, choice = level.to_numpy()[kept], trials["choice"].to_numpy()[kept]
    values = np.unique(level[np.isfinite(level)])
    by_level = [
        (f"{each:.3g}", level == each, colour)
        for each, colour in zip(values, graded(len(values)), strict=True)
    ]
    by_outcome = [
        (name, chosen.to_numpy()[kept], colour)
        for (name, chosen), colour in zip(outcomes(trials).items(), (GREEN, VERMILION), strict=True)
    ]
    pools = [name for name in traces.columns if name.startswith("lip_")]
    figure, axes = panels(2 if pools else 1, 2, height=2.7, sharey="row")
    timeline = _Timeline(trials, traces)
    step = max(timeline.step, FINEST)
    after = step * np.arange(-round(BEFORE / step), round(AFTER / step) + 1)
    if pools:
        for each, event, lags in zip(axes, ("stimulus", "response"), (after, -after[::-1]), strict=False):
            samples = timeline.around(event, kept, lags)
            rates = np.array([_taken(traces[name], samples) for name in pools])
            chosen = rates[choice.astype(int), np.arange(len(kept))]
            _draw(each, lags, chosen, by_level)
            _draw(each, lags, (rates.sum(axis=0) - chosen) / max(len(pools) - 1, 1), by_level, "--")
            label(each, f"Time from the {event} (s)", "Rate (spikes/s)", "LIP")
    for each, event, groups in zip(axes[-2:], ("stimulus", "feedback"), (by_level, by_outcome), strict=True):
        _draw(each, after, _taken(traces["dopamine"], timeline.around(event, kept, after)), groups)
        label(each, f"Time from the {event} (s)", "Rate (spikes/s)", "Dopamine")
    entries = axes[0].get_legend_handles_labels()[0]
    style = {"frameon": False, "fontsize": 8, "title_fontsize": 8, "ncols": MOST_LEVELS}
    figure.legend(handles=entries, title=meaning, loc="outside upper left", **style)
    legend(axes[-1])
    text = (
        f"The model's rates, not recordings: means over {len(kept):,} trials with a response, evenly spread. "
        + "For LIP, solid lines are the pool of the option that the subject chose, and dashed lines the rest. "
        * bool(pools)
        + "An average runs on through the trial's other events."
    )
    return Section("traces", "Traces around the events", text, figure)


class _Timeline:
    """The sessions' clocks laid end to end, so that one search finds any moment."""

    def __init__(self, trials: pd.DataFrame, traces: pd.DataFrame) -> None:
        time = traces["time"].to_numpy(float)
        self.trials, self.offset = trials, clocks(trials) * (np.ptp(time) + 100)
        moments = time + self.offset[traces["trial"].to_numpy()]
        self.order = np.argsort(moments, kind="stable")
        self.moments = moments[self.order]
        self.step = float(np.median(np.diff(self.moments[:10_000])))

    def around(self, event: str, kept: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """The sample nearest to each lag from each trial's event, or -1 in a gap."""
        wanted = (self.trials[f"{event}_time"].to_numpy(float) + self.offset)[kept, None] + lags
        nearest = np.minimum(self.moments.searchsorted(wanted - self.step / 2), len(self.moments) - 1)
        return np.where(np.abs(self.moments[nearest] - wanted) <= self.step, self.order[nearest], -1)


def _taken(trace: pd.Series, samples: np.ndarray) -> np.ndarray:
    return np.where(samples < 0, np.nan, trace.to_numpy()[samples])


def _draw(axes: Axes, lags: np.ndarray, rates: np.ndarray, groups: list[tuple], style: str = "-") -> None:
    axes.axvline(0, color=GREY, lw=0.5)
    for name, chosen, colour in groups:
        count = np.isfinite(rates[chosen]).sum(axis=0)
        mean = np.nansum(rates[chosen], axis=0) / np.where(count >= FEWEST_TRIALS, count, np.nan)
        axes.plot(lags, mean, style, color=colour, lw=1.2, label=name if style == "-" else None)
