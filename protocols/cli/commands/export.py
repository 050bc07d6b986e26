from pathlib import Path
from typing import Annotated

import typer

from protocols.cli import options


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a run or a replay.")],
    file: Annotated[Path, typer.Argument(metavar="FILE.nwb", help="The file to write.")],
    protocol: options.OwnProtocol = None,
    force: options.Force = False,
    species: Annotated[
        str | None, typer.Option(metavar="NAME", help="The species modelled, such as 'Macaca mulatta'.")
    ] = None,
    experimenter: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Who ran it, as 'Last name, First name'. Can be repeated."),
    ] = None,
    institution: Annotated[str | None, typer.Option(metavar="NAME", help="Where it was run.")] = None,
) -> None:
    """Write a run or a replay as an NWB file.

    It holds the trials, units, traces, weights and parameters. A replay of several sessions gives a
    file for each, in the folder FILE-sessions.
    """
    from protocols.runs import nwb_export

    path = nwb_export.export(
        run,
        file,
        protocol=protocol,
        force=force,
        species=species,
        experimenter=experimenter,
        institution=institution,
    )
    print(f"Wrote {path}")


def register(app: typer.Typer) -> None:
    app.command()(export)
