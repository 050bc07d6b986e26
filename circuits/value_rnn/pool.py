"""Training many networks in parallel processes. Each is cached, so stopped work goes on where it was."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from circuits.builds.cache import cached_file
from circuits.value_rnn.job import TrainingJob, read_network
from circuits.value_rnn.training import TrainedNetwork
from populations.errors import SimulationError

PACKAGES = Path(__file__).parents[2]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def train_networks(
    jobs: Sequence[TrainingJob], processes: int = 0, on_progress: Callable[[float], None] | None = None
) -> list[TrainedNetwork]:
    """Each job's network, from the cache if it was trained before. ``processes=0`` uses every core.

    The results do not depend on the number of processes. ``on_progress`` gets the networks done so far.
    """
    processes = min(processes or usable_cores(), len(jobs))
    done, stopped = [0.0] * len(jobs), threading.Event()

    def advance(number: int, share: float) -> None:
        if stopped.is_set():
            raise SimulationError("Training was stopped.")
        done[number] = share
        if on_progress:
            on_progress(sum(done))

    def train(number: int) -> TrainedNetwork:
        job = jobs[number]
        work = _train_in_process if processes > 1 else TrainingJob.train_to

        def on_epoch() -> None:
            advance(number, done[number] + 1 / job.parameters.epochs)

        path, _ = cached_file("gru", job.recipe(), lambda path: work(job, path, on_epoch))
        advance(number, 1)
        return read_network(path)

    if processes <= 1:
        return [train(number) for number in range(len(jobs))]
    threads = ThreadPoolExecutor(processes)
    try:
        futures = [threads.submit(train, number) for number in range(len(jobs))]
        for future in as_completed(futures):
            future.result()
        return [future.result() for future in futures]
    finally:
        stopped.set()
        threads.shutdown(cancel_futures=True)


def _train_in_process(job: TrainingJob, path: Path, on_epoch: Callable[[], None]) -> None:
    """A plain subprocess: multiprocessing would rerun an unguarded script, and refuses inside a daemon."""
    order, complaints = path.with_name("job"), path.with_name("stderr")
    job.write(order)
    search = os.pathsep.join(filter(None, [str(PACKAGES), os.environ.get("PYTHONPATH")]))
    with (
        complaints.open("wb") as stderr,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "circuits.value_rnn.job", order, path],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=stderr,
            env={**os.environ, "PYTHONPATH": search},
        ) as worker,
    ):
        assert worker.stdout
        try:
            for _ in worker.stdout:
                on_epoch()
        except BaseException:
            worker.kill()
            raise
    if worker.returncode:
        last = complaints.read_text(errors="replace").strip().splitlines()[-1:]
        cause = (
            f"was ended by signal {-worker.returncode}"
            if worker.returncode < 0
            else f"failed: {''.join(last)}"
        )
        raise SimulationError(f"A training process {cause}. Finished networks are kept; run again to go on.")
    order.unlink()
    complaints.unlink()
