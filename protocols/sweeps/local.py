"""Running points on this computer."""

from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from circuits.workers import Failure, Workers, usable_cores
from protocols.runs.memory import available_bytes
from protocols.sweeps.plan import Point

BYTES_PER_JOB = 10**9  # a default run stays under this


def default_jobs() -> int:
    """One for each core that this process may use, as far as memory allows."""
    return max(1, min(usable_cores(), available_bytes() // BYTES_PER_JOB))


def run_locally(
    points: Sequence[Point], folder: Path, jobs: int | None
) -> Generator[tuple[Point, Failure | None], None, None]:
    """Yields each point as it ends. Closing the generator ends every process."""
    workers = Workers()

    def perform(point: Point) -> Failure | None:
        return workers.perform(point.job.pack(), folder / point.name, {})

    with closing(workers.each(perform, points, jobs or default_jobs())) as ends:
        for point, future in ends:
            error = future.exception()
            yield point, Failure.of(error) if error else future.result()
