"""What every exported file has: the statement that it is simulated, and how the simulation was set up."""

import io
import json
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

import h5py
import pandas as pd
from hdmf.common import DynamicTable
from pynwb import NWBHDF5IO, NWBFile
from pynwb.file import Subject

from protocols.runs.files import plain
from protocols.runs.nwb.tables import frame_table
from protocols.runs.nwb_metadata import Metadata
from protocols.runs.settings import dotted

VALUE_COLUMNS = {
    "key": "The dotted name that beliefloop uses.",
    "value": "The value, as JSON.",
    "unit": "The unit, if it has one.",
    "meaning": "What it sets.",
}


def simulated_file(
    metadata: Metadata, *, subject_id: str, protocol: str, created: str = "", **descriptions: str
) -> NWBFile:
    try:
        start = datetime.fromisoformat(created).astimezone(UTC)
    except (ValueError, TypeError):
        start = datetime.now(UTC)
    species = "Its species is the one that it models." if metadata.species else "It has no species."
    return NWBFile(
        identifier=str(uuid4()),
        session_start_time=start,
        keywords=["simulation", "computational model", "beliefloop", "Brian2", protocol],
        protocol=protocol,
        experimenter=metadata.experimenters or None,
        institution=metadata.institution,
        subject=Subject(
            subject_id=subject_id,
            description=f"A simulated circuit, not an animal. {species} Its age and sex are "
            "placeholders, which NWB's tools require.",
            species=metadata.species,
            age="P0D",
            sex="O",
        ),
        **descriptions,
    )


def values_table(values: Mapping[str, Any]) -> pd.DataFrame:
    rows = [(name, json.dumps(value, ensure_ascii=False)) for name, value in dotted(plain(values)).items()]
    return pd.DataFrame(rows, columns=["key", "value"])


def add_values(file: NWBFile, tables: Mapping[str, pd.DataFrame]) -> None:
    module = file.create_processing_module("simulation", "How the simulation was set up, and how it scored.")
    for name, table in tables.items():
        if len(table):
            module.add(frame_table(DynamicTable, name, f"The simulation's {name}.", table, VALUE_COLUMNS))


def write_file(file: NWBFile, path: Path) -> None:
    # Built in memory, because HDF5 can crash when a write to disk fails.
    image = io.BytesIO()
    with h5py.File(image, "w") as store, NWBHDF5IO(file=store, mode="w") as writer:
        writer.write(file)
    path.write_bytes(image.getbuffer())
