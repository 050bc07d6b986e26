from textwrap import dedent, indent

import typer

from protocols.cli import options


def show(
    protocol: options.ProtocolName,
    level: options.Level = options.LevelName.rate,
    changes: options.Changes = None,
) -> None:
    """Show a protocol's wiring, parameters and equations."""
    from protocols.runs import description
    from protocols.runs.report import format_value
    from protocols.runs.settings import read_pairs

    shown = description.show(protocol, read_pairs(changes or []), level=level.value)
    print(
        f"{shown.name} ({shown.source})\n\nWiring\n{indent(dedent(shown.wiring).strip(chr(10)), '  ')}\n\nParameters"
    )
    for row in shown.parameters.itertuples():
        source = f" ({row.source})" if row.source else ""
        print(
            f"  {row.name} = {format_value(row.value) or '[]'} {row.unit}".rstrip()
            + f"\n      {row.meaning}{source}"
        )
    print(f"\nEquations of one tick at the {level} level, in order")
    heading = None
    for row in shown.equations.itertuples():
        if heading != (heading := f"{row.stage}: {row.part}"):
            print(f"  {heading}")
        print(indent(row.code, "      "))
    if shown.note:
        print(f"  Not shown. {shown.note}")


def register(app: typer.Typer) -> None:
    app.command()(show)
