"""What identifies the compiler and the processor. Finding it out runs no compiler."""

import os
import platform
import re
import shutil
from contextlib import suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from circuits.builds.compiler import find_compiler

HEADER_VARIABLES = ("CPATH", "CPLUS_INCLUDE_PATH", "C_INCLUDE_PATH")
# Wrappers take the real compiler from these.
COMPILER_VARIABLES = ("CCACHE_COMPILER", "CCACHE_CC", "OMPI_CXX", "MPICH_CXX", "I_MPI_CXX")
VARIABLES = (
    *HEADER_VARIABLES,
    *COMPILER_VARIABLES,
    *("LIBRARY_PATH", "LD_RUN_PATH", "COMPILER_PATH", "GCC_EXEC_PREFIX", "CCC_OVERRIDE_OPTIONS"),
    *("SDKROOT", "DEVELOPER_DIR", "MACOSX_DEPLOYMENT_TARGET", "NIX_CFLAGS_COMPILE", "NIX_LDFLAGS"),
    *("CCACHE_PATH", "PE_ENV", "CRAY_CPU_TARGET"),
)
# Under a compiler's name, these call the next program of that name on the PATH.
MASQUERADERS = ("ccache", "sccache", "distcc", "icecc", "colorgcc")
COMPILER_NAME = re.compile(r"(.*\+\+|.*cc|.*cxx|.*clang|icp[cx]|s?ccache)(-[\w.]+)?", re.IGNORECASE)
CPUINFO = Path("/proc/cpuinfo")
CPU_MODEL = ("vendor_id", "cpu family", "model", "model name", "cpu implementer", "cpu part", "cpu", "uarch")
CPU_ABILITIES = ("flags", "features", "facilities", "isa")


def toolchain() -> str:
    """Everything but the source, the options and the files that they name on which a binary depends."""
    command = find_compiler()
    variables = {name: os.environ[name] for name in VARIABLES if name in os.environ}
    programs: dict[str, tuple[int, int]] = {}
    for name in (*command, *(variables[each] for each in COMPILER_VARIABLES if each in variables)):
        _follow(shutil.which(name), programs)
    system = [platform.system(), platform.machine(), platform.libc_ver()]
    return repr([command, programs, variables, _processor(), version("brian2"), system])


def _follow(path: str | None, programs: dict[str, tuple[int, int]]) -> None:
    """Note the size and date of this program, and of the compilers that it may call."""
    if path is None or (real := os.path.realpath(path)) in programs:
        return
    status = Path(real).stat()
    programs[real] = status.st_size, status.st_mtime_ns
    words = _script_words(real)
    if words or Path(real).name in MASQUERADERS:
        for folder in (*os.environ.get("CCACHE_PATH", "").split(os.pathsep), *os.get_exec_path()):
            _follow(shutil.which(Path(path).name, path=folder), programs)
    for word in words:
        if COMPILER_NAME.fullmatch(Path(word).name):
            _follow(shutil.which(word), programs)
            _follow(shutil.which(Path(word).name, path=Path(real).parent), programs)


def _script_words(path: str) -> list[str]:
    """The words of a script, with the environment's variables filled in. A binary has none."""
    with suppress(OSError), Path(path).open("rb") as file:
        if file.read(2) == b"#!":
            text = re.sub(r"\$\{(\w+):?[-=]([^}]*)\}", r"${\1} \2", os.fsdecode(file.read()))
            text = os.path.expandvars(text)
            return [*re.findall(r"[\w.+/@-]+", text), *re.findall(r"""["']([^"'\n\0]+)["']""", text)]
    return []


def _processor() -> list[str]:
    """A binary built with -march=native may not run on another kind of processor."""
    with suppress(OSError):
        lines = set(CPUINFO.read_text().splitlines())
        wanted = [each for each in lines if each.split(":")[0].strip().lower() in CPU_MODEL + CPU_ABILITIES]
        if wanted:
            return sorted(wanted)
    # NumPy asks the processor itself, but not about everything, so the host's name counts too.
    return [platform.processor(), platform.node(), *_abilities()]


def _abilities() -> list[str]:
    for package in ("numpy._core", "numpy.core"):
        with suppress(ImportError, AttributeError):
            found = import_module(f"{package}._multiarray_umath").__cpu_features__
            return sorted(name for name, present in found.items() if present)
    return []
