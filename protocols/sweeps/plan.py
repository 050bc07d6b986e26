"""Every point of a sweep, validated before any of them runs."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from hashlib import file_digest, sha256
from importlib.metadata import version
from itertools import product
from operator import attrgetter
from pathlib import Path
from typing import Any

import pandas as pd

from populations.errors import InputError
from populations.parameters import Level, Parameters
from protocols.runs.files import plain
from protocols.runs.finding import ProtocolSource, find_protocol, read_if_script
from protocols.runs.folder import load_run
from protocols.runs.record import Run, Traces
from protocols.runs.runner import choose_settings
from protocols.runs.scripts import Script
from protocols.runs.settings import dotted, leaves, read_config
from protocols.sweeps.grid import read_axes
from protocols.sweeps.job import Job


@dataclass(frozen=True)
class Point:
    """``values`` holds the varied parameters as the protocol uses them. ``name`` is that of its folder."""

    index: int
    name: str
    values: dict[str, Any]
    job: Job


@dataclass(frozen=True)
class Plan:
    """``identity`` is all that the results depend on. ``units`` has an entry for each varied parameter."""

    points: list[Point]
    units: dict[str, str]
    identity: dict[str, Any]


def make_plan(
    protocol: ProtocolSource,
    grid: Mapping[str, Any],
    seeds: int | Iterable[int],
    parameters: Mapping[str, Any],
    *,
    level: Level,
    config: str | Path | None,
    quick: bool,
    start_from: str | Path | Run | None,
    figures: bool,
) -> Plan:
    """Seeds count fastest, then the grid's last parameter."""
    axes, seeds = read_axes(grid, seeds)
    source = read_if_script(protocol)
    chosen = find_protocol(source)
    for name in dotted(parameters):
        if name in axes:
            raise InputError(f"{name} is both set and varied. Give it to --set or to --grid.")
    fixed = ({} if config is None else dotted(read_config(config))) | dotted(parameters)
    earlier = None if start_from is None else _weights_only(load_run(start_from))

    points: list[Point] = []
    combinations = list(product(*axes.values()))
    digits = max(3, len(str(len(seeds) * len(combinations) - 1)))
    for combination in combinations:
        changes = fixed | dict(zip(axes, combination, strict=True))
        settings = choose_settings(chosen, changes, level=level, quick=quick)
        recorded, files = plain(settings.model_dump()), _input_files(settings)
        values = {name: _brief(attrgetter(name)(settings)) for name in axes}
        for seed in seeds:
            job = Job(source, level, quick, changes, recorded, files, seed, earlier, figures)
            points.append(Point(len(points), f"point-{len(points):0{digits}}", values, job))

    used = _values_used(axes, points[:: len(seeds)])
    digest = cache(_digest)
    identity = {
        "protocol": chosen.name,
        **({"script_hash": source.origin["sha256"]} if isinstance(source, Script) else {}),
        "level": level,
        "grid": used,
        "order": list(axes),
        "seeds": seeds,
        "parameters": {name: value for name, value in dotted(recorded).items() if name not in axes},
        "file_hashes": {str(path): digest(path) for point in points for path in point.job.files.values()},
        "start_weights_hash": earlier and _weights_digest(earlier),
        "beliefloop": version("beliefloop"),
    }
    notes: dict[str, Any] = {name: field.json_schema_extra or {} for name, _, field in leaves(settings)}
    return Plan(points, {name: notes[name].get("unit", "") for name in axes}, identity)


def _brief(value: Any) -> Any:
    """In JSON's types. An entry such as a perturbation leaves out its defaults."""
    if isinstance(value, tuple):
        return [_brief(each) for each in value]
    return plain(value.model_dump(exclude_defaults=True) if isinstance(value, Parameters) else value)


def _values_used(axes: Mapping[str, list[Any]], points: list[Point]) -> dict[str, list[Any]]:
    """Each parameter's distinct values. Two spellings of one value, as 1 and 1.0, are refused."""
    used = {}
    places = list(product(*(range(len(values)) for values in axes.values())))
    for axis, (name, given) in enumerate(axes.items()):
        # A protocol may adjust a value to suit another, so only values that always agree are the same.
        became: list[list[Any]] = [[] for _ in given]
        for place, point in zip(places, points, strict=True):
            became[place[axis]].append(point.values[name])
        seen: dict[str, Any] = {}
        for value, results in zip(given, became, strict=True):
            if (key := json.dumps(results)) in seen:
                raise InputError(f"The grid of {name} gives one value twice, as {seen[key]} and as {value}.")
            seen[key] = value
        used[name] = list({json.dumps(point.values[name]): point.values[name] for point in points}.values())
    return used


def _input_files(settings: Parameters) -> dict[str, Path]:
    """The parameters that are paths, or are text and called ``file``, and that name a file."""
    files = {}
    for name, value, _ in leaves(settings):
        if isinstance(value, Path) or (isinstance(value, str) and name.rpartition(".")[2] == "file"):
            path = Path(value).expanduser()
            try:
                if path.is_file():
                    files[name] = path
                elif not path.exists() and (isinstance(value, Path) or path.suffix):
                    raise InputError(f"{name} cannot be {value}: there is no such file.")
            except OSError as error:
                raise InputError(f"{name} cannot be {value}: {error.strerror}.") from None
    return files


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _weights_only(run: Run) -> Run:
    """A run that is light enough to go with every job."""
    weights = Traces()
    for name, values in run.traces.under("weights").items():
        weights.add(f"weights/{name}", values)
    if not weights:
        raise InputError(f"That run of {run.protocol} holds no weights to start from.")
    return replace(run, trials=pd.DataFrame(index=pd.RangeIndex(len(run.trials))), traces=weights)


def _weights_digest(run: Run) -> str:
    return sha256(
        b"".join(name.encode() + run.traces[name].tobytes() for name in sorted(run.traces))
    ).hexdigest()
