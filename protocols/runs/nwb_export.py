"""Writing a run as an NWB file."""

import io
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import h5py

from populations.errors import InputError
from protocols.runs.finding import ProtocolSource, UnavailableProtocol
from protocols.runs.folder import load_run
from protocols.runs.nwb_metadata import Metadata
from protocols.runs.record import Run, protocol_of
from protocols.runs.staging import check_file, staged_file


def export(
    run: str | Path | Run,
    file: str | Path,
    *,
    protocol: ProtocolSource | None = None,
    force: bool = False,
    species: str | None = None,
    experimenter: str | Sequence[str] | None = None,
    institution: str | None = None,
) -> Path:
    """Write a run's trials, units, traces, weights, parameters and metrics to an NWB file, and return its path.

    ``run`` is a run folder or a `Run`. An existing file is replaced only with ``force``. Needs the ``nwb`` extra.
    The parameters' units and meanings are the protocol's; ``protocol`` names its script, if that has moved.

    NWB's archives ask for a ``species`` (the one modelled, as in "Macaca mulatta"), an ``experimenter`` or several
    ("Last name, First name") and an ``institution``. What is not given is left out.
    """
    people = (experimenter,) if isinstance(experimenter, str) else tuple(experimenter or ())
    metadata = Metadata(species, people, institution)
    # So that --force cannot replace a file of another kind, such as one of the run's own.
    if Path(file).suffix.lower() != ".nwb":
        raise InputError(f"The name of an NWB file must end in .nwb, and {file} does not.")
    path = check_file(file, force)
    run, made_by = load_run(run, protocol=protocol), None
    try:
        made_by = protocol_of(run)
    except UnavailableProtocol as error:
        if run.origin:
            warnings.warn(f"The parameters are written without units and meanings. {error}", stacklevel=2)
    try:
        pynwb = import_module("pynwb")
    except ImportError as error:
        raise InputError(
            f'export needs pynwb ({error}). In the beliefloop folder, run: pip install ".[nwb]"'
        ) from None

    from protocols.runs.nwb.session import build_session

    # Built in memory, because HDF5 can crash when a write to disk fails.
    image = io.BytesIO()
    with h5py.File(image, "w") as store, pynwb.NWBHDF5IO(file=store, mode="w") as writer:
        writer.write(build_session(run, made_by, metadata))
    with staged_file(path, force) as staged:
        staged.write_bytes(image.getbuffer())
    return path
