"""Finding and calling the C++ compiler."""

import os
import platform
import shlex
import shutil
import subprocess
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from populations.errors import SimulationError

# Brian2's own flags. Infinities and NaN stay real, so that diverging weights can be caught.
FLAGS = ("-std=c++17", "-w", "-O3", "-ffast-math", "-fno-finite-math-only", "-march=native")


def find_compiler() -> list[str]:
    """The command named by CXX, or else the first of g++, c++ and clang++."""
    chosen = os.environ.get("CXX", "").strip()
    commands = [[chosen], shlex.split(chosen)] if chosen else [["g++"], ["c++"], ["clang++"]]
    for name, *arguments in commands:
        if path := shutil.which(name):
            return [path, *arguments]
    if chosen:
        raise SimulationError(
            f"The C++ compiler that CXX names, {chosen!r}, was not found. Correct or unset CXX."
        )
    raise SimulationError("No C++ compiler was found. Install g++, or name a compiler in CXX.")


def toolchain() -> str:
    """Everything but the source on which a binary depends. Finding it out calls no compiler."""
    command = find_compiler()
    status = Path(command[0]).stat()
    facts = [*command, status.st_size, int(status.st_mtime), *FLAGS, _processor(), version("brian2")]
    return repr([*facts, platform.system(), platform.libc_ver()])


def compile_file(source: Path, binary: Path) -> None:
    package = find_spec("brian2")
    assert package and package.origin
    brian = Path(package.origin).parent
    # Brian2 copies these two headers into brianlib when it writes a project.
    headers = source.parent / "brianlib"
    headers.mkdir()
    shutil.copy(brian / "synapses" / "stdint_compat.h", headers)
    queue = brian / "synapses" / "spikequeue.h"
    shutil.copy(queue if queue.exists() else queue.with_name("cspikequeue.cpp"), headers / "spikequeue.h")
    include = brian / "devices" / "cpp_standalone"
    command = [*find_compiler(), *FLAGS, "-pipe", f"-I{include}", source.name, "-o", binary.name]
    done = subprocess.run(command, cwd=source.parent, capture_output=True, text=True, errors="replace")
    shutil.rmtree(headers)
    if done.returncode or not binary.exists():
        errors = [line for line in done.stderr.splitlines() if "error" in line] or done.stderr.splitlines()
        raise SimulationError("\n".join([f"The C++ compiler {command[0]} failed.", *errors[:5]]))


def _processor() -> str:
    """A binary built with -march=native may not run on another kind of processor."""
    try:
        first = Path("/proc/cpuinfo").read_text().split("\n\n")[0]
    except OSError:
        return f"{platform.machine()} {platform.processor()} {platform.node()}"
    wanted = ("model name", "flags", "Features", "CPU part")
    return " ".join(line for line in first.splitlines() if line.startswith(wanted))
