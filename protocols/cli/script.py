"""`python -m protocols.NAME`: the options of `beliefloop run`, for one protocol."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from protocols.cli import options
from protocols.cli.commands.run import run
from protocols.cli.main import call, new_app
from protocols.runs.scripts import Script

if TYPE_CHECKING:
    from protocols.runs.protocol import Protocol


def run_script(protocol: "Protocol") -> None:
    app, protocol = new_app(), _with_origin(protocol)

    @app.command(help=f"Run {protocol.name} ({protocol.source}).")
    def script(
        level: options.Level = options.LevelName.rate,
        seed: options.Seed = 0,
        changes: options.Changes = None,
        config: options.Config = None,
        quick: options.Quick = False,
        start_from: options.StartFrom = None,
        out: options.Out = None,
        force: options.Force = False,
    ) -> None:
        run(protocol, level, seed, changes, config, quick, start_from, out, force)  # type: ignore[arg-type]

    call(app)


def _with_origin(protocol: "Protocol") -> "Protocol":
    """Say which script is running, so that `compare` and `export` can find the protocol again."""
    main = sys.modules["__main__"]
    path = Path(getattr(main, "__file__", "")).resolve()
    ours = path.parent == Path(__file__).resolve().parents[1]
    # A module of a package, run with -m, cannot be loaded by its path.
    in_package = bool(getattr(main.__spec__, "parent", ""))
    if ours or in_package or not path.is_file() or not any(each is protocol for each in vars(main).values()):
        return protocol
    script = Script.read(path)
    script.remember()
    return replace(protocol, origin=script.origin)
