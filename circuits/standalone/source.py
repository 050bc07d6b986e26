"""Join Brian2's generated code into one C++ file with no parameter value in it.

One file compiles far sooner than Brian2's dozens, and lets the compiler inline the whole tick.
"""

import re
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
from brian2 import NeuronGroup
from jinja2 import Template

from circuits.standalone.device import RecordingDevice
from circuits.standalone.spiking import (
    batch_noise,
    deliver_by_rows,
    has_rows,
    threshold_in_blocks,
    widen_flags,
)
from circuits.standalone.storage import Slot, Storage
from circuits.standalone.wiring import FixedWiring, known_wirings
from populations.errors import InputError
from populations.port import Port

Load = list[tuple[Slot, np.ndarray]]

INCLUDE = re.compile(r"^\s*#include\s*(\S+).*$", re.MULTILINE)
SUPPLIED = re.compile(r'"(code_objects/.*|objects\.h|synapses_classes\.h)"|<(iostream|fstream|ctime|chrono)>')
DEBUG_FUNCTION = re.compile(r"^void _debugmsg_\w+\(\)\n\{.*?^\}", re.MULTILINE | re.DOTALL)
CONSTANTS = re.compile(
    r"(?<=///// CONSTANTS ///////////\n)(.*?)(?=^\s*///// POINTERS)", re.MULTILINE | re.DOTALL
)
POINTER = re.compile(r"^\s*\w+\*\s+(__restrict\s+)?_ptr\w+ = \w+;\n", re.MULTILINE)
FIXED_LOOP_TEMPLATES = ("stateupdate", "summed_variable")
SMALLEST_VECTOR = 4


@dataclass(frozen=True)
class Source:
    """The text of a program, and the values that its `load()` calls read, in order."""

    text: str
    slots: dict[Any, Slot]
    loads: list[Load]


class _Assembly:
    def __init__(self, device: RecordingDevice) -> None:
        self.device = device
        self.wirings = known_wirings(device)
        self.storage = Storage(device, self.wirings)
        self.files = device.generated_files()
        self.includes: set[str] = set()
        self.functions: list[str] = []
        self.by_rows: set[str] = set()  # pathways
        self.loads: list[Load] = [[]]
        self.setup = ["load();"]

    def load(self, key: Any, values: np.ndarray) -> None:
        if self.setup[-1] != "load();":
            self.setup.append("load();")
            self.loads.append([])
        self.loads[-1].append((self.storage.slots[key], values))

    def call(self, code_object: Any, prefix: str = "") -> str:
        """Add a code object in a namespace of its own, and return the statement that runs it."""
        code = self.files[f"code_objects/{prefix}{code_object.name}.cpp"]
        self.includes |= {name for name in INCLUDE.findall(code) if not SUPPLIED.fullmatch(name)}
        code = DEBUG_FUNCTION.sub("", INCLUDE.sub("", code))
        # Brian2 numbers a name that is still in use, and writes these lines in the order of a set.
        code = re.sub(rf"\b_(before_|after_)?run_{code_object.name}\b", "run", code)
        code = CONSTANTS.sub(lambda found: _sorted_lines(found[0].splitlines()), code)
        pointers = _sorted_lines([found[0] for found in POINTER.finditer(code)])
        code = POINTER.sub("", code).replace("///// POINTERS ////////////", pointers)
        wiring: FixedWiring | None = self.wirings.get(code_object.owner.name)
        if wiring and code_object.template_name in FIXED_LOOP_TEMPLATES:
            code = wiring.specialise(code)
        if code_object.template_name == "stateupdate" and isinstance(code_object.owner, NeuronGroup):
            code = self._with_batched_noise(code, code_object)
        if code_object.template_name == "threshold":
            code = threshold_in_blocks(code, len(code_object.owner))
        code = widen_flags(code)
        if wiring and code_object.template_name == "synapses":
            code = self._with_rows(code, wiring)
        if _loops_over_exp(code):
            # Inside the whole tick, g++ unrolls such a loop and loses its vector exp.
            code = code.replace("void run()", "__attribute__((noinline)) void run()")
        space = f"{prefix}{re.sub(r'_codeobject.*', '', code_object.name)}_{len(self.functions)}"
        undefine = "".join(
            f"#undef {name}\n" for name in re.findall(r"^\s*#define\s+(\w+)", code, re.MULTILINE)
        )
        body = "\n".join(line for line in code.splitlines() if line.strip())
        self.functions.append(f"namespace {space} {{\n{body}\n}}\n{undefine}")
        return f"{space}::run();"

    @staticmethod
    def _with_batched_noise(code: str, code_object: Any) -> str:
        integrates = code_object.name.startswith(f"{code_object.owner.name}_stateupdater")
        return batch_noise(code, len(code_object.owner)) if integrates else code

    def _with_rows(self, code: str, wiring: FixedWiring) -> str:
        for path in wiring.synapses._pathways:
            fits = (
                f" {path.name}.peek()" in code and path.prepost == "pre" and has_rows(wiring.pre, wiring.post)
            )
            if fits and (rewritten := deliver_by_rows(code, wiring.synapses)):
                self.by_rows.add(path.name)
                return rewritten
        return code

    def pathway(self, synapses: Any, path: Any) -> str:
        """The declaration of a spike queue."""
        kind, arrays = "SynapticPathway", [path.synapse_sources]
        if path.name in self.by_rows:
            kind, arrays = "RowPathway", [*arrays, synapses.variables["_synaptic_post"]]
        names = ", ".join(self.device.dynamic_arrays[each] for each in arrays)
        return f"{kind} {path.name}({names}, {path.source.start}, {path.source.stop});"

    def clock(self, clock: Any) -> dict[str, str | None]:
        return {name: self.name(Port(clock, name)) for name in ("t", "dt", "timestep")}

    def replay(self) -> None:
        """Turn what the script did before its run into set-up statements."""
        for name, values in self.storage.tables.items():
            self.load(name, values)
        for variable, _, start in self.device.arange_arrays:
            self.load(variable, start + np.arange(variable.size))
        creators = {wiring.creator: wiring for wiring in self.wirings.values()}
        for action, args in self.device.main_queue:
            if action == "run_network":
                break
            if action == "load":
                self.load(*args)
            elif action == "run_code_object" and args[0].name in creators:
                for variable, values in creators[args[0].name].initial_values().items():
                    self.load(variable, values)
            else:
                self.setup.append(self._statement(action, args))
        # The last load also takes the values of one run.
        if self.setup[-1] != "load();":
            self.setup.append("load();")
            self.loads.append([])

    def _statement(self, action: str, args: Any) -> str:
        match action:
            case "run_code_object":
                return self.call(args[0])
            case "before_run_code_object":
                return self.call(args[0], "before_run_")
            case "set_by_single_value":
                return "{}[{}] = {};".format(*args)
            case "set_array_by_array":
                return "for (int k = 0; k < _num_{1}; k++) {0}[{1}[k]] = {2}[k];".format(*args)
            case "resize_array":
                return "{}.resize({});".format(*args)
            case "seed":
                raise InputError("Pass the seed to Program.run; brian2.seed would be compiled in.")
        raise InputError(f"Standalone does not support Brian2's device action {action!r}.")

    def name(self, port: Port | None) -> str | None:
        return self.storage.slots[port.group.variables[port.variable]].name if port else None


