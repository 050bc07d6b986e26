"""One of Brian2's code objects as a function of our one file, after every fast path that fits it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2 import BinomialFunction, TimedArray
from brian2.core.functions import DEFAULT_FUNCTIONS, Function
from brian2.core.variables import ArrayVariable, Constant

from circuits.standalone.binomial import from_tables
from circuits.standalone.constants import LIFTED
from circuits.standalone.device import CodeObject, RecordingDevice
from circuits.standalone.preferences import allows_fast_math
from circuits.standalone.rates import tighten
from circuits.standalone.spiking import (
    DELIVERY,
    batch_noise,
    deliver_by_rows,
    exprel_in_vectors,
    has_rows,
    is_wide_flag,
    refractory_in_vectors,
    threshold_in_blocks,
    widen_flags,
)
from circuits.standalone.threads import POINTER, fewest_units, share_loop, without_threads
from circuits.standalone.wiring import FixedWiring, Pathway

INCLUDE = re.compile(r"^\s*#include\s*([<\"].*?[>\"]).*$", re.MULTILINE)
SUPPLIED = re.compile(r'"(code_objects/.*|objects\.h|synapses_classes\.h)"|<(iostream|fstream|ctime|chrono)>')
DEBUG_FUNCTION = re.compile(r"^void _debugmsg_\w+\(\)\n\{.*?^\}", re.MULTILINE | re.DOTALL)
CONSTANTS = re.compile(
    r"(?<=///// CONSTANTS ///////////\n)(.*?)(?=^\s*///// POINTERS)", re.MULTILINE | re.DOTALL
)
DECLARED = re.compile(r"(\w+) =")
# Brian2 gives every code object its templates for % and //, which are slow to parse.
DIVISIONS = re.compile(
    r"template < typename T1, typename T2 > struct _higher_type;.*?(?=#ifdef _MSC_VER\s+#define _brian_pow)",
    re.DOTALL,
)
DIVIDES = re.compile("_brian_mod|_brian_floordiv|_higher_type")
# The fast paths declare these, and Brian2 calls the new value of a variable x "_x".
OUR_LOCALS = re.compile(r"\b_(b|k|row|targets?|normals|first|used|sums|exp\d+|pre|post)\b")
ENTRY = "void run()"
OWN = "_own_arrays"  # stands for the function's name in the names of its arrays
FIXED_LOOP_TEMPLATES = ("stateupdate", "summed_variable")
SMALLEST_VECTOR = 4


@dataclass(frozen=True)
class Code:
    """``arrays`` hold the numbers that were taken out of ``text``. ``shareable`` code keeps no state."""

    text: str
    arrays: dict[str, np.ndarray]
    includes: set[str]
    shareable: bool


class Rewriter:
    """``uniform`` gives a line with the objects' names made uniform.

    ``keeps_queue`` says which pathways to leave alone, and ``delays`` gives theirs, unless code computes them.
    """

    def __init__(
        self,
        device: RecordingDevice,
        wirings: Mapping[str, FixedWiring],
        uniform: Callable[[str], str],
        keeps_queue: Callable[[Pathway], bool],
        delays: Callable[[Pathway], np.ndarray | None],
    ) -> None:
        self.device, self.wirings, self.uniform = device, wirings, uniform
        self.files = device.generated_files()
        odd = {
            name
            for text in self.files.values()
            if not DELIVERY.search(without_threads(text))
            for name in re.findall(r"(\w+)\.peek\(\)", text)
        }
        self.by_rows = {
            name for name, each in device.pathways.items() if name not in odd and not keeps_queue(each)
        }
        self.adjacent = {
            name
            for name in self.by_rows
            if (wiring := wirings.get(device.pathways[name].synapses))
            and device.pathways[name].forward
            and (known := delays(device.pathways[name])) is not None
            and has_rows(wiring.pre, wiring.post, known)
        }

    def code(self, code_object: Any, block: str) -> Code:
        text = self.files[f"code_objects/{block}{code_object.name}.cpp"]
        includes = {name for name in INCLUDE.findall(text) if not SUPPLIED.fullmatch(name)}
        text = DEBUG_FUNCTION.sub("", INCLUDE.sub("", text))
        if not DIVIDES.search(shorter := DIVISIONS.sub("", text)):
            text = shorter
        text = re.sub(rf"\b_(before_|after_)?run_{code_object.name}\b", "run", text)
        text, arrays = self._without_values(text, code_object)
        variables = code_object.variables.values()
        flags = [
            self.device.arrays[each]
            for each in variables
            if isinstance(each, ArrayVariable) and is_wide_flag(each)
        ]
        text = widen_flags(text, flags)
        if isinstance(code_object, CodeObject):
            text = self._faster(text, code_object)
        if any(isinstance(each, BinomialFunction) for each in variables):
            text, tables = from_tables(text, OWN)
            arrays |= tables
        functions = [each for each in variables if isinstance(each, Function)]
        shareable = isinstance(code_object, CodeObject) and all(
            isinstance(each, TimedArray | BinomialFunction)
            or any(each is known for known in DEFAULT_FUNCTIONS.values())
            for each in functions
        )
        return Code(
            "\n".join(line for line in text.splitlines() if line.strip()), arrays, includes, shareable
        )

    def _without_values(self, text: str, code_object: Any) -> tuple[str, dict[str, np.ndarray]]:
        """Brian2 declares all that the code might use, with values, and in the order of a set."""
        if not (found := CONSTANTS.search(text)):
            return text, {}
        constants, pointers = found[0].splitlines(), [each[0] for each in POINTER.finditer(text)]
        text = POINTER.sub("", text.replace(found[0], "%CONSTANTS%\n"))
        if code_object.template_name == "synapses_create_array":
            for side in ("sources", "targets"):
                name = self.device.arrays[code_object.variables[side]]
                pointers = [re.sub(rf"= {name};", f"= {name}.data();", each) for each in pointers]
                constants = [
                    re.sub(rf"\b_num{side} = .*", f"_num{side} = {name}.size();", each) for each in constants
                ]
        text = text.replace("///// POINTERS ////////////", "\n".join(self._used(pointers, text)))
        lines = []
        values: list[float] = []
        for line in self._used(constants, text):
            declared, _, _ = line.partition(" =")
            if (name := declared.split()[-1]).startswith(LIFTED):
                line = f"{declared} = {OWN}_numbers[{len(values)}];"
                values.append(code_object.variables[name].value)
            lines.append(line)
        arrays = {f"{OWN}_numbers": np.array(values, float)} if values else {}
        return text.replace("%CONSTANTS%", "\n".join(lines)), arrays

    def _used(self, declarations: list[str], text: str) -> list[str]:
        words = set(re.findall(r"\w+", text))
        used = (
            line.strip() for line in declarations if (found := DECLARED.search(line)) and found[1] in words
        )
        return sorted(used, key=self.uniform)

    def _faster(self, text: str, code_object: Any) -> str:
        origin, template = self.device.origins[code_object.name], code_object.template_name
        size = code_object.variables.get("N")
        units = size.value if isinstance(size, Constant) else 0
        wiring = self.wirings.get(origin.owner)
        peeked = re.search(r"(\w+)\.peek\(\)", text)
        queue = peeked[1] if peeked else origin.owner if template == "synapses_push_spikes" else None
        if template == "stateupdate":
            threaded = units >= fewest_units(text) or not (units or (wiring and wiring.fixed))
        else:
            threaded = template == "spatialstateupdate" or (queue is not None and queue not in self.by_rows)
        if not threaded:
            text = without_threads(text)
        # The user's own functions stand before the entry.
        head, entry, body = text.rpartition(ENTRY)
        if template in ("stateupdate", "synapses"):
            body = OUR_LOCALS.sub(r"_new\g<0>_", body)
        if wiring and template in FIXED_LOOP_TEMPLATES:
            body = wiring.specialise(body)
        if template == "stateupdate" and origin.integrates:
            body = refractory_in_vectors(batch_noise(body, units))
        if template == "stateupdate":
            body = share_loop(body)
        if template == "threshold":
            body = threshold_in_blocks(body, units)
        if peeked and queue in self.by_rows:
            targets = f"_ptr{self.device.arrays[self.device.pathways[peeked[1]].targets]}"
            body = deliver_by_rows(body, targets, queue in self.adjacent)
        text = exprel_in_vectors(head) + entry + body
        return tighten(text) if template in FIXED_LOOP_TEMPLATES and allows_fast_math() else text


def loops_over_exp(text: str) -> bool:
    """Inside the whole tick, g++ unrolls such a loop and loses its vector exp."""
    body = text.rpartition(ENTRY)[2]
    size = re.search(r"\bN = (\d+);", body)
    return (
        "exp(" in body and "FOUR_LANES" not in body and size is not None and int(size[1]) >= SMALLEST_VECTOR
    )
