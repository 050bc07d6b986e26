"""A run's neurons in the form that the readers give to an animal's, so that one analysis serves both."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from protocols.analysis.activity import SpikeTrains, cut_trains
from protocols.analysis.reward_size import BASELINE, EDGES
from protocols.runs.electrodes import explicit_neurons, watched_span

__all__ = ["model_dopamine", "model_lip"]


def has_timed_spikes(trials: pd.DataFrame, traces: Mapping[str, np.ndarray], population: str) -> bool:
    # An `rt` with no `response_time` has a delay that was added afterwards, in which nothing fired.
    return {"stimulus_time", "response_time", "rt"} <= set(trials) and f"spikes/{population}/time" in traces


def model_lip(
    trials: pd.DataFrame, traces: Mapping[str, np.ndarray], directions: int = 2
) -> tuple[pd.DataFrame, SpikeTrains]:
    """As `read_roitman_lip`: a row and a train for each recorded LIP neuron in each trial with a response.

    The columns are `unit`, `trial`, `coherence`, `toward`, `correct` and `rt`. Spikes are timed from the dots.
    """
    trains, spikes = dots_trains(trials, traces, "lip", before=0.1, after=0.3)
    channels = int(np.max(traces.get("spikes/lip/channel_of_neuron", ()), initial=0)) + 1
    # LIP's channels go direction by direction.
    preferred = traces.get("preferred/lip", np.arange(channels) * directions // channels)
    trains["toward"] = trains["choice"] == preferred[trains["channel"]]
    return trains[["unit", "trial", "coherence", "toward", "correct", "rt"]], spikes


def dots_trains(
    trials: pd.DataFrame,
    traces: Mapping[str, np.ndarray],
    population: str,
    before: float,
    after: float,
    until: str = "rt",
) -> tuple[pd.DataFrame, SpikeTrains]:
    """A train for each neuron and answered trial, from ``before`` the dots to ``after`` the column ``until``.

    `first` and `last` say how much of that was recorded. They and `feedback` are timed from the dots.
    """
    kinds = {"trial": int, "coherence": float, "choice": int, "correct": int, "rt": float}
    if not has_timed_spikes(trials, traces, population):
        kinds |= {"unit": int, "channel": int, "feedback": float, "first": float, "last": float}
        return pd.DataFrame(columns=list(kinds)).astype(kinds), SpikeTrains([])
    trials = trials.dropna(subset=["choice", "rt"])
    trials, (start, stop) = _watched(trials, traces, trials["stimulus_time"], trials["response_time"])
    onset = trials["stimulus_time"].to_numpy(float)
    rows = trials[list(kinds)].astype(kinds).round({"coherence": 6})
    rows = rows.assign(
        feedback=(trials.get("feedback_time", trials["response_time"]) - onset).round(9),
        first=np.maximum(-before, start - onset),
        last=lambda rows: np.minimum(rows[until] + after, stop - onset),
    )
    labels, neurons = explicit_neurons(traces, population)
    edges = onset[:, None] + rows[["first", "last"]].to_numpy() - 1e-9
    units = pd.DataFrame({"unit": labels["neuron"], "channel": labels["channel"].astype(int)})
    return units.merge(rows, how="cross"), cut_trains(neurons, edges, onset)


def model_dopamine(
    trials: pd.DataFrame, traces: Mapping[str, np.ndarray]
) -> tuple[pd.DataFrame, SpikeTrains]:
    """As `read_eshel`: a row for each recorded dopamine neuron and reward, and one train for each neuron.

    ``trials`` has `cued`, `size`, `stimulus_time` (of the cue) and `feedback_time` (of the reward).
    """
    time = trials["feedback_time"].astype(float)
    events = trials[["trial"]].assign(
        cued=trials["cued"].astype(bool),
        size=trials["size"].astype(float).round(6),
        onset=trials["stimulus_time"].astype(float).fillna(time),
        time=time,
    )
    events, _ = _watched(
        events, traces, np.minimum(time + EDGES[0], events["onset"] - BASELINE), time + EDGES[-1]
    )
    recorded = "spikes/dopamine/time" in traces
    spikes = explicit_neurons(traces, "dopamine")[1] if recorded else SpikeTrains([])
    return pd.DataFrame({"unit": np.arange(len(spikes.times))}).merge(events, how="cross"), spikes


def _watched(
    trials: pd.DataFrame, traces: Mapping[str, np.ndarray], first: pd.Series, last: pd.Series
) -> tuple[pd.DataFrame, tuple[float, float]]:
    """The trials whose spikes were stored from ``first`` to ``last``, and when the storing began and ended."""
    span = watched_span(traces, None)
    start, stop = span if span.size else (np.inf, -np.inf)
    kept = (
        trials["trial"].isin(traces.get("raster_trials", ()))
        & (first >= start - 1e-9)
        & (last <= stop + 1e-9)
    )
    return trials[kept], (start, stop)