def _loops_over_exp(code: str) -> bool:
    body = code.rpartition("void run()")[2]
    size = re.search(r"\bN = (\d+);", body)
    return "exp(" in body and size is not None and int(size[1]) >= SMALLEST_VECTOR


def _sorted_lines(lines: list[str]) -> str:
    return "\n".join(sorted(line.strip() for line in lines)) + "\n"


def assemble(
    device: RecordingDevice,
    clock: Any,
    synapses: list[Any],
    *,
    until: Port | None,
    progress: Port | None,
    guarded: list[Port],
) -> Source:
    assembly = _Assembly(device)
    assembly.replay()
    order = device.tick_order()
    slower = list(dict.fromkeys(each for each, _ in order if each is not clock))
    tick = [
        ("" if each is clock else f"if (due_{slower.index(each)}) ") + assembly.call(code_object)
        for each, code_object in order
    ]
    pathways = [assembly.pathway(each, path) for each in synapses for path in each._pathways]
    batches = any("_normal_batches" in each for each in assembly.functions)
    folder = files("circuits.standalone")
    text = Template((folder / "main.cpp.j2").read_text(), trim_blocks=True, lstrip_blocks=True).render(
        runtime=(folder / "runtime.h").read_text(),
        spiking=(folder / "spiking.h").read_text() if batches or assembly.by_rows else "",
        includes=sorted(assembly.includes),
        synapse_classes=device.synapse_classes() if len(pathways) > len(assembly.by_rows) else "",
        pathways=sorted(pathways),
        slots=list(assembly.storage.slots.values()),
        functions=assembly.functions,
        setup=assembly.setup,
        tick=tick,
        clock=assembly.clock(clock),
        slower=[assembly.clock(each) for each in slower],
        until=assembly.name(until),
        progress=assembly.name(progress),
        guarded=[assembly.name(port) for port in guarded],
    )
    return Source(text, assembly.storage.slots, assembly.loads)
