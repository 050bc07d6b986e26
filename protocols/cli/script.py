"""`python -m protocols.NAME`: the options of `beliefloop run`, for one protocol."""

from typing import TYPE_CHECKING

from protocols.cli import options
from protocols.cli.commands.run import run
from protocols.cli.main import call, new_app

if TYPE_CHECKING:
    from protocols.runs.protocol import Protocol


def run_script(protocol: "Protocol") -> None:
    app = new_app()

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
