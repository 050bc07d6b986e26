"""Run a compiled network, any number of times. Values go in through a pipe and come back through one."""

import struct
import subprocess
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from brian2 import TimedArray
from numpy.typing import ArrayLike

from circuits.standalone.source import Load, Source
from circuits.standalone.storage import Slot
from populations.errors import InputError, SimulationError
from populations.part import Guard
from populations.port import Port

PROGRESS, GUARD, FINISHED = range(3)
FOREVER = 2**62


@dataclass(frozen=True)
class Result:
    """The state of every variable when a run ended. ``result[port]`` is an array, in SI units."""

    steps: int
    seconds: float
    _arrays: dict[Any, np.ndarray]

    def __getitem__(self, port: Port) -> np.ndarray:
        return port.unflatten(self._arrays[_variable(port, self._arrays)])

    def recorded(self, monitor: Any, name: str) -> np.ndarray:
        """What a Brian2 monitor recorded. A state monitor's variables are (time, unit)."""
        variable = monitor.variables[name]
        values = self._arrays[variable]
        return values.reshape(-1, len(monitor.record)) if getattr(variable, "ndim", 1) == 2 else values


@dataclass(frozen=True)
class Program:
    """A compiled network. ``compile_seconds`` is 0 if the cache had it."""

    compile_seconds: float
    _binary: Callable[[], Path]
    _source: Source
    _guards: Sequence[Guard]
    _timestep: Port
    _stops_itself: bool

    def run(
        self,
        seed: int = 0,
        *,
        steps: int | None = None,
        values: Mapping[Port | TimedArray, ArrayLike] | None = None,
        on_progress: Callable[[float], None] | None = None,
    ) -> Result:
        """Run from the start, for ``steps`` ticks at most, with ``values`` in place of the initial ones."""
        if not 0 <= seed < 2**63:
            raise InputError(f"The seed must be from 0 to 2**63 - 1, not {seed}.")
        if steps is None and not self._stops_itself:
            raise InputError("This network would never stop. Give run 'steps', or give compile 'until'.")
        slots = self._source.slots
        *loads, last = self._source.loads
        changes = [_change(key, each, slots) for key, each in (values or {}).items()]
        pipe = subprocess.PIPE
        try:
            process = subprocess.Popen([self._binary()], stdin=pipe, stdout=pipe, stderr=pipe)
        except OSError as error:
            raise SimulationError(f"The compiled network could not start: {error}.") from None
        assert process.stdin and process.stdout and process.stderr
        try:
            with suppress(BrokenPipeError), process.stdin:
                process.stdin.write(struct.pack("=Qq", seed, FOREVER if steps is None else steps))
                for guard in self._guards:
                    process.stdin.write(struct.pack("=qd", guard.port.size, guard.limit))
                for load in (*loads, last + changes):
                    _send(process.stdin, load)
            return self._receive(process.stdout, on_progress)
        except EOFError:
            raise _early_end(process.stderr.read().decode(errors="replace"), process.wait()) from None
        finally:
            process.kill()
            process.wait()
            process.stdout.close()
            process.stderr.close()

    def _receive(self, stream: IO[bytes], on_progress: Callable[[float], None] | None) -> Result:
        while True:
            kind, value = struct.unpack("=qd", _read(stream, 16))
            if kind == GUARD:
                raise SimulationError(self._guards[int(value)].message)
            if kind == FINISHED:
                break
            if on_progress:
                on_progress(value)
        arrays = {
            key: _array(stream, slot).astype(key.dtype, copy=False)
            for key, slot in self._source.slots.items()
            if slot.returned
        }
        return Result(int(arrays[_variable(self._timestep, arrays)][0]), value, arrays)


def _variable(port: Port, known: Mapping[Any, Any]) -> Any:
    variable = port.group.variables[port.variable]
    if variable not in known:
        raise InputError(f"{port.group.name}.{port.variable} is not a stored variable of this network.")
    return variable


def _change(key: Port | TimedArray, values: ArrayLike, slots: Mapping[Any, Slot]) -> tuple[Slot, np.ndarray]:
    if isinstance(key, Port):
        return slots[_variable(key, slots)], key.flatten(values)
    if (name := f"{key.name}_values") not in slots or np.shape(values) != key.values.shape:
        raise InputError(f"This network has no table {key.name} of shape {np.shape(values)}.")
    return slots[name], np.ravel(values)


def _send(stream: IO[bytes], load: Load) -> None:
    stream.write(struct.pack("=q", len(load)))
    for slot, values in load:
        stream.write(struct.pack("=qq", slot.index, values.size))
        stream.write(values.astype(slot.dtype).tobytes())


def _read(stream: Any, size: int) -> bytearray:
    data = bytearray(size)
    if size and stream.readinto(data) != size:
        raise EOFError
    return data


def _array(stream: IO[bytes], slot: Slot) -> np.ndarray:
    (size,) = struct.unpack("=Q", _read(stream, 8))
    return np.frombuffer(_read(stream, size), slot.dtype)


def _early_end(complaint: str, status: int) -> SimulationError:
    if "bad_alloc" in complaint:
        return SimulationError("The simulation ran out of memory. Record fewer trials or neurons.")
    how = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
    return SimulationError(f"The simulation {how} before it finished. {complaint}".strip())
