from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from protocols.cli import options
from protocols.cli.printing import print_values, unused_folder
from protocols.cli.recordings import print_assumptions, print_json
from protocols.cli.table_options import with_table_options
from protocols.recordings.table_options import TableOptions


@with_table_options
def replay(
    table: Annotated[
        Path,
        typer.Argument(metavar="TABLE", help="Trials as CSV, TSV, xlsx, MAT or NWB; or a data set's name."),
    ],
    model: Annotated[str | None, Option(metavar="NAME", help=f"One of {options.MODELS}.")] = None,
    fit: Annotated[
        Path | None,
        Option("--from", metavar="FIT", help="Take the parameters from a folder of `fit --model`."),
    ] = None,
    changes: options.Changes = None,
    traces: Annotated[
        bool, Option("--traces", help="Also store LIP-like and dopamine-like rates on each session's clock.")
    ] = False,
    nwb: Annotated[bool, Option("--nwb", help="Store those traces, and the trials, as NWB too.")] = False,
    step: Annotated[float, Option(metavar="SECONDS", help="Between the samples of a trace.")] = 0.02,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
    *,
    table_options: TableOptions,
) -> None:
    """Get a circuit's belief, value and errors on your trials."""
    from protocols.regressors import replay as work
    from protocols.runs.settings import read_pairs

    found = work.replay(
        table,
        table_options,
        model=model,
        fit=fit,
        parameters=read_pairs(changes or []),
        traces=traces,
        nwb=nwb,
        step=step,
        out=out or unused_folder("replay"),
        force=force,
        progress=True,
    )
    if as_json:
        print_json(found.metrics, found.assumptions, found.folder)
        return
    print_values(found.metrics)
    print()
    print_assumptions(found.assumptions)
    print(f"\nRegressors: {found.folder}/regressors.csv\nReport: {found.folder}/report.html")


def register(app: typer.Typer) -> None:
    app.command()(replay)
