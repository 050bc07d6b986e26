import typer

from protocols.papers import TITLES
from protocols.runs.catalogue import catalogue


def list_() -> None:
    """List the protocols, by paper."""
    entries = catalogue()
    width = max(len(entry.name) for entry in entries)
    groups: dict[str, list[str]] = {title: [] for title in TITLES.values()}
    for entry in entries:
        title = f"From the package {entry.package}" if entry.package else TITLES.get(entry.paper, "Others")
        groups.setdefault(title, []).append(f"  {entry.name:<{width}}  {entry.summary}")
    print(*("\n".join([title, *lines]) for title, lines in groups.items()), sep="\n\n")


def register(app: typer.Typer) -> None:
    app.command("list")(list_)
