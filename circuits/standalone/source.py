"""Join Brian2's generated code into one C++ file with no parameter value in it.

One file compiles far sooner than Brian2's dozens, and lets the compiler inline the whole tick.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
from brian2 import BinomialFunction, prefs
from jinja2 import Environment, PackageLoader

from circuits.standalone.changes import Change, as_change
from circuits.standalone.device import RecordingDevice
from circuits.standalone.functions import ENTRY, OWN, Rewriter, loops_over_exp
from circuits.standalone.storage import Slot, Storage, array_names, connection_lists
from circuits.standalone.wiring import Pathway, known_wirings

ADDED = re.compile(r"\w+\.add\(&(\w+), (?:_run_(\w+)|NULL)\);")
WORD = re.compile(r"\b(_ptr|_num_|_namespace)?(\w+)")
# Local variables that Brian2 names after an object that it has numbered.
AUTOMATIC = re.compile(r"\b_\w*(group|synapses|spatialneuron)\w*")
RECORDS = re.compile(r"(\w+)(?:\.push_back\(|\.size\(\)|\.resize\(_new_size, |\(_new_size-1, )")
MONITORS = ("spikemonitor", "statemonitor", "ratemonitor")
# Brian2 includes these everywhere, and they are slow to compile.
ON_DEMAND = {
    "<iostream>": r"\b(cout|cerr|clog)\b",
    "<fstream>": "fstream",
    "<chrono>": "chrono::",
    "<map>": r"\bmap\s*<",
    "<random>": r"mt19937|_distribution|random_device|_engine|seed_seq",
}
TEMPLATES = Environment(loader=PackageLoader("circuits.standalone", ""), trim_blocks=True, lstrip_blocks=True)


@dataclass(frozen=True)
class Source:
    """The text of a program, and the changes that its `_load` calls make.

    ``key`` is the same for programs that differ only in the names of their objects.
    """

    text: str
    key: str
    slots: dict[str, Slot]
    loads: list[list[Change]]


@dataclass(frozen=True)
class Loop:
    """The tick of one run: the names of its clocks' arrays, and each call with the place of its clock."""

    clocks: list[dict[str, Any]]
    calls: list[tuple[int, str]]


