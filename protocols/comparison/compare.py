"""A stored run beside a public data set or a user's own file."""

import os
from dataclasses import replace
from pathlib import Path

from populations.errors import InputError, unknown_name
from protocols.comparison.dots_file import compare_dots_file, is_dots_run
from protocols.comparison.result import ComparisonResult, name_of
from protocols.recordings.datasets import data_file, datasets, is_present
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source
from protocols.runs.catalogue import find_protocol, list_protocols
from protocols.runs.files import plain
from protocols.runs.folder import load_run
from protocols.runs.protocol import Protocol
from protocols.runs.record import Run
from protocols.runs.report import Comparison
from protocols.runs.results import check_output, write_results


def compare(
    run: str | Path | Run,
    recording: Source,
    options: TableOptions | None = None,
    *,
    spikes: SpikeOptions | None = None,
    out: str | Path | None = None,
    force: bool = False,
) -> ComparisonResult:
    """Score a run against a data set, by its name, or against a file or data frame of one's own.

    ``options`` and ``spikes`` say how to read that file. If ``out`` names a folder, a report is written
    there. The run folder is never changed.
    """
    run, options, spikes = load_run(run), options or TableOptions(), spikes or SpikeOptions()
    if out is not None:
        check_output(out, force, run.folder, recording, spikes.source)
    # A run of a protocol of one's own can still be set beside a table of dots trials.
    protocol = find_protocol(run.protocol) if run.protocol in list_protocols() else None
    if isinstance(recording, str) and _is_name(recording):
        found = _with_dataset(run, protocol, recording, options != TableOptions() or spikes.given)
    elif protocol and protocol.compare_file:
        if spikes.given:
            raise InputError(f"A run of {run.protocol} cannot be compared with spikes.")
        found = protocol.compare_file(
            run, Path(recording) if isinstance(recording, str) else recording, options
        )
    elif is_dots_run(run):
        found = compare_dots_file(run, recording, options, spikes)
    else:
        raise InputError(
            f"A run of {run.protocol} cannot be compared with a file. {_possible(run, protocol)}"
        )
    result = found if isinstance(found, ComparisonResult) else ComparisonResult(found.metrics, found.sections)
    result = replace(result, metrics=plain(result.metrics))
    if out is None:
        return result
    folder = write_results(
        out,
        force,
        title=f"{run.protocol} beside {name_of(recording)}",
        subtitle=f"{run.level.capitalize()} level, seed {run.seed}"
        + (f", from {run.folder.name}" if run.folder else ""),
        metrics=result.metrics,
        sections=result.sections,
        tables=result.tables,
        assumptions=result.assumptions,
    )
    return replace(result, folder=folder)


def _is_name(text: str) -> bool:
    """A data set's name wins over a file of that name, which ./ in front selects."""
    return text in datasets() or not (set(text) & set("./~") or os.path.lexists(text))


def _with_dataset(run: Run, protocol: Protocol | None, name: str, has_options: bool) -> Comparison:
    comparisons = protocol.comparisons if protocol else {}
    if name not in comparisons:
        if name not in datasets():
            raise InputError(f"{unknown_name('data set', name, datasets())} There is no such file either.")
        raise InputError(
            f"A run of {run.protocol} cannot be compared with {name}. {_possible(run, protocol)}"
        )
    if has_options:
        raise InputError(
            f"{name} is a data set, which is read in one way. The options for reading are for your own files."
        )
    # Whoever names a data folder expects its files to be read, not the built-in summaries.
    if os.environ.get("BELIEFLOOP_DATA") and name in datasets() and not is_present(name):
        files = datasets()[name].files
        data_file(name, max(files, key=lambda file: files[file].size))
    return comparisons[name](run)


def _possible(run: Run, protocol: Protocol | None) -> str:
    names = list(protocol.comparisons) if protocol else []
    if is_dots_run(run) or (protocol and protocol.compare_file):
        names.append("a file of your own")
    return f"It can be compared with: {', '.join(names)}." if names else "There is no recording of its task."
