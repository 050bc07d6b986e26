"""A stored run or replay beside a public data set or a user's own file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from populations.errors import InputError, unknown_name
from protocols.comparison.dots_file import compare_dots_file, is_dots_run
from protocols.comparison.regression.regress import regress
from protocols.comparison.result import ComparisonResult
from protocols.recordings.datasets import data_file, datasets, is_present, refuse_options
from protocols.recordings.neural.reading import Request, read_responses
from protocols.recordings.neural.response import checked_windows, chosen_responses
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source, name_of
from protocols.runs.files import plain
from protocols.runs.finding import ProtocolSource, UnavailableProtocol
from protocols.runs.folder import load_run
from protocols.runs.protocol import Protocol
from protocols.runs.record import Run, protocol_of
from protocols.runs.replays.folder import as_replay
from protocols.runs.replays.record import Replay
from protocols.runs.report import Comparison
from protocols.runs.results import check_output, write_results


def compare(
    run: str | Path | Run | Replay,
    recording: Source,
    options: TableOptions | None = None,
    *,
    spikes: SpikeOptions | None = None,
    protocol: ProtocolSource | None = None,
    responses: str | Sequence[str] | Mapping[str, str] | None = None,
    windows: Mapping[str, tuple[float, float] | None] | None = None,
    out: str | Path | None = None,
    force: bool = False,
) -> ComparisonResult:
    """Score a run or a replay against a data set, by its name, or against a file or data frame of one's own.

    ``options`` and ``spikes`` say how to read that file. If ``out`` names a folder, a report is written
    there. The run folder is never changed. The comparisons are those of the run's own protocol; ``protocol``
    names its script, if that has moved or is another's.

    For a replay, the recording holds responses for each trial, spikes or a continuous signal, which are
    regressed on the model's regressors. ``responses`` names its columns or series, and may give the event that
    a column follows, as in ``{"dff": "stimulus"}``. ``windows`` gives a start and a stop in seconds, or None,
    for any of ``stimulus``, ``choice``, ``outcome`` and ``baseline``.
    """
    options, spikes, stored = options or TableOptions(), spikes or SpikeOptions(), as_replay(run, protocol)
    if not isinstance(stored, Replay):
        stored = load_run(stored, protocol=protocol)
    if out is not None:
        kind = "replay" if isinstance(stored, Replay) else "run"
        check_output(out, force, stored.folder, recording, spikes.source, kind=kind)
    if isinstance(stored, Replay):
        request = Request(chosen_responses(responses), checked_windows(windows), spikes)
        result = regress(stored, read_responses(recording, stored, options, request))
        name, subtitle = stored.model, f"A replay of {len(stored.trials):,} trials"
    elif responses or windows:
        raise InputError("--response and --window are for a replay, and this is a run.")
    else:
        result = _compare_run(stored, recording, options, spikes)
        name, subtitle = stored.protocol, f"{stored.level.capitalize()} level, seed {stored.seed}"
    result = replace(result, metrics=plain(result.metrics))
    if out is None:
        return result
    folder = write_results(
        out,
        force,
        title=f"{name} beside {name_of(recording)}",
        subtitle=subtitle + (f", from {stored.folder.name}" if stored.folder else ""),
        metrics=result.metrics,
        sections=result.sections,
        tables=result.tables,
        assumptions=result.assumptions,
    )
    return replace(result, folder=folder)


def _compare_run(
    run: Run, recording: Source, options: TableOptions, spikes: SpikeOptions
) -> ComparisonResult:
    found, notes = _compare(run, recording, options, spikes)
    if not isinstance(found, Comparison):
        raise InputError(
            f"A comparison of {run.protocol} returned a {type(found).__name__}. It must return "
            "Comparison(metrics, sections)."
        )
    result = (
        found
        if isinstance(found, ComparisonResult)
        else ComparisonResult(found.metrics, list(found.sections))
    )
    return replace(result, assumptions=[*result.assumptions, *notes])


def _compare(
    run: Run, recording: Source, options: TableOptions, spikes: SpikeOptions
) -> tuple[Comparison, list[str]]:
    """The comparison, and what a reader should know of the protocol that made it."""
    named = isinstance(recording, str) and _is_name(recording)
    try:
        protocol = protocol_of(run)
    except UnavailableProtocol as error:
        if named or not is_dots_run(run):
            raise
        note = f"The protocol's own comparisons were not used. {error}"
        return compare_dots_file(run, recording, options, spikes), [note] if run.origin else []
    then, now = ((each.origin or {}).get("sha256") for each in (run, protocol))
    notes = (
        ["The protocol's script has changed since this run was made."] if then and now and then != now else []
    )
    if isinstance(recording, str) and (named or recording in protocol.comparisons):
        return _with_dataset(run, protocol, recording, options, spikes), notes
    if protocol.compare_file:
        if spikes.given:
            raise InputError(f"A run of {run.protocol} cannot be compared with spikes.")
        return protocol.compare_file(
            run, Path(recording) if isinstance(recording, str) else recording, options
        ), notes
    if is_dots_run(run):
        return compare_dots_file(run, recording, options, spikes), notes
    raise InputError(f"A run of {run.protocol} cannot be compared with a file. {_possible(run, protocol)}")


def _is_name(text: str) -> bool:
    """A data set's name wins over a file of that name, which ./ in front selects."""
    return text in datasets() or not (set(text) & set("./~") or os.path.lexists(text))


def _with_dataset(
    run: Run, protocol: Protocol, name: str, options: TableOptions, spikes: SpikeOptions
) -> Comparison:
    comparisons = protocol.comparisons
    if name not in comparisons:
        if name not in datasets():
            raise InputError(
                f"{unknown_name('data set', name, {*datasets(), *comparisons})} There is no such file either."
            )
        raise InputError(
            f"A run of {run.protocol} cannot be compared with {name}. {_possible(run, protocol)}"
        )
    refuse_options(name, options, spikes)
    # Whoever names a data folder expects its files to be read, not the built-in summaries.
    if os.environ.get("BELIEFLOOP_DATA") and name in datasets() and not is_present(name):
        files = datasets()[name].files
        data_file(name, max(files, key=lambda file: files[file].size))
    return comparisons[name](run)


def _possible(run: Run, protocol: Protocol) -> str:
    names = list(protocol.comparisons)
    if is_dots_run(run) or protocol.compare_file:
        names.append("a file of your own")
    return f"It can be compared with: {', '.join(names)}." if names else "There is no recording of its task."
