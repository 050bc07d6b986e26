"""Brian2's C++ standalone device, with every assigned value kept out of the generated code."""

import re
from typing import Any

import numpy as np
from brian2.core.functions import Function
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice


class RecordingDevice(CPPStandaloneDevice):
    """Collects what a script does, in order. `circuits.standalone.source` turns that into a program."""

    def fill_with_array(self, var: Any, arr: Any) -> None:
        values = np.array(arr, dtype=var.dtype).ravel()
        if values.size:
            self.main_queue.append(("load", (var, values)))
            # Brian2 reads constants such as dt back from this cache.
            sized = var not in self.dynamic_arrays
            self.array_cache[var] = np.broadcast_to(values, var.size).copy() if sized else None

    def tick_order(self) -> list[tuple[Any, Any]]:
        """The code objects that run in each tick, each after its clock."""
        (lines,) = (args[1] for action, args in self.main_queue if action == "run_network")
        clocks = {clock.name: clock for clock in self.clocks}
        added = re.findall(r"&(\w+), _run_(\w+)\);", "\n".join(lines))
        return [(clocks[clock], self.code_objects[name]) for clock, name in added]

    def generated_files(self) -> dict[str, str]:
        """Brian2's own C++ for each code object, by file name."""
        writer = _MemoryWriter()
        self.generate_codeobj_source(writer)
        return writer.files

    def synapse_classes(self) -> str:
        return self.code_object_class().templater.synapses_classes(None, None).h_file

    def tables(self) -> dict[str, np.ndarray]:
        """Arrays that are not state variables, such as the values of a `TimedArray`."""
        tables = dict(self.static_arrays)
        for code_object in self.code_objects.values():
            for variable in code_object.variables.values():
                if isinstance(variable, Function):
                    self._insert_func_namespace(variable, code_object, tables)
        return {name: np.ravel(tables[name]) for name in sorted(tables)}


class _MemoryWriter:
    def __init__(self) -> None:
        self.files: dict[str, str] = {}

    def write(self, name: str, text: str) -> None:
        self.files[name] = text
