"""The arrays of a program: how C++ declares each, and the slot through which Python reaches it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2.codegen.generators.cpp_generator import c_data_type

from circuits.standalone.device import RecordingDevice
from circuits.standalone.spiking import is_wide_flag
from circuits.standalone.wiring import FixedWiring

LARGEST_STATIC = 2**24  # bytes; a linker takes only 2 GB of static arrays


@dataclass(frozen=True)
class Slot:
    index: int
    name: str
    dtype: np.dtype
    declaration: str
    entry: str  # in the program's table of slots
    variable: Any  # Brian2's, whose last values the program returns; or None


def array_names(device: RecordingDevice) -> dict[Any, str]:
    """Each variable's name in C++, in an order that does not depend on the names of the objects."""
    rank = {owner: place for place, owner in enumerate(dict.fromkeys(device.owners.values()))}
    ordered = sorted(device.arrays, key=lambda variable: (rank[device.owners[variable]], variable.name))
    return {variable: device.get_array_name(variable, access_data=False) for variable in ordered}


def connection_lists(device: RecordingDevice) -> list[Any]:
    """The arrays of indices that `Synapses.connect` was given. Their length is not compiled in."""
    creators = [each.creator for each in device.connections]
    listed = [each for each in creators if each.template_name == "synapses_create_array"]
    return [each.variables[side] for each in listed for side in ("sources", "targets")]


class Storage:
    """The slots, by name. ``streamed`` names the recordings that no code reads back."""

    def __init__(
        self, device: RecordingDevice, wirings: Iterable[FixedWiring], streamed: Collection[str]
    ) -> None:
        fixed = {
            variable: each.pre.size
            for each in wirings
            if each.fixed
            for variable in each.connection.registered
        }
        growing = {*device.dynamic_arrays, *connection_lists(device)}
        self.slots: dict[str, Slot] = {}
        for variable, name in array_names(device).items():
            dtype = np.dtype(np.int64 if is_wide_flag(variable) else variable.dtype)
            element = _element(dtype)
            if variable in fixed:
                declaration = f"alignas(64) FixedVector<{element}, {fixed[variable]}> {name};"
                self._add(
                    name, dtype, declaration, f"{name}.values, reach_fixed, {fixed[variable]}", variable
                )
            elif name in streamed or variable in device.dynamic_arrays_2d:
                kind = "GrowingRows" if variable in device.dynamic_arrays_2d else "Recording"
                declaration = f"{kind}<{element}> {name}{{{{{len(self.slots)}, {int(name in streamed)}}}}};"
                self._add(name, dtype, declaration, f"&{name}, reach_buffer, 0", variable)
            elif variable in growing:
                declaration = f"std::vector<{element}> {name};"
                self._add(name, dtype, declaration, f"&{name}, reach_vector<{element}>, 0", variable)
            else:
                self.add_fixed(name, dtype, variable.size, variable)

    def add_fixed(self, name: str, dtype: np.dtype, size: int, variable: Any = None) -> None:
        element = _element(dtype)
        if size * dtype.itemsize > LARGEST_STATIC:
            declaration = f"{element}* const {name} = zeros<{element}>({size});"
        else:
            declaration = f"{'alignas(64) ' * (size >= 8)}{element} {name}[{max(size, 1)}];"
        self._add(
            name,
            dtype,
            f"{declaration} const int _num_{name} = {size};",
            f"{name}, reach_fixed, {size}",
            variable,
        )

    def _add(self, name: str, dtype: np.dtype, declaration: str, reach: str, variable: Any) -> None:
        entry = f"{{{reach}, {dtype.itemsize}, {int(variable is not None)}}}"
        self.slots[name] = Slot(len(self.slots), name, dtype, declaration, entry, variable)


def _element(dtype: np.dtype) -> str:
    # std::vector<bool> has no array of bools inside it.
    return "char" if dtype.kind == "b" else c_data_type(dtype)
