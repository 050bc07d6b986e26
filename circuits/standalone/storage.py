"""The arrays of a program: how C++ declares each, and the slot through which Python reaches it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2.codegen.generators.cpp_generator import c_data_type

from circuits.standalone.device import RecordingDevice
from circuits.standalone.spiking import is_wide_flag
from circuits.standalone.wiring import FixedWiring


@dataclass(frozen=True)
class Slot:
    index: int
    name: str
    dtype: np.dtype
    declaration: str
    returned: bool


class Storage:
    """One slot for each Brian2 variable and each table, in the order of their names."""

    def __init__(self, device: RecordingDevice, wirings: dict[str, FixedWiring]) -> None:
        fixed = {
            variable: wiring.pre.size
            for wiring in wirings.values()
            if wiring.fixed
            for variable in wiring.synapses._registered_variables
        }
        self.slots: dict[Any, Slot] = {}
        names = {variable: device.get_array_name(variable, access_data=False) for variable in device.arrays}
        for variable, name in sorted(names.items(), key=lambda item: item[1]):
            # std::vector<bool> has no array of bools inside it.
            dtype = np.int64 if is_wide_flag(variable) else variable.dtype
            kind = c_data_type(dtype)
            element = "char" if kind == "bool" else kind
            if variable in fixed:
                declaration = f"alignas(64) FixedVector<{element}, {fixed[variable]}> {name};"
            elif variable in device.dynamic_arrays:
                declaration = f"std::vector<{element}> {name};"
            elif variable in device.dynamic_arrays_2d:
                declaration = f"GrowingRows<{element}> {name};"
            else:
                declaration = _plain(element, name, variable.size)
            self._add(variable, name, dtype, declaration, returned=True)
        self.tables = device.tables()
        for name, values in self.tables.items():
            self._add(name, name, values.dtype, _plain(c_data_type(values.dtype), name, values.size), False)

    def _add(self, key: Any, name: str, dtype: Any, declaration: str, returned: bool) -> None:
        self.slots[key] = Slot(len(self.slots), name, np.dtype(dtype), declaration, returned)


def _plain(element: str, name: str, size: int) -> str:
    aligned = "alignas(64) " if size >= 8 else ""
    return f"{aligned}{element} {name}[{max(size, 1)}]; const int _num_{name} = {size};"
