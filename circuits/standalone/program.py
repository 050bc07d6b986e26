"""Run a compiled network, any number of times. Values go in through a pipe and come back through one."""

import struct
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from brian2 import TimedArray
from numpy.typing import ArrayLike

from circuits.spool import Spool
from circuits.standalone.changes import Change, write_load
from circuits.standalone.source import Source
from circuits.standalone.storage import Slot
from populations.errors import InputError, SimulationError
from populations.part import Guard
from populations.port import Port

PROGRESS, GUARD, FINISHED, RECORDED = range(4)
FOREVER = 2**62
LONGEST_COMPLAINT = 2000  # bytes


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
        # A file, because a pipe that nobody reads would stop a model that prints.
        with tempfile.TemporaryFile() as complaints:
            try:
                process = subprocess.Popen([self._binary()], stdin=pipe, stdout=pipe, stderr=complaints)
            except OSError as error:
                raise SimulationError(f"The compiled network could not start: {error}.") from None
            assert process.stdin and process.stdout
            try:
                with suppress(BrokenPipeError), process.stdin:
                    process.stdin.write(struct.pack("=Qq", seed, FOREVER if steps is None else steps))
                    for guard in self._guards:
                        process.stdin.write(struct.pack("=qd", guard.port.size, guard.limit))
                    for load in (*loads, last + changes):
                        write_load(process.stdin, load, slots)
                return self._receive(process.stdout, on_progress)
            except EOFError:
                status = process.wait()
                complaints.seek(max(0, complaints.tell() - LONGEST_COMPLAINT))
                raise _early_end(complaints.read().decode(errors="replace"), status) from None
            finally:
                process.kill()
                process.wait()
                process.stdout.close()

    def _receive(self, stream: IO[bytes], on_progress: Callable[[float], None] | None) -> Result:
        slots = list(self._source.slots.values())
        spools: dict[int, Spool] = {}
        with ExitStack() as stack:
            while (message := struct.unpack("=qd", _read(stream, 16)))[0] != FINISHED:
                kind, value = message
                if kind == GUARD:
                    raise SimulationError(self._guards[int(value)].message)
                if kind == RECORDED:
                    if (index := int(value)) not in spools:
                        spools[index] = stack.enter_context(closing(Spool(slots[index].dtype)))
                    spools[index].append(_sized(stream))
                elif on_progress:
                    on_progress(value)
            arrays = {
                slot.variable: _last(stream, slot, spools.get(slot.index)).astype(
                    slot.variable.dtype, copy=False
                )
                for slot in slots
                if slot.variable is not None
            }
        return Result(int(arrays[_variable(self._timestep, arrays)][0]), message[1], arrays)


def _variable(port: Port, known: Mapping[Any, Any]) -> Any:
    variable = port.group.variables[port.variable]
    if variable not in known:
        raise InputError(f"{port.group.name}.{port.variable} is not a stored variable of this network.")
    return variable


def _change(key: Port | TimedArray, values: ArrayLike, slots: Mapping[str, Slot]) -> Change:
    if isinstance(key, Port):
        names = {slot.variable: name for name, slot in slots.items()}
        return Change.to(names[_variable(key, names)], key.flatten(values))
    if (name := f"{key.name}_values") not in slots or np.shape(values) != key.values.shape:
        raise InputError(f"This network has no table {key.name} of shape {np.shape(values)}.")
    return Change.to(name, values)


def _read(stream: Any, size: int) -> bytearray:
    data = bytearray(size)
    if size and stream.readinto(data) != size:
        raise EOFError
    return data


def _sized(stream: IO[bytes]) -> bytearray:
    return _read(stream, *struct.unpack("=Q", _read(stream, 8)))


def _last(stream: IO[bytes], slot: Slot, spool: Spool | None) -> np.ndarray:
    if spool is None:
        return np.frombuffer(_sized(stream), slot.dtype)
    spool.append(_sized(stream))
    return spool.array()


def _early_end(complaint: str, status: int) -> SimulationError:
    if "bad_alloc" in complaint:
        return SimulationError("The simulation ran out of memory. Record fewer trials or neurons.")
    how = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
    return SimulationError(f"The simulation {how} before it finished. {complaint}".strip())