class Assembly:
    """Turns what a device has collected into statements, functions and loads.

    With ``as_stock``, each code object is compiled apart and draws from Brian2's stream, and only sizes that no
    seed changes are compiled in. ``own_code`` is the C++ that the user inserted.
    """

    def __init__(self, device: RecordingDevice, as_stock: bool, own_code: str = "") -> None:
        self.device, self.as_stock, self.own_code = device, as_stock, own_code
        self.names = array_names(device)
        self.clocks = {clock.name: self._clock(clock) for clock in device.clocks}
        self.tables = device.tables()
        self.tables |= {
            name: np.ravel(each) for name, each in device.static_arrays.items() if name in own_code
        }
        self._uniform = self._uniform_names()
        changes = (as_change(action, args, device.static_arrays) for action, args in device.main_queue)
        self._given = {each.array: each.values for each in changes if each}  # the last values of each array
        self._lists = {self.names[each]: each for each in connection_lists(device)}
        assigned = {each: self._given[name] for name, each in self._lists.items() if name in self._given}
        self.wirings = known_wirings(device.connections, assigned, any_shape=not as_stock)
        self._rewriter = Rewriter(device, self.wirings, self.uniform, self._keeps_queue, self._delays)
        self._made: dict[tuple[str, int], str] = {}
        self._functions: dict[str, tuple[str, str]] = {}  # the template and text of each
        self._includes: set[str] = set()
        self.arrays: dict[str, np.ndarray] = {}  # that are not Brian2's
        self.loops: list[Loop] = []
        self.loads = [self._first_load()]
        self.setup = ["_load(0);"]
        self._loading: str | None = self.setup[0]  # the statement of the load that may still grow

    def change(self, *changes: Change) -> None:
        if not self.setup or self.setup[-1] is not self._loading:
            self._loading = f"_load({len(self.loads)});"
            self.setup.append(self._loading)
            self.loads.append([])
        self.loads[-1] += changes

    def provide(self, name: str, values: np.ndarray) -> None:
        """Give the next statement an array."""
        self.arrays[name] = values
        self.change(Change.to(name, values))

    def act(self, action: str, args: Any) -> bool:
        """Do an entry of Brian2's main queue. Returns False unless it assigns values or runs a code object."""
        if change := as_change(action, args, self.device.static_arrays):
            if change.array in self._lists:
                self.change(Change.resize(change.array, change.values.size))
            self.change(change)
        elif action.endswith("run_code_object"):
            wiring = self.wirings.get(self.device.origins[args[0].name].owner)
            if wiring and wiring.connection.creator.name == args[0].name:
                self.change(*wiring.changes(self.names))
            else:
                self.setup.append(
                    self._call(args[0], action.removesuffix("code_object"), Counter(), apart=True)
                )
        else:
            return False
        return True

    def loop(self, lines: Sequence[str], also: Iterable[str] = ()) -> int:
        """The number of the loop for these lines of Brian2's, which ``also`` advances the named clocks."""
        added = [found.groups() for line in lines if (found := ADDED.fullmatch(line))]
        clocks = sorted({*also, *(clock for clock, _ in added)}, key=self.uniform)
        seen: Counter[str] = Counter()
        calls = [
            (clocks.index(clock), self._call(self.device.code_objects[name], "run_", seen, self.as_stock))
            for clock, name in added
            if name
        ]
        loop = Loop([self.clocks[name] for name in clocks], calls)
        if loop not in self.loops:
            self.loops.append(loop)
        return self.loops.index(loop)

    def uniform(self, text: str) -> str:
        return WORD.sub(
            lambda found: (
                self._uniform.get(found[0]) or (found[1] or "") + self._uniform.get(found[2], found[2])
            ),
            text,
        )

    def source(self, template: str, declarations: Sequence[str] = (), **more: Any) -> Source:
        device, rewriter = self.device, self._rewriter
        storage = Storage(device, self.wirings.values(), self._streamed())
        for name, values in (self.tables | self.arrays).items():
            storage.add_fixed(name, values.dtype, values.size)
        functions = [text for _, text in self._functions.values()]
        code = "\n".join([*functions, *declarations, self.own_code])
        headers = [*device.headers, *prefs["codegen.cpp.headers"]]
        foreign = bool(
            self.own_code
            or headers
            or any("brianlib/" not in each and '"' in each for each in self._includes)
        )
        includes = [name for name, sign in ON_DEMAND.items() if foreign or re.search(sign, code)]
        ours = ["runtime.h", "random.h", "rates.h", *(["pathway.h"] if rewriter.by_rows else [])]
        text = TEMPLATES.get_template(template).render(
            headers="\n".join(
                [
                    f"#define TWISTER Twister{32 if self.as_stock else 64}",
                    *((files("circuits.standalone") / each).read_text() for each in ours),
                ]
            ),
            includes=[*includes, *sorted({*self._includes, *headers})],
            synapse_classes=device.synapse_classes() if len(device.pathways) > len(rewriter.by_rows) else "",
            threads=prefs["devices.cpp_standalone.openmp_threads"],
            declarations=[
                *(slot.declaration for slot in storage.slots.values()),
                *(self.clocks[name]["declaration"] for name in sorted(self.clocks, key=self.uniform)),
                *map(self._pathway, device.pathways.values()),
                *declarations,
            ],
            slots=list(storage.slots.values()),
            functions=functions,
            loops=self.loops,
            setup=self.setup,
            **more,
        )
        # A user's own C++ may tell objects apart by name.
        return Source(text, text if foreign else self._key(text), storage.slots, self.loads)

    def _key(self, text: str) -> str:
        places: dict[str, int] = {}
        return AUTOMATIC.sub(lambda found: f"@{places.setdefault(found[0], len(places))}", self.uniform(text))

    def _call(self, code_object: Any, block: str, seen: Counter[str], apart: bool) -> str:
        """Add a code object in a namespace of its own, and return the statement that runs it.

        Brian2 generates the code anew for each run. Equal code is compiled once, but not shared within a tick.
        """
        code = self._rewriter.code(code_object, "" if block == "run_" else block)
        text = code.text
        head, entry, body = text.rpartition(ENTRY)
        if apart or loops_over_exp(text):
            text = f"{head}__attribute__((noinline)) {entry}{body}"
        elif "FOUR_LANES" in body:
            # Its values can then stay in registers, but g++ thinks it too large.
            text = f"{head}__attribute__((always_inline)) inline {entry}{body}"
        seen[text] += 1
        identity = (text, seen[text]) if code.shareable else (block + code_object.name, 0)
        if identity not in self._made:
            space = f"_{block}{re.sub(r'_codeobject.*', '', code_object.name)}_{len(self._made)}"
            self._uniform |= {
                name.replace(OWN, space): f"{name}#{len(self._made)}" for name in (OWN, *code.arrays)
            }
            self._made[identity] = space
            undefine = "".join(
                f"#undef {name}\n" for name in re.findall(r"^\s*#define\s+(\w+)", text, re.MULTILINE)
            )
            wrapped = f"namespace {space} {{\n{text.replace(OWN, space)}\n}}\n{undefine}"
            self._functions[space] = (code_object.template_name, wrapped)
            self._includes |= code.includes
        space = self._made[identity]
        for name, values in code.arrays.items():
            self.provide(name.replace(OWN, space), values)
        return f"{space}::run();"

    def _first_load(self) -> list[Change]:
        device = self.device
        made = [each[0] for each in (*device.zero_arrays, *device.arange_arrays)]
        return [
            *(
                Change.resize(self.names[each], each.size)
                for each in made
                if each in device.dynamic_arrays and each.size
            ),
            *(
                Change.to(self.names[each], start + np.arange(each.size))
                for each, _, start in device.arange_arrays
            ),
            *(Change.to(name, values) for name, values in self.tables.items()),
        ]

    def _delays(self, pathway: Pathway) -> np.ndarray | None:
        setters = (
            each
            for each in self.device.code_objects.values()
            if each.template_name.startswith("group_variable_set")
        )
        if any(pathway.delays in each.variables.values() for each in setters):
            return None
        return self._given.get(self.names[pathway.delays], np.zeros(1))

    def _keeps_queue(self, pathway: Pathway) -> bool:
        """Brian2's queue serves a user's C++, and moves the spikes on their way when the step changes."""
        step, steps, queue = self.names[pathway.step], set(), self.device.main_queue
        value = None
        for action, args in queue:
            if action == "set_by_single_value" and args[0] == step:
                value = args[2]
            elif action == "run_network":
                steps.add(value)
        return len(steps - {None}) > 1 or pathway.name in self.own_code

    def _pathway(self, pathway: Pathway) -> str:
        sources, span = self.names[pathway.sources], f"{pathway.start}, {pathway.stop}"
        if pathway.name not in self._rewriter.by_rows:
            return f"SynapticPathway {pathway.name}({sources}, {span});"
        adjacent = str(pathway.name in self._rewriter.adjacent).lower()
        return f"RowPathway {pathway.name}({sources}, {self.names[pathway.targets]}, {adjacent}, {span});"

    def _clock(self, clock: Any) -> dict[str, Any]:
        names = {each: self.names.get(clock.variables.get(each)) for each in ("t", "timestep", "dt", "times")}
        events = clock.variables["times"].size if names["times"] else 0
        members = ", ".join(each or "nullptr" for each in names.values())
        return {**names, "name": clock.name, "declaration": f"Clock {clock.name}{{{members}, {events}}};"}

    def _streamed(self) -> set[str]:
        """The arrays that a monitor only appends to, and that nothing else names."""
        appended, named = set(), set(re.findall(r"\w+", self.own_code))
        for template, text in self._functions.values():
            if template in MONITORS:
                appended |= {
                    name for name in RECORDS.findall(text) if re.search(rf"{name}\.(push_back|resize)", text)
                }
                text = RECORDS.sub("", text)
            named |= set(re.findall(r"_dynamic_array_\w+", text))
        return appended - named - {each.array for load in self.loads for each in load}

    def _uniform_names(self) -> dict[str, str]:
        device = self.device
        binomials = (
            variable.name
            for code_object in device.code_objects.values()
            for _, variable in sorted(code_object.variables.items())
            if isinstance(variable, BinomialFunction)
        )
        place = {name: number for number, name in enumerate(self.names.values())}
        names = [
            *self.names.values(),
            *(device.arrays[each] for each in self.names),
            *sorted(self.clocks, key=lambda name: place[self.clocks[name]["t"]]),
            *device.pathways,
            *(args[0].name for action, args in device.main_queue if action == "run_network"),
            *self.tables,
            *(name.removesuffix("_values") for name in self.tables),
            *binomials,
        ]
        return {name: f"#{number:06}" for number, name in enumerate(dict.fromkeys(names))}
