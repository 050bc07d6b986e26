"""Writing a run as an NWB file."""

import io
from importlib import import_module
from pathlib import Path

import h5py

from populations.errors import InputError
from protocols.runs.folder import load_run
from protocols.runs.record import Run
from protocols.runs.staging import check_file, staged_file


def export(run: str | Path | Run, file: str | Path, *, force: bool = False) -> Path:
    """Write a run's trials, units, traces, weights, parameters and metrics to an NWB file, and return its path.

    ``run`` is a run folder or a `Run`. An existing file is replaced only with ``force``. Needs the ``nwb`` extra.
    """
    # So that --force cannot replace a file of another kind, such as one of the run's own.
    if Path(file).suffix.lower() != ".nwb":
        raise InputError(f"The name of an NWB file must end in .nwb, and {file} does not.")
    path = check_file(file, force)
    run = load_run(run)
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
        writer.write(build_session(run))
    with staged_file(path, force) as staged:
        staged.write_bytes(image.getbuffer())
    return path
