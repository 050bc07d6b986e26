"""Running points on this computer."""

import os
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from protocols.runs.memory import available_bytes
from protocols.sweeps.plan import Point
from protocols.sweeps.worker import Failure, Workers

BYTES_PER_JOB = 10**9  # a default run stays under this


def default_jobs() -> int:
    """One for each core that this process may use, as far as memory allows."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores, available_bytes() // BYTES_PER_JOB))


def run_locally(
    points: Sequence[Point], folder: Path, jobs: int | None
) -> Generator[tuple[Point, Failure | None], None, None]:
    """Yields each point as it ends. Closing the generator ends every process."""
    workers, stopped = Workers(), threading.Event()

    def perform(point: Point) -> Failure | None:
        return workers.perform(point.job.pack(), folder / point.name, {}, stopped.is_set)

    threads = ThreadPoolExecutor(jobs or default_jobs())
    try:
        futures = {threads.submit(perform, point): point for point in points}
        for future in as_completed(futures):
            error = future.exception()
            yield futures[future], Failure.of(error) if error else future.result()
    finally:
        stopped.set()
        threads.shutdown(cancel_futures=True)
        workers.dismiss()
