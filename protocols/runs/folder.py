"""The run folder. docs/run-folder.md states its format; every release must open every earlier one."""

import io
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from pathlib import Path

import h5py

from populations.errors import InputError
from protocols.runs.files import read_table, write_json
from protocols.runs.finding import ProtocolSource
from protocols.runs.record import Run, Traces, attach_protocol
from protocols.runs.report import Section
from protocols.runs.results import write_results

FORMAT = 1
DESCRIBED = ("protocol", "level", "seed", "parameters", "timing", "versions", "created", "started_from")


def save_run(run: Run, sections: Iterable[Section], folder: str | Path, force: bool = False) -> None:
    def describe(staged: Path) -> None:
        _write_traces(run.traces, staged / "traces.h5")
        description = {
            "format_version": FORMAT,
            **{name: getattr(run, name) for name in DESCRIBED},
            **({"origin": run.origin} if run.origin else {}),
            "trials": {"rows": len(run.trials), "columns": run.trials.dtypes.astype(str).to_dict()},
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
    if not (folder / "run.json").is_file():
        cause = "it has no run.json" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a run folder: {cause}.")
    with _reading(folder / "run.json") as path:
        description = json.loads(path.read_bytes())
        if description["format_version"] > FORMAT:
            raise InputError(
                f"The run folder {folder} has format {description['format_version']}, from a newer beliefloop. "
                f"This one reads up to format {FORMAT}: upgrade it."
            )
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
    with _reading(folder / "trials.csv") as path:
        trials = read_table(path, columns)
        if len(trials) != rows or list(trials.columns) != list(columns) or not _ends_in_newline(path):
            raise ValueError(f"it should hold {rows:,} whole rows of {', '.join(columns)}")
    with _reading(folder / "metrics.json") as path:
        metrics = dict(json.loads(path.read_bytes()))
    with _reading(folder / "traces.h5") as path, h5py.File(path, "r") as file:
        traces = Traces()
        for name in names:
            traces.add(name, file[name][()], file[name].attrs["unit"])
    return Run(**fields, trials=trials, metrics=metrics, traces=traces, folder=folder.resolve())


def _write_traces(traces: Traces, path: Path) -> None:
    # Built in memory, because HDF5 can crash when a write to disk fails.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        for name, values in traces.items():
            checked = values.ndim > 0 and values.size > 0
            packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
            dataset = file.create_dataset(name, data=values, **(packing if checked else {}))
            dataset.attrs["unit"] = traces.units.get(name, "")
    path.write_bytes(image.getbuffer())


def _ends_in_newline(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-1, io.SEEK_END)
        return file.read() == b"\n"


@contextmanager
def _reading(path: Path) -> Iterator[Path]:
    try:
        yield path
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RuntimeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).strip()
        problem = f"cannot be read ({cause})" if path.exists() else "is missing"
        raise InputError(f"The run folder {path.parent} is damaged: {path.name} {problem}.") from None
