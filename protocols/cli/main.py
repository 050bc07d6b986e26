"""The `beliefloop` command. Each module in `commands` adds itself, and imports its work only when called."""

import atexit
import gc
import os
import signal
import sys
import warnings
from importlib import import_module
from importlib.metadata import version
from pkgutil import iter_modules
from typing import Annotated

import typer

from protocols.cli import commands
from protocols.cli.clash import hidden_package

BAD_INPUT = 2
ORDER = (
    "list_",
    "show",
    "run",
    "summarize",
    "compare",
    "fit",
    "replay",
    "sweep",
    "export",
    "data",
    "cache",
    "doctor",
)


def new_app() -> typer.Typer:
    return typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def build_app() -> typer.Typer:
    app = new_app()

    @app.callback(invoke_without_command=True, no_args_is_help=True)
    def beliefloop(
        show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
    ) -> None:
        """Brian2 circuit models of deciding and learning under uncertainty, beside real recordings."""
        if show_version:
            print(version("beliefloop"))
            raise typer.Exit

    names = [module.name for module in iter_modules(commands.__path__)]
    for name in sorted(names, key=lambda name: ORDER.index(name) if name in ORDER else len(ORDER)):
        import_module(f"{commands.__name__}.{name}").register(app)
    return app


def _print_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def call(app: typer.Typer, name: str | None = None) -> None:
    """Run an app. An error that the user can mend is one message and status 2, with no traceback."""
    from populations.errors import BeliefloopError

    # A polite kill unwinds like Ctrl-C, so that the simulation and partial files go too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _print_warning
            app(prog_name=name)
    except BeliefloopError as error:
        if os.environ.get("BELIEFLOOP_TRACEBACK"):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)


def main() -> None:
    if clash := hidden_package():
        print(f"Error: {clash}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    # The imports make many lasting objects, which the collector would walk again and again, and for
    # two seconds more at the exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    call(build_app(), "beliefloop")
