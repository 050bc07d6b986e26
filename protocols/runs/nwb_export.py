"""Writing a run or a replay as an NWB file."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from populations.errors import InputError
from protocols.runs.finding import ProtocolSource, UnavailableProtocol
from protocols.runs.folder import load_run
from protocols.runs.nwb_metadata import Metadata, require_pynwb
from protocols.runs.record import Run, protocol_of
from protocols.runs.replays.export import export_replay
from protocols.runs.replays.folder import as_replay
from protocols.runs.replays.record import Replay
from protocols.runs.staging import check_file, staged_file


def export(
    run: str | Path | Run | Replay,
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

    It may also be a replay or its folder. A replay of several sessions gives a file for each, in the folder
    ``NAME-sessions`` in place of ``NAME.nwb``, and that folder is returned.

    NWB's archives ask for a ``species`` (the one modelled, as in "Macaca mulatta"), an ``experimenter`` or several
    ("Last name, First name") and an ``institution``. What is not given is left out.
    """
    people = (experimenter,) if isinstance(experimenter, str) else tuple(experimenter or ())
    metadata = Metadata(species, people, institution)
    # So that --force cannot replace a file of another kind, such as one of the run's own.
    if Path(file).suffix.lower() != ".nwb":
        raise InputError(f"The name of an NWB file must end in .nwb, and {file} does not.")
    run = as_replay(run, protocol)
    if isinstance(run, Replay):
        return export_replay(run, Path(file), force, metadata)
    path = check_file(file, force)
    run, made_by = load_run(run, protocol=protocol), None
    try:
        made_by = protocol_of(run)
    except UnavailableProtocol as error:
        if run.origin:
            warnings.warn(f"The parameters are written without units and meanings. {error}", stacklevel=2)
    require_pynwb()

    from protocols.runs.nwb.session import build_session
    from protocols.runs.nwb.simulation import write_file

    with staged_file(path, force) as staged:
        write_file(build_session(run, made_by, metadata), staged)
    return path
