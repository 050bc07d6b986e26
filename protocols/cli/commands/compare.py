import re
from pathlib import Path
from typing import Annotated, Any

import typer

from protocols.cli import options
from protocols.cli.printing import print_values, unused_folder
from protocols.cli.recordings import Neurons, Region, Spikes, print_assumptions, print_json, spike_options
from protocols.cli.table_options import with_table_options
from protocols.recordings.table_options import TableOptions


@with_table_options
def compare(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a run or a replay.")],
    recording: Annotated[
        str,
        typer.Argument(
            metavar="RECORDING",
            help="A data set, one of the protocol's own comparisons, or your own file.",
        ),
    ],
    protocol: options.OwnProtocol = None,
    as_json: options.Json = False,
    out: options.Out = None,
    force: options.Force = False,
    spikes: Spikes = None,
    region: Region = None,
    neurons: Neurons = None,
    response: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=EVENT]",
            help="For a replay: a column or series to regress. EVENT is stimulus, choice or outcome. Repeatable.",
        ),
    ] = None,
    window: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EVENT=START,STOP",
            help="For a replay: the seconds to average after an event, or for the baseline; or none. Repeatable.",
        ),
    ] = None,
    *,
    table_options: TableOptions,
) -> None:
    """Score a stored run against a recording, and write a report.

    Given a replay, regress responses, spikes or photometry on the model's regressors.
    """
    from protocols.comparison import compare as work
    from protocols.comparison.regression.regress import headline
    from protocols.runs.replays.folder import is_replay

    result = work.compare(
        run,
        recording,
        table_options,
        spikes=spike_options(spikes, region, neurons),
        protocol=protocol,
        responses=response,
        windows=_windows(window or []),
        out=out or _default_folder(run.expanduser().resolve(), recording),
        force=force,
    )
    if as_json:
        print_json(result.metrics, result.assumptions, result.folder)
        return
    print_values(headline(result.metrics) if is_replay(run.expanduser()) else result.metrics)
    if result.assumptions:
        print()
        print_assumptions(result.assumptions)
    print(f"\nReport: {result.folder}/report.html")


def _windows(texts: list[str]) -> dict[str, Any]:
    """A window that names no event is for both the stimulus and the outcome."""
    windows = {}
    for text in texts:
        event, _, span = text.lower().rpartition("=")
        for each in [event.strip()] if event else ["stimulus", "outcome"]:
            windows[each] = None if span.strip() == "none" else re.split("[,:]", span)
    return windows


def _default_folder(run: Path, recording: str) -> Path:
    name = f"{run.name[:50]}-vs-{Path(recording).stem[:50]}"
    folder = unused_folder(name)
    return run.with_name(name) if folder.resolve().is_relative_to(run) else folder


def register(app: typer.Typer) -> None:
    app.command()(compare)
