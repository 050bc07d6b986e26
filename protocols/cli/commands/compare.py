from pathlib import Path
from typing import Annotated

import typer

from protocols.cli import options
from protocols.cli.printing import print_values, unused_folder
from protocols.cli.recordings import Neurons, Region, Spikes, print_assumptions, print_json, spike_options
from protocols.cli.table_options import with_table_options
from protocols.recordings.table_options import TableOptions


@with_table_options
def compare(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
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
    *,
    table_options: TableOptions,
) -> None:
    """Score a stored run against a recording, and write a report."""
    from protocols.comparison import compare as work

    result = work.compare(
        run,
        recording,
        table_options,
        spikes=spike_options(spikes, region, neurons),
        protocol=protocol,
        out=out or _default_folder(run.expanduser().resolve(), recording),
        force=force,
    )
    if as_json:
        print_json(result.metrics, result.assumptions, result.folder)
        return
    print_values(result.metrics)
    if result.assumptions:
        print()
        print_assumptions(result.assumptions)
    print(f"\nReport: {result.folder}/report.html")


def _default_folder(run: Path, recording: str) -> Path:
    name = f"{run.name[:50]}-vs-{Path(recording).stem[:50]}"
    folder = unused_folder(name)
    return run.with_name(name) if folder.resolve().is_relative_to(run) else folder


def register(app: typer.Typer) -> None:
    app.command()(compare)
