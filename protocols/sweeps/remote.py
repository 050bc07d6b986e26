"""The task that a Dask worker runs. It imports little, because the scheduler imports it too."""

from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from distributed import get_worker

from circuits.workers import Failure, Workers

_WORKERS = Workers()


def run_point(job: bytes, files: Mapping[str, tuple[str, bytes]], release: str) -> dict[str, bytes] | Failure:
    """The contents of the point's run folder. ``files`` gives a file's name and contents, by parameter."""
    if version("beliefloop") != release:
        return Failure(f"A Dask worker has beliefloop {version('beliefloop')}, and the sweep has {release}.")
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with TemporaryDirectory(prefix="beliefloop-", dir=worker.local_directory) as scratch:
        copies = {}
        for parameter, (name, contents) in files.items():
            copies[parameter] = Path(scratch, "inputs", parameter, name)
            copies[parameter].parent.mkdir(parents=True)
            copies[parameter].write_bytes(contents)
        folder = Path(scratch, "run")
        # Dask cannot stop a running task, but marks one that nobody waits for any more.
        failure = _WORKERS.perform(
            job,
            folder,
            copies,
            abandoned=lambda: task.state == "cancelled" or worker.status.name.startswith("clos"),
        )
        written = (path for path in folder.rglob("*") if path.is_file())
        return failure or {path.relative_to(folder).as_posix(): path.read_bytes() for path in written}


def dismiss() -> None:
    _WORKERS.dismiss()
