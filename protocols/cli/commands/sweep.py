from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from protocols.cli import options

SOME_FAILED = 1


def sweep(
    protocol: options.ProtocolName,
    out: Annotated[Path, Option(metavar="DIR", help="The sweep's folder. Finished points in it are kept.")],
    grid: Annotated[
        list[str] | None, Option(metavar="NAME=A,B,C", help="A parameter to vary; repeatable.")
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="How many seeds each combination gets.")] = 1,
    first_seed: Annotated[int, Option(metavar="N", help="The seeds count up from this one.")] = 0,
    changes: options.Changes = None,
    level: options.Level = options.LevelName.rate,
    config: options.Config = None,
    quick: options.Quick = False,
    start_from: options.StartFrom = None,
    jobs: Annotated[
        int | None, Option(metavar="N", help="Points at a time; by default one for each core.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    index: Annotated[
        int | None, Option(metavar="I", help="Run only this point, counted from 0, as in a job array.")
    ] = None,
    figures: Annotated[bool, Option(help="Draw the figures of each point's own report.")] = True,
    plot: Annotated[list[str] | None, Option(metavar="METRIC", help="A metric to draw; repeatable.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="List the points, and run nothing.")] = False,
    force: Annotated[
        bool,
        Option("--force", help="Delete the sweep in DIR and start again; with --index, only that point."),
    ] = False,
) -> None:
    """Run a grid of parameters and seeds, and summarise it."""
    from protocols.runs.settings import read_pairs
    from protocols.sweeps.grid import read_grid_options

    varied, fixed = read_grid_options(grid or []), read_pairs(changes or [])

    from protocols.sweeps.sweep import sweep as run_sweep

    table = run_sweep(
        protocol,
        varied,
        out=out,
        seeds=range(first_seed, first_seed + seeds),
        parameters=fixed,
        level=level.value,
        config=config,
        quick=quick,
        start_from=start_from,
        jobs=jobs,
        scheduler=scheduler,
        index=index,
        figures=figures,
        plot=plot or (),
        force=force,
        dry_run=dry_run,
        progress=True,
    )
    if dry_run:
        print(table.loc[:, :"status"].to_string(index=False))
        print(f"\n--index goes from 0 to {len(table) - 1}.")
        return
    counts, folder = table["status"].value_counts(), out.expanduser().resolve()
    print("Points: " + ", ".join(f"{count:,} {status}" for status, count in counts.items()))
    print(f"Summary: {folder / 'summary.csv'}")
    if index is None or "pending" not in counts:
        print(f"Report: {folder / 'report.html'}")
    if (table["status"] if index is None else table["status"][[index]]).ne("done").any():
        typer.echo("The summary says why each point failed. The same command tries those again.", err=True)
        raise typer.Exit(SOME_FAILED)


def register(app: typer.Typer) -> None:
    app.command()(sweep)
