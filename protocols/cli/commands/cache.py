from datetime import datetime

import typer

from circuits.builds import cache


def list_() -> None:
    """List what the cache holds, the last used first."""
    entries = cache.entries()
    for entry in entries:
        print(
            f"{entry.name:<34} {entry.bytes / 1e6:7.2f} MB  used {datetime.fromtimestamp(entry.used):%Y-%m-%d %H:%M}"
        )
    print(
        f"{len(entries)} entries, {sum(entry.bytes for entry in entries) / 1e6:.1f} MB, in {cache.cache_folder()}"
    )


def clear() -> None:
    """Delete them. They are made again when needed."""
    before = len(cache.entries())
    cache.clear()
    print(f"Deleted {before - len(cache.entries())} entries from {cache.cache_folder()}")


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="List or clear the build cache.", no_args_is_help=True)
    group.command("list")(list_)
    group.command()(clear)
    app.add_typer(group, name="cache")
