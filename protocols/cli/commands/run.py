import typer

from protocols.cli import options
from protocols.cli.printing import print_values, unused_folder


def run(
    protocol: options.ProtocolName,
    level: options.Level = options.LevelName.rate,
    seed: options.Seed = 0,
    changes: options.Changes = None,
    config: options.Config = None,
    quick: options.Quick = False,
    start_from: options.StartFrom = None,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Run a protocol, and write its run folder and report."""
    from protocols.runs.finding import find_protocol

    chosen = find_protocol(protocol)

    from protocols.runs import runner
    from protocols.runs.settings import read_pairs

    out = out or unused_folder(f"{chosen.name}-{level}-seed{seed}")
    finished = runner.run(
        chosen,
        read_pairs(changes or []),
        level=level.value,
        seed=seed,
        config=config,
        quick=quick,
        start_from=start_from,
        out=out,
        force=force,
        progress=True,
    )
    print_values(finished.metrics)
    print(f"\nReport: {finished.folder}/report.html")


def register(app: typer.Typer) -> None:
    app.command()(run)
