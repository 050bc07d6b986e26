"""Locks on the cache's entries. The system releases those of a process that is killed."""

import fcntl
import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_thread = threading.local()


@contextmanager
def locked(stem: Path, wait: bool = True) -> Iterator[None]:
    """The sole right to make or delete an entry. Without ``wait``, an OSError if another has it."""
    path = stem.with_suffix(".lock")
    while True:
        with path.open("a") as before, FileLock(path, timeout=-1 if wait else 0):
            # Each holder deletes the file, and a lock on a deleted file excludes nobody.
            if _is_at(before.fileno(), path):
                try:
                    yield
                finally:
                    with suppress(OSError):
                        path.unlink()
                return


def hold(file: Path) -> None:
    """Keep `unheld` from a file until this thread holds another, so that it has time to use the entry."""
    with suppress(OSError):
        _thread.held = _Hold(file)


@contextmanager
def unheld(file: Path) -> Iterator[None]:
    """Make `hold` wait. Raises an OSError if the file is held already."""
    with ExitStack() as stack:
        with suppress(FileNotFoundError):
            fcntl.flock(stack.enter_context(file.open("r+b")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield


class _Hold:
    def __init__(self, file: Path) -> None:
        descriptor = os.open(file, os.O_RDONLY)
        weakref.finalize(self, os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_SH)


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
