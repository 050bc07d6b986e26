"""The run folder. docs/run-folder.md states its format; every release must open every earlier one."""

import json
from collections.abc import Iterable
from copy import copy
from pathlib import Path

from populations.errors import InputError
from protocols.runs.files import write_json
from protocols.runs.finding import ProtocolSource
from protocols.runs.record import Run, attach_protocol
from protocols.runs.report import Section
from protocols.runs.results import write_results
from protocols.runs.stored import check_format, read_whole_table, reading, shape_of
from protocols.runs.trace_file import read_traces, write_traces

FORMAT = 1
DESCRIBED = ("protocol", "level", "seed", "parameters", "timing", "versions", "created", "started_from")


def save_run(run: Run, sections: Iterable[Section], folder: str | Path, force: bool = False) -> None:
    def describe(staged: Path) -> None:
        write_traces(run.traces, staged / "traces.h5")
        description = {
            "format_version": FORMAT,
            **{name: getattr(run, name) for name in DESCRIBED},
            **({"origin": run.origin} if run.origin else {}),
            "trials": shape_of(run.trials),
            "traces": sorted(run.traces),
        }
        write_json(description, staged / "run.json")

    run.folder = write_results(
        folder,
        force,
        title=run.protocol,
        subtitle=f"{run.level.capitalize()} level, seed {run.seed}",
        metrics=run.metrics,
        sections=sections,
        tables={"trials": run.trials},
        details={"Parameters": run.parameters, "Timing": run.timing, "Versions": run.versions},
        write_more=describe,
    )


def load_run(folder: str | Path | Run, *, protocol: ProtocolSource | None = None) -> Run:
    """Open a stored run: its parameters, trials, metrics and traces. This runs no code of its protocol.

    ``protocol`` names the script that made it, for its figures and comparisons, if that has moved or is another's.
    """
    run = folder if isinstance(folder, Run) else _read_run(Path(folder).expanduser())
    return run if protocol is None else attach_protocol(copy(run), protocol)


def _read_run(folder: Path) -> Run:
    if folder.is_file() and folder.suffix == ".py":
        raise InputError(
            f"{folder} is a script, not a run folder. Run it first, and name the folder that it writes."
        )
    if (folder / "replay.json").is_file():
        raise InputError(f"{folder} is not a run folder: it holds a replay, which load_replay opens.")
    if not (folder / "run.json").is_file():
        cause = "it has no run.json" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a run folder: {cause}.")
    with reading(folder / "run.json", "run") as path:
        description = json.loads(path.read_bytes())
        check_format(folder, "run", description["format_version"], FORMAT)
        fields = {name: description[name] for name in DESCRIBED}
        if not (isinstance(fields["protocol"], str) and isinstance(fields["parameters"], dict)):
            raise ValueError("its protocol or its parameters are of the wrong kind")
        origin = fields["origin"] = description.get("origin")
        if origin is not None and not all(isinstance(each, str) for each in origin.values()):
            raise ValueError("its origin is of the wrong kind")
        rows, columns, names = (
            description["trials"]["rows"],
            description["trials"]["columns"],
            description["traces"],
        )
    with reading(folder / "trials.csv", "run") as path:
        trials = read_whole_table(path, rows, columns)
    with reading(folder / "metrics.json", "run") as path:
        metrics = dict(json.loads(path.read_bytes()))
    with reading(folder / "traces.h5", "run") as path:
        traces = read_traces(path, names)
    return Run(**fields, trials=trials, metrics=metrics, traces=traces, folder=folder.resolve())
