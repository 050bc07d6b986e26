from pathlib import Path
from typing import Annotated

import typer

from protocols.cli import options
from protocols.cli.recordings import Neurons, Region, Spikes, print_assumptions, print_json, spike_options
from protocols.cli.table_options import with_table_options
from protocols.recordings.table_options import TableOptions

MOST_ROWS_PRINTED = 60


@with_table_options
def summarize(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="Trials as CSV, TSV, xlsx, MAT or NWB.")],
    as_json: options.Json = False,
    by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Also summarise each group, such as a subject.")
    ] = None,
    out: options.Out = None,
    force: options.Force = False,
    spikes: Spikes = None,
    region: Region = None,
    neurons: Neurons = None,
    *,
    table_options: TableOptions,
) -> None:
    """Summarise your own trials and spikes by coherence."""
    from protocols.comparison import summarize as work
    from protocols.recordings.parsing.cell_values import printable

    summary = work.summarize(
        table, table_options, spikes=spike_options(spikes, region, neurons), by=by or (), out=out, force=force
    )
    if as_json:
        print_json(summary.metrics, summary.assumptions, summary.folder)
        return
    for name, rows in {**summary.groups, "All" if by else table.name: summary.table}.items():
        print(f"{printable(name)}: {work.headline(rows)}")
        print(work.readable(rows[:MOST_ROWS_PRINTED]).to_string(index=False))
        if len(rows) > MOST_ROWS_PRINTED:
            print(f"… and {len(rows) - MOST_ROWS_PRINTED:,} more coherences, which --json gives.")
        print()
    print_assumptions(summary.assumptions)
    if summary.folder:
        print(f"\nReport: {summary.folder}/report.html")
    elif summary.averages:
        print("\nFor the spike averages, add --out DIR or --json.")


def register(app: typer.Typer) -> None:
    app.command()(summarize)
