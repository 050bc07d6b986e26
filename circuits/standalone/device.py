"""Brian2's C++ standalone device, which also notes what `circuits.standalone.source` needs to know.

Brian2 holds weak references to a script's objects, and some are gone by the time of the build.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2.core.functions import Function
from brian2.devices.cpp_standalone.codeobject import CPPStandaloneCodeObject
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice

from circuits.standalone.constants import LiftingGenerator
from circuits.standalone.wiring import Connection, Pathway


class CodeObject(CPPStandaloneCodeObject):
    generator_class = LiftingGenerator


@dataclass(frozen=True)
class Origin:
    """Whose code a code object is."""

    owner: str
    integrates: bool  # the differential equations of a group


class RecordingDevice(CPPStandaloneDevice):
    """Collects what a script does, in order."""

    def __init__(self) -> None:
        super().__init__()
        self.owners: dict[Any, str] = {}  # by variable
        self.origins: dict[str, Origin] = {}  # by code object
        self.connections: list[Connection] = []
        self.pathways: dict[str, Pathway] = {}

    def add_array(self, var: Any) -> None:
        super().add_array(var)
        self.owners[var] = var.owner.name

    def fill_with_array(self, var: Any, arr: Any) -> None:
        super().fill_with_array(var, np.ravel(arr))

    def code_object_class(self, codeobj_class: Any = None, fallback_pref: Any = None) -> Any:
        return codeobj_class or CodeObject

    def code_object(
        self,
        owner: Any,
        name: str,
        abstract_code: Any,
        variables: Any,
        template_name: str,
        *more: Any,
        **options: Any,
    ) -> Any:
        # The generator adds its constants to the variables, which a caller may use again.
        made = super().code_object(
            owner, name, abstract_code, dict(variables), template_name, *more, **options
        )
        self.origins[made.name] = Origin(owner.name, name.startswith(f"{owner.name}_stateupdater"))
        if template_name.startswith("synapses_create"):
            self.connections.append(Connection.of(owner, made))
        elif template_name == "synapses_push_spikes":
            self.pathways[owner.name] = Pathway.of(owner)
        return made

    def generated_files(self) -> dict[str, str]:
        """Brian2's own C++ for each code object, by file name."""
        writer = _MemoryWriter()
        self.generate_codeobj_source(writer)
        return writer.files

    def synapse_classes(self) -> str:
        return self.code_object_class().templater.synapses_classes(None, None).h_file

    def tables(self) -> dict[str, np.ndarray]:
        """The arrays that functions read, such as the values of a `TimedArray`."""
        tables: dict[str, np.ndarray] = {}
        for code_object in self.code_objects.values():
            for name in sorted(code_object.variables):
                if isinstance(variable := code_object.variables[name], Function):
                    self._insert_func_namespace(variable, code_object, tables)
        return {name: np.ravel(values) for name, values in tables.items()}


class _MemoryWriter:
    def __init__(self) -> None:
        self.files: dict[str, str] = {}

    def write(self, name: str, text: str) -> None:
        self.files[name] = text
