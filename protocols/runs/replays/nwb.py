"""One session of a replay in the terms of NWB. This module needs the `nwb` extra."""

from collections.abc import Sequence
from importlib.metadata import version

import numpy as np
import pandas as pd
from hdmf.common import DynamicTable
from pynwb import NWBFile, TimeSeries
from pynwb.epoch import TimeIntervals

from protocols.runs.nwb.electrodes import series_clock
from protocols.runs.nwb.simulation import add_values, simulated_file, values_table
from protocols.runs.nwb.tables import frame_table, free_name, packed
from protocols.runs.nwb_metadata import Metadata
from protocols.runs.replays.columns import EVENTS, MODEL_COLUMNS, RATE_UNIT, TRIAL_COLUMNS
from protocols.runs.replays.record import Replay
from protocols.runs.replays.sessions import named

SPAN_COLUMNS = {
    "start_time": "The trial's first known event (s).",
    "stop_time": "The trial's last known event, or its last traced sample if that is later (s).",
}
ABOUT_TRIALS = "The subject's trials, with the model's regressors. Each column says which it is."


def build_replayed_session(
    replay: Replay, rows: np.ndarray, samples: np.ndarray, naming: Sequence[str], metadata: Metadata
) -> NWBFile:
    """Of the trials at ``rows`` and the traces at ``samples``. The columns in ``naming`` name the session."""
    session = named(replay.trials, rows[0], naming) or "one session"
    subject = named(replay.trials, rows[0], ["subject"]) or "a subject"
    made_up = set(replay.made_up_times) == set(EVENTS)
    clock = (
        "a made-up clock, since the table had no times" if made_up else "the clock of the replayed session"
    )
    file = simulated_file(
        metadata,
        subject_id=free_name(f"simulation of {subject}", ()).replace(" ", "-"),
        protocol="replay",
        session_description=f"Model output, not a recording from an animal: beliefloop's {replay.model}, "
        f"given the trials of {session}.",
        session_id=free_name(f"replay-{replay.model}-{session}", ()),
        experiment_description="Simulated. A model was given a subject's stimuli, choices and rewards, and "
        "learned from them. The regressors and the traces are the model's.",
        data_collection=f"Exported by beliefloop {version('beliefloop')}",
        notes=f"Times are seconds on {clock}. session_start_time is when this file was written.",
    )
    traces = None if replay.traces is None or not samples.size else replay.traces.iloc[samples]
    _add_trials(file, replay, rows, traces)
    if traces is not None:
        _add_traces(file, traces, rows, replay.options)
    facts = {"model": replay.model, "options": replay.options, "assumptions": replay.assumptions}
    tables = {"parameters": replay.parameters, "metrics": replay.metrics, "replay": facts}
    add_values(file, {name: values_table(values) for name, values in tables.items()})
    return file


def _add_trials(file: NWBFile, replay: Replay, rows: np.ndarray, traces: pd.DataFrame | None) -> None:
    trials, regressors = (each.iloc[rows].set_axis(rows) for each in (replay.trials, replay.regressors))
    meanings = SPAN_COLUMNS | TRIAL_COLUMNS
    meanings |= {name: f"Model output. {text}" for name, text in MODEL_COLUMNS.items()}
    meanings |= {
        name: f"Not in the file: filled in for the traces. {meanings[name]}" for name in replay.made_up_times
    }
    columns = dict(trials.items()) | {name: regressors[name] for name in MODEL_COLUMNS}
    for name, column in regressors.drop(columns=list(MODEL_COLUMNS)).items():
        stored = str(name)
        while stored in columns or stored in meanings:
            stored += " (file)"
        columns[stored], meanings[stored] = column, f"The column '{name}' of the file that was replayed."
    events = trials[[name for name in EVENTS if name in trials]].astype(float)
    start, stop = events.min(axis=1), events.max(axis=1)
    if start.notna().all():
        if traces is not None:
            stop = np.fmax(stop, traces.groupby("trial")["time"].max().reindex(rows))
        table = pd.DataFrame({"start_time": start, "stop_time": stop, **columns})
        file.trials = frame_table(TimeIntervals, "trials", ABOUT_TRIALS, table, meanings)
    else:
        # NWB's own trials table needs times, and none are invented.
        file.create_processing_module(
            "behavior", "The replayed trials, of which some or all have no time."
        ).add(frame_table(DynamicTable, "trials", ABOUT_TRIALS, pd.DataFrame(columns), meanings))


def _add_traces(file: NWBFile, traces: pd.DataFrame, rows: np.ndarray, options: Sequence[str]) -> None:
    if not traces["time"].is_monotonic_increasing:
        traces = traces.sort_values("time", kind="stable")
    meanings = {
        "trial": "The row of this file's trials table that each sample belongs to, from 0.",
        "dopamine": "The rate of the model's dopamine neurons.",
        **{f"lip_{k}": f"The rate of the model's LIP pool for '{name}'." for k, name in enumerate(options)},
    }
    module = file.create_processing_module("traces", "The model's signals, on the session's clock.")
    clock = series_clock(traces["time"].to_numpy(float).round(9))
    for name, values in traces.drop(columns="time").assign(trial=rows.searchsorted(traces["trial"])).items():
        series = TimeSeries(
            name=name,
            description=meanings.get(name, f"The model's '{name}'."),
            comments="Simulated, not recorded.",
            data=packed(values.to_numpy()),
            unit="dimensionless" if name == "trial" else RATE_UNIT,
            **clock,
        )
        module.add(series)
        if "timestamps" in clock and not isinstance(clock["timestamps"], TimeSeries):
            clock = {"timestamps": series}
