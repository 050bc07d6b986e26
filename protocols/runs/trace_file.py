"""`traces.h5`, written and read a block at a time."""

import io
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from circuits.spool import BLOCK, Spool, blocks, write_at
from protocols.runs.traces import Traces

PACKING = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
MOST_IN_MEMORY = 2**25  # bytes of a folder's traces; the rest are unpacked into temporary files


class _Unfailing(io.FileIO):
    """HDF5 can crash when a write fails. So this file keeps the ``failure`` to itself, and writes no more."""

    failure: BaseException | None = None

    def write(self, data: Any) -> int:
        size = memoryview(data).nbytes
        try:
            if self.failure is None:
                write_at(self, self.tell(), data)
        except OSError as error:
            self.failure = error
        self.seek(size, io.SEEK_CUR)
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


def write_traces(traces: Traces, path: Path) -> None:
    # Ctrl-C would make a write fail too, but it reaches only the main thread.
    with _Unfailing(path, "w+") as target, ThreadPoolExecutor(1) as thread:
        try:
            thread.submit(_write, traces, target).result()
        except BaseException as error:
            target.failure = target.failure or error
    if target.failure:
        raise target.failure


def _write(traces: Traces, target: _Unfailing) -> None:
    with h5py.File(target, "w", rdcc_nbytes=0) as file:
        for name, values in traces.items():
            if target.failure:
                return
            if values.ndim == 0 or values.size == 0:
                dataset = file.create_dataset(name, data=values)
            else:
                rows = int(np.clip(BLOCK // values[:1].nbytes, 1, len(values)))
                chunks = (rows, *values.shape[1:])
                dataset = file.create_dataset(name, values.shape, values.dtype, chunks=chunks, **PACKING)
                for number, block in enumerate(blocks(values, rows)):
                    if target.failure:
                        return
                    dataset[number * rows : (number + 1) * rows] = block
            dataset.attrs["unit"] = traces.units.get(name, "")


def read_traces(path: Path, names: Iterable[str]) -> Traces:
    """Every value is read and checked now, so the file may then be moved or replaced."""
    traces, room = Traces(), MOST_IN_MEMORY
    with h5py.File(path, "r", rdcc_nbytes=0) as file:
        for name in names:
            dataset = file[name]
            held = dataset.nbytes <= room or not dataset.chunks or dataset.dtype.kind not in "biuf"
            room -= dataset.nbytes * held
            traces.add(name, dataset[()] if held else _spooled(dataset), dataset.attrs["unit"])
    return traces


def _spooled(dataset: h5py.Dataset) -> np.ndarray:
    spool, rows = Spool(dataset.dtype), dataset.chunks[0]
    for start in range(0, len(dataset), rows):
        spool.append(dataset[start : start + rows])
    return spool.array().reshape(dataset.shape)
