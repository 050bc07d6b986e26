"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class LevelName(StrEnum):
    rate = "rate"
    spiking = "spiking"
    lif = "lif"


MODELS = "belief-td, context-belief, modular-striatum, q-learning, history"

ProtocolName = Annotated[
    str, Argument(metavar="PROTOCOL", help="A name from `beliefloop list`, or the path of a script.")
]
OwnProtocol = Annotated[
    str | None,
    Option("--protocol", metavar="PROTOCOL", help="The run's script, if it has moved or is another's."),
]
Level = Annotated[
    LevelName, Option("--level", help="Expected values, Poisson spikes, or integrate-and-fire neurons.")
]
Seed = Annotated[int, Option("--seed", help="The same seed gives the same trials.")]
Changes = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change a parameter; repeatable.")
]
Config = Annotated[Path | None, Option("--config", metavar="FILE.toml", help="Parameters from a file.")]
Quick = Annotated[bool, Option("--quick", help="Fewer trials, for a first look.")]
StartFrom = Annotated[Path | None, Option("--from", metavar="RUN", help="Start with a stored run's weights.")]
Out = Annotated[Path | None, Option("--out", metavar="DIR", help="The folder to write.")]
Force = Annotated[bool, Option("--force", help="Replace the output if it exists.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
