import typer

from protocols.runs.catalogue import list_protocols


def list_() -> None:
    """List the protocols."""
    protocols = list_protocols()
    width = max(map(len, protocols))
    for name, summary in protocols.items():
        print(f"{name:<{width}}  {summary}")


def register(app: typer.Typer) -> None:
    app.command("list")(list_)
