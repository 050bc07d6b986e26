from pathlib import Path
from typing import Annotated

import typer


def list_() -> None:
    """List the public data sets, and whether each is here."""
    from protocols.recordings.datasets import data_folder, datasets, is_present

    for name, dataset in datasets().items():
        state = "present" if is_present(name) else "missing"
        print(
            f"{name:<15} {state}  {dataset.size / 1e6:6.1f} MB  {dataset.contents}\n{'':<35}{dataset.credit}"
        )
    print(f"\nData folder: {data_folder()}")


def fetch(
    name: Annotated[str, typer.Argument(help="A name from `beliefloop data list`.")],
    to: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The data folder, in place of BELIEFLOOP_DATA.")
    ] = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="A server laid out as OWNER/REPOSITORY/COMMIT/PATH.")
    ] = None,
) -> None:
    """Download a data set, and check its pinned hashes."""
    from protocols.recordings import datasets

    print(f"{name} is in {datasets.fetch(name, to, mirror=mirror, progress=True)}")


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="List or download the public recordings.", no_args_is_help=True)
    group.command("list")(list_)
    group.command()(fetch)
    app.add_typer(group, name="data")
