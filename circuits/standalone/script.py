"""The program of an ordinary Brian2 script, and the file of values that it reads."""

import math
import re
import struct
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
from brian2 import prefs

from circuits.standalone.changes import write_load
from circuits.standalone.device import RecordingDevice
from circuits.standalone.source import ADDED, Assembly, Source

VALUES_FILE = "static_arrays/beliefloop_values"
LAST_FILE = "last_run_info.txt"  # the results are whole once it is there
APPLY_ARGUMENTS = "set_from_command_line(args);"


def assemble(device: RecordingDevice) -> Source:
    inserted = [
        args for action, args in device.main_queue if action == "insert_code" and args != APPLY_ARGUMENTS
    ]
    inserted += [line for lines in device.code_lines.values() for line in lines]
    if "_format_time" not in device.report_func:  # which is Brian2's own
        inserted.append(device.report_func)
    assembly = Assembly(device, as_stock=True, own_code="\n".join(inserted).strip())
    assembly.arrays |= {"_seed": np.zeros(2, np.int64), "_run_settings": np.zeros(3)}
    assembly.setup = []  # the first load comes before the user's own code
    procedures: dict[str, list[str]] = {}
    callers: list[list[str]] = []
    for action, args in device.main_queue:
        match action:
            case "run_network":
                _run(assembly, *args)
            case "insert_code":
                assembly.setup.append(args)
            case "seed":
                assembly.provide("_seed", np.array([args is not None, int(args or 0) % 2**63], np.int64))
                assembly.setup.append("_reseed();")
            case "start_run_func":
                callers.append([*assembly.setup, *([f"{args[0]}();"] if args[1] else [])])
                assembly.setup = []
            case "end_run_func":
                procedures[args[0]], assembly.setup = assembly.setup, callers.pop()
            case _ if not assembly.act(action, args):
                raise NotImplementedError(f"Brian2's device action {action!r} is unknown.")
    networks = dict.fromkeys(args[0].name for action, args in device.main_queue if action == "run_network")
    profiled = sorted(set(device.profiled_codeobjects))
    # Brian2 2.9 adds up seconds, and later versions durations.
    durations = any("chrono::" in device.code_objects[name].code.cpp_file for name in profiled)
    total = "std::chrono::nanoseconds" if durations else "double"
    return assembly.source(
        "script.cpp.j2",
        [
            device.report_func,
            *(f"Network {name};" for name in networks),
            *(f"{total} {name}_profiling_info{{0}};" for name in profiled),
        ],
        profiled=profiled,
        durations=durations,
        procedures=procedures,
        inserted=device.code_lines,
        stops_on_interrupt=prefs["core.stop_on_keyboard_interrupt"],
        values_file=VALUES_FILE,
        last_file=LAST_FILE,
    )


def _run(assembly: Assembly, network: Any, lines: list[str]) -> None:
    number = assembly.loop(lines)
    clocks = ", ".join(f"&{each['name']}" for each in assembly.loops[number].clocks)
    limit = assembly.device._maximum_run_time
    for line in lines:
        if found := re.fullmatch(rf"{network.name}\.run\((\S+), (\w+), (\S+)\);", line):
            settings = [found[1], found[3], math.inf if limit is None else limit]
            assembly.provide("_run_settings", np.array([float(each) for each in settings]))
            assembly.setup.append(f"_run({network.name}, _ticks_{number}, {{{clocks}}}, {found[2]});")
        elif not ADDED.fullmatch(line) and line != f"{network.name}.clear();":
            assembly.setup.append(line)


def write_values(file: IO[bytes], source: Source, device: RecordingDevice) -> None:
    """For each slot its type, the name that `run_args` uses and its result's file; then the loads."""
    tables: Mapping[str, str] = {f"{name}_values": f"{name}.values" for name in device.timed_arrays.values()}
    for name, slot in source.slots.items():
        dtype, label, result = slot.dtype, tables.get(name, ""), ""
        if (variable := slot.variable) is not None:
            dtype, result = np.dtype(variable.dtype), device.get_array_filename(variable)
            label = "" if variable.read_only else f"{device.owners[variable]}.{variable.name}"
        file.write(struct.pack("=cb", dtype.kind.encode(), dtype.itemsize))
        for text in (label.encode(), result.encode()):
            file.write(struct.pack("=q", len(text)) + text)
    file.write(struct.pack("=q", len(source.loads)))
    table, offsets = file.tell(), []
    file.write(bytes(8 * len(source.loads)))
    for load in source.loads:
        offsets.append(file.tell())
        write_load(file, load, source.slots)
    file.seek(table)
    file.write(np.array(offsets, np.int64).tobytes())
