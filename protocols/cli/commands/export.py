from pathlib import Path
from typing import Annotated

import typer

from protocols.cli import options


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    file: Annotated[Path, typer.Argument(metavar="FILE.nwb", help="The file to write.")],
    protocol: options.OwnProtocol = None,
    force: options.Force = False,
) -> None:
    """Write a run as an NWB file.

    It holds the trials, units, traces, weights and parameters.
    """
    from protocols.runs import nwb_export

    print(f"Wrote {nwb_export.export(run, file, protocol=protocol, force=force)}")


def register(app: typer.Typer) -> None:
    app.command()(export)
