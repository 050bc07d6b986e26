"""The processes that run a sweep's points and train networks, here and on a cluster's hosts alike.

They are plain subprocesses. A `multiprocessing` pool would run the user's script again, could not start
inside a Dask worker, would break as a whole when one process dies, and would outlive a killed parent.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, TypeVar

from populations.errors import BeliefloopError

ATTEMPTS = 3  # of a job whose process dies
GLANCE = 0.1  # seconds between checks that the other end is still there
LONGEST_IDLE = 30  # seconds, after which a process that was forgotten ends
LONGEST_EXIT = 5  # seconds for a dismissed process to delete its temporary files
# Jobs fill the cores already, and a sum split over threads can differ in its last digits.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
STEP = "step"  # what a worker sends to report progress

Item = TypeVar("Item")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Failure:
    """Why a job was not done. ``details`` is the traceback of an unexpected error."""

    message: str
    details: str = ""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, BeliefloopError):
            return cls(str(error))
        return cls(f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)))


class Workers:
    """Gives each thread that calls `perform` a process, and keeps it for the next job."""

    def __init__(self) -> None:
        self._idle: list[_Process] = []
        self._stopped = threading.Event()

    def each(
        self, work: Callable[[Item], Any], items: Iterable[Item], threads: int
    ) -> Generator[tuple[Item, Future], None, None]:
        """Call ``work`` in threads, and yield each item as it ends. Closing the generator ends every process."""
        pool = ThreadPoolExecutor(threads)
        try:
            futures = {pool.submit(work, item): item for item in items}
            for future in as_completed(futures):
                yield futures[future], future
        finally:
            self._stopped.set()
            pool.shutdown(cancel_futures=True)
            self.dismiss()

    def perform(
        self,
        job: bytes,
        *arguments: Any,
        abandoned: Callable[[], bool] | None = None,
        on_step: Callable[[], None] | None = None,
    ) -> Failure | None:
        """Call the pickled function ``job`` in a process, which is ended as soon as ``abandoned()`` is true.

        With ``on_step``, the function gets one more argument, and each call of that is passed on to it.
        """
        abandoned = abandoned or self._stopped.is_set
        for _ in range(ATTEMPTS):
            process = self._take()
            try:
                failure = process.ask((job, arguments, on_step is not None), abandoned, on_step)
            except (EOFError, OSError):
                status = process.end()
                if abandoned():
                    return Failure("The work was stopped.")
            except BaseException:
                process.end()
                raise
            else:
                self._idle.append(process)
                return failure
        how = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
        hint = " It may have run out of memory: use fewer jobs." * (status == -signal.SIGKILL)
        return Failure(f"Its process died {ATTEMPTS} times, and last {how}.{hint}")

    def dismiss(self) -> None:
        """End the processes that have no job."""
        leaving = []
        with suppress(IndexError):
            while True:
                leaving.append(self._idle.pop())
                leaving[-1].hang_up()
        for process in leaving:
            process.end(patience=LONGEST_EXIT)

    def _take(self) -> "_Process":
        with suppress(IndexError):
            while not (process := self._idle.pop()).alive():
                process.end()
            return process
        return _Process()


class _Process:
    def __init__(self) -> None:
        self._connection, theirs = Pipe()
        search_path = os.pathsep.join(str(Path(each).absolute()) for each in sys.path)
        start = f"from {__name__} import serve; serve({theirs.fileno()}, {os.getpid()})"
        with theirs:
            # In a group of its own, it can be ended together with its compiler and its simulation.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", start],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | ONE_THREAD | {"PYTHONPATH": search_path},
                start_new_session=True,
            )

    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(
        self, request: object, abandoned: Callable[[], bool], on_step: Callable[[], None] | None
    ) -> Failure | None:
        self._connection.send(request)
        while True:
            if self._connection.poll(GLANCE):
                if (answer := self._connection.recv()) != STEP or on_step is None:
                    return answer
                on_step()
            elif not self.alive():
                raise EOFError
            if abandoned():
                raise EOFError

    def hang_up(self) -> None:
        self._connection.close()

    def end(self, patience: float = 0) -> int:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self.hang_up()
        return self._process.wait()


def serve(descriptor: int, parent: int) -> None:
    """The life of a worker process."""
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    os.set_inheritable(descriptor, False)
    with suppress(EOFError, OSError), Connection(descriptor) as connection:
        while connection.poll(LONGEST_IDLE):
            job, arguments, reports = connection.recv()
            failure = None
            try:
                pickle.loads(job)(*arguments, *[lambda: connection.send(STEP)] * reports)
            except Exception as error:
                failure = Failure.of(error)
            sys.stdout.flush()
            connection.send(failure)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(GLANCE)
    os.killpg(os.getpid(), signal.SIGKILL)
