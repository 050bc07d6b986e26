"""Locks on the cache's entries. The system releases those of a process that is killed."""

import errno
import fcntl
import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from filelock import SoftFileLock

_thread = threading.local()


@contextmanager
def locked(stem: Path, wait: bool = True) -> Iterator[None]:
    """The sole right to make or delete an entry. Without ``wait``, an OSError if another has it."""
    path = stem.with_suffix(".lock")
    while True:
        with path.open("a") as file:
            granted = _lock(file.fileno(), fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            # Each holder deletes the file, and a lock on a deleted file excludes nobody.
            if granted and not _is_at(file.fileno(), path):
                continue
            try:
                with nullcontext() if granted else SoftFileLock(f"{stem}.busy", timeout=-1 if wait else 0):
                    yield
            finally:
                with suppress(OSError):
                    path.unlink()
                _lock(file.fileno(), fcntl.LOCK_UN)  # closing would leave it with a forked child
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
            _lock(stack.enter_context(file.open("r+b")).fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield


class _Hold:
    def __init__(self, file: Path) -> None:
        descriptor = os.open(file, os.O_RDONLY)
        weakref.finalize(self, os.close, descriptor)
        _lock(descriptor, fcntl.LOCK_SH)


def _lock(descriptor: int, operation: int) -> bool:
    """False on a file system that has no locks, as on some clusters."""
    try:
        fcntl.flock(descriptor, operation)
    except OSError as error:
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            raise
        return False
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
