"""The life cycle of Brian2's global device: taken for one build, and given back as it was."""

import threading
from collections.abc import Iterator
from typing import Any, Self

from brian2 import Network, NetworkOperation, defaultclock, second
from brian2.core.base import BrianObject, BrianObjectException
from brian2.devices.device import get_device, reset_device, set_device

from circuits.builds.cache import cached_binary
from circuits.standalone.device import RecordingDevice
from circuits.standalone.preferences import build_options
from circuits.standalone.program import Program
from circuits.standalone.source import Assembly, Source
from populations.errors import InputError
from populations.muting import muted
from populations.part import Part
from populations.port import Port

_DEVICE_IN_USE = threading.RLock()


class Standalone:
    """Create Brian2 objects inside the ``with`` block, then `compile` them. ``step`` is in seconds.

    >>> with Standalone(step=0.01) as standalone:
    ...     mt = MT(direction=0, coherence=0.5)
    ...     program = standalone.compile(mt)
    >>> program.run(seed=1, steps=100)[mt.counts]
    """

    def __init__(self, step: float = 0.01) -> None:
        if not step > 0:
            raise InputError(f"The time step must be above 0 seconds, not {step}.")
        self.step = step
        self._device: RecordingDevice | None = None

    def __enter__(self) -> Self:
        _DEVICE_IN_USE.acquire()
        self._device = RecordingDevice()
        set_device(self._device, build_on_run=False)
        self._outer_step = defaultclock.dt_
        defaultclock.dt = self.step * second
        return self

    def __exit__(self, *_: object) -> None:
        try:
            # Objects that were never compiled cannot be used any more. Brian2 would warn of each one.
            for each in (reference() for reference in list(BrianObject.__instances__())):
                if getattr(each, "_clock", None) is get_device().defaultclock and each._network is None:
                    each._network = "abandoned"
            # Brian2 copies the step of the device it leaves to the one it returns to.
            defaultclock.variables["dt"].set_value(self._outer_step)
            reset_device()
        finally:
            self._device = None
            _DEVICE_IN_USE.release()

    def compile(self, *objects: Any, until: Port | None = None, progress: Port | None = None) -> Program:
        """Build parts and any other Brian2 objects into a program, or find it in the cache.

        A run stops after the first tick in which ``until`` is above 0. It reports ``progress``, or else
        its ticks.
        """
        device, self._device = self._device, None
        if device is None:
            raise InputError("Call compile once, inside the 'with Standalone()' block that made the objects.")
        # Brian2 also files synapses that have run_regularly code under their source.
        everything = list({id(each): each for each in _nested(objects)}.values())
        clock = device.defaultclock
        for each in everything:
            if isinstance(each, NetworkOperation):
                raise InputError(
                    f"{each.name} is a NetworkOperation, and Python cannot run inside a compiled network. "
                    "Write it as run_regularly code."
                )
        try:
            # A part's tables are looked up by row, so their time grid means nothing.
            with muted("brian2.input.timedarray", "TimedArray uses dt of 1. s"):
                Network(*objects, name="network").run(self.step * second, namespace={})
        except BrianObjectException as error:
            raise InputError(f"Brian2 cannot build {error._brian_objname}: {error.__cause__}") from error
        guards = [guard for each in everything if isinstance(each, Part) for guard in each.guards]
        source = _assemble(device, until, progress, [guard.port for guard in guards])
        options = build_options(device)
        binary, seconds = cached_binary(source.text, options, source.key)

        def locate() -> Any:
            # The cache may have been cleared since.
            return binary if binary.exists() else cached_binary(source.text, options, source.key)[0]

        return Program(seconds, locate, source, guards, Port(clock, "timestep"), until is not None)


def _assemble(
    device: RecordingDevice, until: Port | None, progress: Port | None, guarded: list[Port]
) -> Source:
    clock = device.defaultclock
    device.clocks.add(clock)  # it counts the steps, even if no object uses it
    assembly = Assembly(device, as_stock=False)
    for action, args in device.main_queue:
        if action == "run_network":
            assembly.loop(args[1], also=[clock.name])
            break
        if action == "seed":
            raise InputError("Pass the seed to Program.run, and not to brian2.seed.")
        if not assembly.act(action, args):
            raise InputError(f"Standalone does not support Brian2's device action {action!r}.")
    assembly.change()  # the last load also takes the values of one run

    def name(port: Port | None) -> str | None:
        return assembly.names[port.group.variables[port.variable]] if port else None

    return assembly.source(
        "piped.cpp.j2",
        clock=assembly.clocks[clock.name],
        until=name(until),
        progress=name(progress),
        guarded=list(map(name, guarded)),
    )


def _nested(objects: Any) -> Iterator[Any]:
    for each in objects:
        yield each
        yield from _nested(each.contained_objects)
