"""The replay folder. docs/regression.md states its format; every release must open every earlier one."""

import json
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from pandas.api.types import is_numeric_dtype

from populations.errors import InputError
from protocols.runs.files import write_json
from protocols.runs.nwb_metadata import Metadata
from protocols.runs.replays.columns import MODEL_COLUMNS, RATE_UNIT, REQUIRED, TRACE_UNITS
from protocols.runs.replays.export import check_exportable, export_replay
from protocols.runs.replays.record import Replay, sections_of
from protocols.runs.results import write_results
from protocols.runs.stored import check_format, read_whole_table, reading, shape_of
from protocols.runs.trace_file import read_traces, write_traces
from protocols.runs.traces import Traces

__all__ = ["load_replay"]

FORMAT = 1
DESCRIBED = {"model": str, "options": list, "parameters": dict, "assumptions": list, "made_up_times": list}
TABLES = {"regressors": tuple(MODEL_COLUMNS), "trials": REQUIRED}

Other = TypeVar("Other")


def write_replay(replay: Replay, out: str | Path, force: bool = False, nwb: bool = False) -> Path:
    """Write the folder whole or not at all, and return its path."""
    if nwb:
        check_exportable(replay)
    tables = {name: _storable(getattr(replay, name)) for name in TABLES}

    def describe(staged: Path) -> None:
        description = {
            "format_version": FORMAT,
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "versions": {"beliefloop": version("beliefloop")},
            **{name: getattr(replay, name) for name in DESCRIBED},
            **{name: shape_of(table) for name, table in tables.items()},
            "traces": None if replay.traces is None else list(replay.traces.columns),
        }
        write_json(description, staged / "replay.json")
        if replay.traces is not None:
            traces = Traces()
            for name, values in replay.traces.items():
                traces.add(name, values, TRACE_UNITS.get(name, RATE_UNIT))
            write_traces(traces, staged / "traces.h5")
        if nwb:
            export_replay(replay, staged / "replay.nwb", False, Metadata())

    return write_results(
        out,
        force,
        title=f"Replay through {replay.model}",
        subtitle=f"{len(replay.trials):,} trials. The choices and rewards are the subject's; the rest is the model's.",
        metrics=replay.metrics,
        sections=sections_of(replay),
        tables=tables,
        assumptions=replay.assumptions,
        details={"Parameters": replay.parameters, "Columns of regressors.csv": MODEL_COLUMNS},
        write_more=describe,
        # Embedding their fonts would take longer than replaying 100,000 trials.
        pdf=False,
    )


def _storable(table: pd.DataFrame) -> pd.DataFrame:
    """Numbers and text, the two things that a CSV file gives back."""
    table = table.rename(columns=str)
    for name, column in table.items():
        if isinstance(column.dtype, pd.CategoricalDtype) and is_numeric_dtype(column.cat.categories):
            table[name] = column.to_numpy()
        elif not is_numeric_dtype(column) and str(column.dtype) not in ("str", "string", "category"):
            inferred = column.infer_objects()
            table[name] = inferred if is_numeric_dtype(inferred) else column.astype(object)
    return table


def load_replay(folder: str | Path) -> Replay:
    """Open a stored replay: its regressors, trials, parameters, metrics and traces."""
    folder = Path(folder).expanduser()
    if not is_replay(folder):
        cause = "it has no replay.json" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a replay folder: {cause}.")
    with reading(folder / "replay.json", "replay") as path:
        description = json.loads(path.read_bytes())
        check_format(folder, "replay", description["format_version"], FORMAT)
        fields: dict[str, Any] = {name: description[name] for name in DESCRIBED}
        if wrong := [name for name, kind in DESCRIBED.items() if not isinstance(fields[name], kind)]:
            raise ValueError(f"its {wrong[0]} is of the wrong kind")
        shapes = {name: (description[name]["rows"], description[name]["columns"]) for name in TABLES}
        if lacking := [each for name in TABLES for each in TABLES[name] if each not in shapes[name][1]]:
            raise KeyError(lacking[0])
        if shapes["trials"][0] != shapes["regressors"][0]:
            raise ValueError("its two tables differ in length")
        names = description["traces"]
    for name, shape in shapes.items():
        with reading(folder / f"{name}.csv", "replay") as path:
            fields[name] = read_whole_table(path, *shape)
    with reading(folder / "metrics.json", "replay") as path:
        fields["metrics"] = dict(json.loads(path.read_bytes()))
    if names is not None:
        with reading(folder / "traces.h5", "replay") as path:
            traces = fields["traces"] = pd.DataFrame(read_traces(path, names), copy=False)
            if not traces["trial"].between(0, len(fields["trials"]) - 1).all():
                raise ValueError("it has traces of other trials")
    return Replay(**fields, folder=folder.resolve())


def as_replay(source: Other, protocol: object = None) -> Other | Replay:
    """The replay that ``source`` is or holds. Anything else, such as a run, comes back as it is."""
    if isinstance(source, str | Path) and is_replay(Path(source).expanduser()):
        return as_replay(load_replay(source), protocol)
    if isinstance(source, Replay) and protocol is not None:
        raise InputError("--protocol is for a run. A replay has no protocol.")
    return source


def is_replay(folder: Path) -> bool:
    # The second lets a folder that has lost its description be called damaged.
    return (folder / "replay.json").is_file() or (
        (folder / "regressors.csv").is_file() and not (folder / "run.json").is_file()
    )
