from datetime import datetime

import typer

from circuits.builds import cache


def list_() -> None:
    """List what the cache holds, the last used first, and its size limit."""
    for entry in cache.entries():
        used = datetime.fromtimestamp(entry.used)
        print(f"{entry.name:<57} {entry.bytes / 1e6:7.2f} MB  used {used:%Y-%m-%d %H:%M}")
    print(cache.usage())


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
