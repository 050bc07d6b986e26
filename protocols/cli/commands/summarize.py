from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from protocols.cli import options
from protocols.cli.recordings import Neurons, Region, Spikes, print_assumptions, print_json, spike_options
from protocols.cli.table_options import with_table_options
from protocols.recordings.table_options import TableOptions

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS_PRINTED = 60
PRINTED = ("conditions", "confidence")  # the other curves are long


@with_table_options
def summarize(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="Trials as CSV, TSV, xlsx, MAT or NWB; or a data set.")
    ],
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
    """Summarise your own trials and spikes."""
    from protocols.comparison import summarize as work

    summary = work.summarize(
        table, table_options, spikes=spike_options(spikes, region, neurons), by=by or (), out=out, force=force
    )
    if as_json:
        print_json(summary.metrics, summary.assumptions, summary.folder)
        return
    metrics = summary.metrics
    for name, rows in summary.groups.items():
        _print_part(name, rows, metrics["groups"][name])
    _print_part("All" if by else table.name, summary.table, metrics)
    for name in PRINTED:
        if name in summary.curves:
            _print_table(summary.curves[name], metrics)
            print()
    print_assumptions(summary.assumptions)
    if summary.folder:
        print(f"\nReport: {summary.folder}/report.html")
    elif more := [f"{name} curve" for name in summary.curves if name not in PRINTED] + [
        "spike averages"
    ] * bool(summary.averages):
        print(f"\nFor the {' and the '.join(more)}, add --out DIR or --json.")


def _print_part(name: str, rows: "pd.DataFrame", metrics: dict[str, Any]) -> None:
    from protocols.comparison.summary_text import headline, is_pooled, overall_text
    from protocols.recordings.parsing.cell_values import printable

    print(f"{printable(name)}: {headline(metrics)}")
    if not is_pooled(rows):
        _print_table(rows, metrics)
    print("; ".join(f"{heading} {value}" for heading, value in overall_text(metrics).items()), end="\n\n")


def _print_table(rows: "pd.DataFrame", metrics: dict[str, Any]) -> None:
    from protocols.comparison.summary_text import readable

    print(readable(rows[:MOST_ROWS_PRINTED], metrics.get("options", [])).to_string(index=False))
    if len(rows) > MOST_ROWS_PRINTED:
        print(f"… and {len(rows) - MOST_ROWS_PRINTED:,} more {rows.columns[0]}s, which --json gives.")


def register(app: typer.Typer) -> None:
    app.command()(summarize)
