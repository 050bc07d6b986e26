"""Running points on a Dask cluster that shares no disk with this computer."""

import sys
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any
from uuid import uuid4

from circuits.workers import Failure
from populations.errors import InputError, SimulationError
from protocols.runs.staging import staged_folder
from protocols.sweeps.plan import Point

LARGEST_INPUT = 200 * 10**6  # bytes


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client, given an address or a cluster. A client that the user made is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In the beliefloop folder, run: pip install ".[cluster]"'
        ) from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not (isinstance(address, str) and address.strip()):
        raise InputError(f"--scheduler takes an address, as tcp://HOST:8786, not {scheduler!r}.")
    try:
        # A cluster carries its own certificates, which its address does not.
        client = Client(address.strip() if isinstance(scheduler, str) else scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {str(error).rstrip('.')}.") from None
    try:
        yield client
    finally:
        client.close()


def run_on_dask(
    points: Sequence[Point], folder: Path, jobs: int | None, client: Any, progress: bool
) -> Generator[tuple[Point, Failure | None], None, None]:
    """Yields each point once its run folder is stored here. At most ``jobs`` are out at a time."""
    from distributed import KilledWorker, as_completed

    from protocols.sweeps import remote

    waiting, release = iter(points), version("beliefloop")
    out: dict[Any, Point] = {}
    ending = as_completed(loop=client.loop)

    @cache
    def sent(path: Path) -> Any:
        # As a task of its own, a file travels once, and the scheduler can give it to a new worker.
        return client.submit(tuple, [path.name, _contents(path)], pure=False)

    def submit(count: int | None) -> None:
        for point in islice(waiting, count):
            files = {parameter: sent(path) for parameter, path in point.job.files.items()}
            key = f"beliefloop-{point.index}-{uuid4().hex}"
            future = client.submit(remote.run_point, point.job.pack(), files, release, key=key)
            out[future] = point
            ending.add(future)

    try:
        if progress and not client.nthreads():
            print("The scheduler has no workers yet. Waiting for one to join.", file=sys.stderr)
        submit(jobs)
        for future in ending:
            try:
                result = future.result()
            except KilledWorker:
                result = Failure("Every Dask worker that took this point died. It may need more memory.")
            except Exception as error:
                if isinstance(error, CancelledError) or client.status != "running":
                    raise SimulationError(
                        "The Dask scheduler was lost, or cancelled the sweep. Finished points are kept, "
                        "and the same command runs the rest."
                    ) from None
                result = Failure.of(error)
            point = out.pop(future)
            future.release()
            yield point, result if isinstance(result, Failure) else _store(result, folder / point.name)
            submit(1)
    finally:
        if client.status == "running":
            with suppress(OSError):
                client.cancel(list(out))
                client.run(remote.dismiss, on_error="ignore")


def _contents(path: Path) -> bytes:
    if path.stat().st_size > LARGEST_INPUT:
        raise InputError(f"{path} is too large to send to workers: the limit is {LARGEST_INPUT // 10**6} MB.")
    return path.read_bytes()


def _store(files: Mapping[str, bytes], folder: Path) -> Failure | None:
    try:
        with staged_folder(folder) as staged:
            for name, contents in files.items():
                if not (path := (staged / name).resolve()).is_relative_to(staged):
                    raise InputError(f"A worker sent the file {name!r}, which is not part of a run folder.")
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(contents)
    except InputError as error:
        return Failure.of(error)
    return None
