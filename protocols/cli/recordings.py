"""What `summarize` and `compare` share: the options for spikes, and the way they print."""

import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TextIO

from typer import Option

from protocols.cli.table_options import grouped
from protocols.recordings.spike_options import SpikeOptions

Spikes = Annotated[
    Path | None, Option("--spikes", metavar="FILE", help="Spike times, if they are not in the trials' file.")
]
Region = Annotated[
    str | None,
    Option("--region", metavar="lip|dopamine", help="The kind of neurons, which decides the averages."),
]
Neurons = Annotated[
    list[str] | None,
    Option("--neurons", metavar="COLUMN=VALUE", help="Keep only the units with this value. Repeatable."),
]


def spike_options(spikes: Path | None, region: str | None, neurons: list[str] | None) -> SpikeOptions:
    return SpikeOptions(spikes, region and region.lower(), grouped("--neurons", neurons))


def print_assumptions(assumptions: Sequence[str], file: TextIO | None = None) -> None:
    if assumptions:
        print("Assumed:", *(f"- {sentence}" for sentence in assumptions), sep="\n", file=file)


def print_json(metrics: Mapping[str, Any], assumptions: Sequence[str], folder: Path | None) -> None:
    """Only the numbers go to stdout, so the same trials print the same JSON however their file is written."""
    print(json.dumps(metrics, indent=2, allow_nan=False))
    print_assumptions(assumptions, sys.stderr)
    if folder:
        print(f"Report: {folder}/report.html", file=sys.stderr)
