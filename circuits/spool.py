"""Long recordings as NumPy arrays that live in unnamed temporary files, and take memory only where they are read."""

import ctypes
import mmap
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import DTypeLike

from populations.errors import SimulationError

SMALL = 2**18  # bytes that stay in memory
BLOCK = 2**18  # bytes that are worked on at once

# Python's mmap module lacks these. Without NORESERVE, Linux refuses a map that is larger than its memory.
_LINUX = sys.platform == "linux"
_MAP_FIXED, _MADV_PAGEOUT = 0x10, 21
_PRIVATE = mmap.MAP_PRIVATE | (0x4000 if _LINUX else 0)

_map = ctypes.CDLL(None, use_errno=True).mmap
_map.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int, ctypes.c_int, ctypes.c_int, ctypes.c_int64]
_map.restype = ctypes.c_void_p


class _Pages(mmap.mmap):
    """A map made here, as against one of the user's."""

    def release(self) -> None:
        # On Linux MADV_DONTNEED would undo writes to the array. Before Linux 5.4, the pages just stay.
        with suppress(OSError):
            self.madvise(_MADV_PAGEOUT if _LINUX else mmap.MADV_DONTNEED)


_maps: WeakValueDictionary[int, _Pages] = WeakValueDictionary()


class Spool:
    """Collects values of one ``dtype``: in memory while they are few, and then on disk."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)
        self._held, self._size = bytearray(), 0
        self._file: IO[bytes] | None = None

    def append(self, data: bytes | bytearray | memoryview | np.ndarray) -> None:
        """An array is cast to the spool's type. Bytes are taken as they are, and may end within a value."""
        self._size = self._write(self._size, data)

    def put(self, place: int, values: np.ndarray) -> None:
        """Write ``values`` from the index ``place`` on, which may lie past the end."""
        self._size = max(self._size, self._write(place * self.dtype.itemsize, values))

    def _write(self, start: int, data: bytes | bytearray | memoryview | np.ndarray) -> int:
        if isinstance(data, np.ndarray):
            data = np.ascontiguousarray(data, self.dtype).reshape(-1).view(np.uint8).data
        end = start + memoryview(data).nbytes
        if self._file is None and end <= SMALL:
            self._held += bytes(max(0, end - len(self._held)))
            self._held[start:end] = data
            return end
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                write_at(self._file, 0, self._held)
                self._held = bytearray()
            write_at(self._file, start, data)
        except OSError as error:
            self.close()
            raise SimulationError(
                f"The recording could not be written to the temporary folder {tempfile.tempdir}: {error.strerror}. "
                "Record less, or set TMPDIR to a folder with more room."
            ) from None
        return end

    def array(self) -> np.ndarray:
        """All that was appended, as a writable 1-D array. This empties the spool."""
        try:
            return mapped(self._file, self.dtype) if self._file else np.frombuffer(self._held, self.dtype)
        finally:
            self.close()

    def close(self) -> None:
        """Drop whatever is held."""
        if self._file:
            self._file.close()
        self._held, self._size, self._file = bytearray(), 0, None

    __del__ = close


def mapped(file: IO[bytes], dtype: DTypeLike) -> np.ndarray:
    """A whole open file as a 1-D array. Writing to the array leaves the file alone, and the file may be closed."""
    file.flush()
    size = os.fstat(file.fileno()).st_size
    if not size:
        return np.empty(0, dtype)
    try:
        # Python would hold a file descriptor for each map, and a few dozen runs would use them all up.
        # So it gets a map of nothing, to own and to free, and the file is laid over that.
        pages = _Pages(-1, size, _PRIVATE)
        values = np.frombuffer(pages, dtype)
        address, access = values.ctypes.data, mmap.PROT_READ | mmap.PROT_WRITE
        if _map(address, size, access, _PRIVATE | _MAP_FIXED, file.fileno(), 0) != address:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    except OSError as error:
        raise SimulationError(
            f"A recording of {size / 1e9:,.1f} GB could not be opened: {error.strerror}. Record less."
        ) from None
    _maps[address] = pages
    return values


def release(values: np.ndarray) -> None:
    """Give back the memory that reading a mapped array, or a view of one, has taken. No value changes."""
    owner: Any = values
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    if isinstance(owner, _Pages):
        owner.release()


def release_all() -> None:
    """`release` every mapped array. For the end of a stage of work, since it takes time for each of them."""
    for reference in _maps.valuerefs():
        if (pages := reference()) is not None:
            pages.release()


def blocks(values: np.ndarray, rows: int | None = None) -> Iterator[np.ndarray]:
    """Views of ``values``, ``rows`` at a time or about `BLOCK` bytes. Each is released when the next is asked for."""
    rows = rows or max(1, BLOCK // max(1, values[:1].nbytes))
    for start in range(0, len(values), rows):
        yield values[start : start + rows]
        release(values)


def converted(values: np.ndarray, convert: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """``convert(values)`` for a function that takes each value of a 1-D array alone, a block at a time."""
    spool = Spool(convert(values[:0]).dtype)
    for block in blocks(values):
        spool.append(convert(block))
    return spool.array()


def end_to_end(values: np.ndarray) -> np.ndarray:
    """The columns of a 2-D array, one after another."""
    spool, done = Spool(values.dtype), 0
    for block in blocks(values, max(BLOCK // max(values[:1].nbytes, 1), 1024)):
        for number, column in enumerate(block.T):
            spool.put(number * len(values) + done, column)
        done += len(block)
    return spool.array()


def write_at(file: IO[bytes], start: int, data: bytes | bytearray | memoryview) -> None:
    """All of ``data``, or an OSError."""
    rest = memoryview(data).cast("B")
    while rest:
        written = os.pwrite(file.fileno(), rest, start)
        rest, start = rest[written:], start + written
