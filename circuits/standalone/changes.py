"""What a script assigns to arrays, as data for `load()` in runtime.h and not as code."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import IO, Any

import numpy as np


class Kind(IntEnum):
    FILL = 0
    COPY = 1
    SCATTER = 2
    RESIZE = 3


@dataclass(frozen=True, eq=False)
class Change:
    array: str  # its name in C++
    kind: Kind
    values: np.ndarray  # for RESIZE, the size
    indices: np.ndarray | None = None

    @classmethod
    def to(cls, array: str, values: Any) -> "Change":
        """One value for all, or one for each."""
        values = np.ravel(values)
        return cls(array, Kind.FILL if values.size == 1 else Kind.COPY, values)

    @classmethod
    def resize(cls, array: str, size: int) -> "Change":
        return cls(array, Kind.RESIZE, np.array([size]))


def as_change(action: str, args: Any, static_arrays: Mapping[str, np.ndarray]) -> Change | None:
    """An entry of Brian2's main queue, if it assigns values."""
    match action, args:
        case "set_by_constant", (array, value, _):
            return Change.to(array, value)
        case "set_by_array", (array, values, _):
            return Change(array, Kind.COPY, static_arrays[values])
        case "set_by_single_value", (array, index, text):
            return Change(array, Kind.SCATTER, np.array([_number(text)]), np.array([index]))
        case "set_array_by_array", (array, indices, values):
            return Change(array, Kind.SCATTER, static_arrays[values], static_arrays[indices])
        case "resize_array", (array, size):
            return Change.resize(array, size)
    return None


def _number(text: str) -> float:
    text = text.replace(" ", "").replace("true", "1").replace("false", "0")
    return int(text) if text.lstrip("-").isdigit() else float(text)


def write_load(stream: IO[bytes], changes: list[Change], slots: Mapping[str, Any]) -> None:
    stream.write(struct.pack("=q", len(changes)))
    for change in changes:
        slot = slots[change.array]
        resizes = change.kind is Kind.RESIZE
        stream.write(
            struct.pack("=qqq", slot.index, change.kind, change.values[0] if resizes else change.values.size)
        )
        if change.indices is not None:
            stream.write(np.ascontiguousarray(change.indices, np.int64).data)
        if not resizes:
            stream.write(np.ascontiguousarray(change.values, slot.dtype).data)
