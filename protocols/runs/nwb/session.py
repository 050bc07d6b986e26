"""A whole run as one NWB session."""

from collections.abc import Container
from typing import Any

import pandas as pd
from hdmf.common import DynamicTable
from pynwb import NWBFile
from pynwb.epoch import TimeIntervals

from protocols.runs.catalogue import list_protocols
from protocols.runs.electrodes import has_clock
from protocols.runs.nwb.electrodes import add_probes, add_units
from protocols.runs.nwb.simulation import add_values, simulated_file, values_table
from protocols.runs.nwb.tables import array_table, frame_table, free_name
from protocols.runs.nwb.timeline import Recording, recordings
from protocols.runs.nwb_metadata import Metadata
from protocols.runs.protocol import Protocol
from protocols.runs.record import Run
from protocols.runs.settings import leaves

TRIAL_COLUMNS = {
    "start_time": "Start of the trial, in simulated seconds.",
    "stop_time": "End of the trial, in simulated seconds.",
    "trial": "The trial's number, from 0.",
    "phase": "train: the circuit learns. test: its weights are frozen.",
    "coherence": "Motion coherence, as an unsigned fraction.",
    "direction": "The direction of motion, numbered from 0.",
    "choice": "The alternative chosen, numbered from 0. NaN if there was no choice.",
    "correct": "1 if the choice was correct, else 0.",
    "steps": "Samples or actions taken in the trial.",
    "decision_time": "A duration, not a timestamp: seconds spent sampling, with no non-decision time added.",
    "rt": "Reaction time (s): decision_time and a non-decision time, which the trial's times leave out.",
    "targets_time": "When the targets appeared, in simulated seconds.",
    "stimulus_time": "When the stimulus or the cue came on, in simulated seconds. NaN if there was none.",
    "response_time": "A timestamp, not a duration: when the response was made, in simulated seconds. NaN if never.",
    "feedback_time": "When the outcome was delivered, in simulated seconds.",
    "block": "The block that the trial is in, numbered from 0.",
    "block_kind": "Which of the distinct kinds of block this is, numbered from 0. A cue names it to the circuit.",
    "block_prior": "The block's probability of direction 0.",
    "block_correct": "The block's reward for a correct choice.",
    "block_error": "The block's reward for an error.",
    "block_sample": "The block's reward for each sample.",
    "mt_spikes_0": "Spikes of MT's pool for direction 0 that LIP took in before the choice.",
    "mt_spikes_1": "Spikes of MT's pool for direction 1 that LIP took in before the choice.",
    "better": "The alternative that is more often rewarded in this block, numbered from 0.",
    "offered": "1 if the sure target was offered, else 0.",
    "sure": "1 if the sure target was taken, else 0. Its choice is then 2, and correct is 0.",
    "offer_time": "When it was revealed whether there is a sure target, in simulated seconds.",
    "cued": "1 if a cue announced the reward, else 0.",
    "size": "The size of the reward.",
    "odour_time": "When the odour came, in simulated seconds.",
    "reward": "The sum of the trial's rewards.",
    "perturbed": "1 if a perturbation chose this trial, else 0.",
}
# What a column means beside another one.
COLUMNS_BESIDE = {
    (
        "rt",
        "response_time",
    ): "Reaction time, a duration: seconds from the stimulus to the response. NaN if there was none.",
    ("phase", "better"): "train: before the scoring begins. test: scored. The circuit learns in both.",
    ("duration", "offered"): "How long the dots were shown (s).",
    ("size", "cued"): "The size of the reward (µl).",
}
EPOCH_COLUMNS = {
    "start_time": "Where this circuit's own clock begins on the file's (s).",
    "stop_time": "The end of what was stored of it (s).",
    "recording": "main: the circuit of the trials table. Any other was simulated apart from it.",
}
ARRAY_MODULES = {
    "weights": "The learned weights at the end of the run.",
    "arrays": "The run's other arrays. Times in them are on their own circuit's clock.",
}


def build_session(run: Run, protocol: Protocol | None, metadata: Metadata) -> NWBFile:
    file = _described_file(run, metadata)
    placed = recordings(run)
    _add_trials(file, run.trials)
    _add_epochs(file, placed)
    _add_arrays(file, run, used=add_units(file, run, placed) | add_probes(file, run, placed))
    facts = (
        "protocol",
        "level",
        "seed",
        "started_from",
        "timing",
        "versions",
        *(["origin"] if run.origin else []),
    )
    tables = {
        "parameters": values_table(run.parameters).merge(_meanings(protocol), how="left", on="key"),
        "metrics": values_table(run.metrics),
        "run": values_table({name: getattr(run, name) for name in facts}),
    }
    add_values(file, tables)
    return file


def _described_file(run: Run, metadata: Metadata) -> NWBFile:
    summary = None if "script" in (run.origin or {}) else list_protocols().get(run.protocol)
    return simulated_file(
        metadata,
        subject_id=f"simulation-seed{run.seed}",
        created=run.created,
        protocol=run.protocol,
        session_description=f"Computer simulation, not a recording from an animal: beliefloop's {run.protocol} "
        f"at the {run.level} level, seed {run.seed}.",
        session_id=free_name(f"{run.protocol}-{run.level}-seed{run.seed}", ()),
        experiment_description=f"Simulated. {summary or run.protocol}",
        data_collection="Simulated with "
        + ", ".join(" ".join(map(str, each)) for each in run.versions.items()),
        notes="All times are simulated seconds. session_start_time is when the simulation was computed.",
    )


def _add_trials(file: NWBFile, trials: pd.DataFrame) -> None:
    meanings = TRIAL_COLUMNS | {
        name: text for (name, other), text in COLUMNS_BESIDE.items() if other in trials
    }
    if has_clock(trials):
        times = trials[["start_time", "stop_time"]].astype(float)
        trials = pd.concat([times, trials.drop(columns=list(times))], axis=1)
        file.trials = frame_table(TimeIntervals, "trials", "The simulated trials.", trials, meanings)
    elif trials.size:
        # NWB's own trials table needs times, and none are invented.
        about = "The run's trials, which do not lie on one clock."
        file.create_processing_module("behavior", about).add(
            frame_table(DynamicTable, "trials", about, trials, meanings)
        )


def _add_epochs(file: NWBFile, placed: list[Recording]) -> None:
    rows = [(each.offset, each.offset + each.duration, each.name) for each in placed if each.duration]
    if rows:
        about = "One row for each simulated circuit. They ran independently, and are laid end to end here."
        table = pd.DataFrame(rows, columns=list(EPOCH_COLUMNS))
        file.epochs = frame_table(TimeIntervals, "epochs", about, table, EPOCH_COLUMNS)


def _add_arrays(file: NWBFile, run: Run, used: Container[str]) -> None:
    for path, values in run.traces.items():
        if path in used or not values.size:
            continue
        folders = path.split("/")
        kind = "weights" if "weights" in folders[:-1] else "arrays"
        if kind == "weights":
            folders.remove("weights")
        if kind not in file.processing:
            file.create_processing_module(kind, ARRAY_MODULES[kind])
        module = file.processing[kind]
        name = free_name(".".join(folders), module.data_interfaces)
        module.add(array_table(name, path, values, run.traces.units.get(path, "")))


def _meanings(protocol: Protocol | None) -> pd.DataFrame:
    rows = []
    if protocol:
        for name, _, field in leaves(protocol.settings()):
            notes: Any = field.json_schema_extra or {}
            rows.append((name, notes.get("unit", ""), field.description))
    return pd.DataFrame(rows, columns=["key", "unit", "meaning"])
