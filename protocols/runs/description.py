"""What a protocol is made of: parameters, wiring, and the equations of one tick in their order."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NoReturn

import pandas as pd

from populations.errors import InputError
from populations.parameters import Level
from populations.part import Part
from protocols.runs.files import plain
from protocols.runs.finding import ProtocolSource, find_protocol
from protocols.runs.notebook import card
from protocols.runs.report import format_value
from protocols.runs.rig import Rig
from protocols.runs.runner import choose_settings
from protocols.runs.settings import leaves


@dataclass(frozen=True)
class Description:
    name: str
    source: str
    wiring: str
    parameters: pd.DataFrame  # name, value, unit, meaning, source
    equations: pd.DataFrame  # stage, part, code
    note: str = ""  # why there are no equations, if there are none
    levels: tuple[str, ...] = ()
    comparisons: tuple[str, ...] = ()  # the names that `compare` takes

    def _repr_html_(self) -> str:
        facts = {
            "Source": self.source,
            "Levels": self.levels,
            "Compares with": self.comparisons,
            "Note": self.note,
        }
        parameters = {
            row.name: f"{format_value(row.value)} {row.unit}".rstrip() + f": {row.meaning}"
            for row in self.parameters.itertuples()
        }
        return card(self.name, facts, folded={"Parameters": parameters})


class _Inspected(Exception):
    pass


class _InspectingRig(Rig):
    """Ends the protocol when its first network is made."""

    inspecting = True
    parts: tuple[Part, ...] = ()

    def compile(self, task: Part, *parts: Part, **_: Any) -> NoReturn:
        self.parts = (task, *parts)
        raise _Inspected


def show(
    protocol: ProtocolSource, parameters: Mapping[str, Any] | None = None, *, level: Level = "rate"
) -> Description:
    """Describe a protocol. The equations are those of the network itself, which is made but not compiled."""
    protocol = find_protocol(protocol).at(level)
    settings = choose_settings(protocol, parameters, level=level)
    rows = []
    for name, value, field in leaves(settings):
        extra: Any = field.json_schema_extra or {}
        rows.append(
            (name, plain(value), extra.get("unit", ""), field.description or "", extra.get("source", ""))
        )
    rig, note = _InspectingRig(level), ""
    try:
        with suppress(_Inspected):
            protocol.simulate(settings, rig)
    except InputError as error:
        note = str(error)
    steps = sorted(
        (order, stage.name.lower(), each.name, code)
        for part in rig.parts
        for each in part.parts()
        for stage, order, code in each.equations
    )
    return Description(
        protocol.name,
        protocol.source,
        protocol.wiring,
        pd.DataFrame(rows, columns=["name", "value", "unit", "meaning", "source"], dtype=object),
        pd.DataFrame([step[1:] for step in steps], columns=["stage", "part", "code"]),
        note,
        protocol.levels,
        tuple(protocol.comparisons),
    )
