"""Brian2's preferences for the compiler and linker, read as its own standalone device reads them."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from brian2 import prefs

from circuits.builds.compiler import Options
from populations.errors import InputError

OLD_STANDARD = re.compile(r"--?std=(c|gnu)\+\+(98|03|0x|11|1y|14)|-ansi")
# Without one of these the program would be another, so they are never dropped.
PREPROCESSOR = ("-D", "-U", "-I", "-include", "-imacros", "-isystem", "-iquote", "-idirafter", "@")
# The word after one of these belongs to it, even if it starts with a dash.
FORWARDING = ("-Xpreprocessor", "-Xclang", "-Xassembler", "-Xlinker", "-mllvm")


def build_options(
    device: Any, sources: Iterable[str | Path] = (), folder: str | Path | None = None
) -> Options:
    """What stock standalone would give the compiler and linker for ``device``, raised to C++17.

    ``sources`` are further .cpp and .c files. Relative paths start at ``folder``, the project directory,
    which is made if need be; without one, at the working directory.
    """
    threads = prefs["devices.cpp_standalone.openmp_threads"]
    if threads < 0:
        raise InputError(f"The number of OpenMP threads cannot be negative, as {threads} is.")
    root = Path(folder or "").absolute()
    root.mkdir(parents=True, exist_ok=True)

    def asked(name: str) -> list[Any]:
        return [each for code in device.code_objects.values() for each in code.compiler_kwds.get(name, ())]

    def gathered(name: str) -> list[Any]:
        return [*getattr(device, name), *prefs[f"codegen.cpp.{name}"], *asked(name)]

    def paths(names: Iterable[str | Path]) -> list[str]:
        return list(dict.fromkeys(_as_make_expands(str(each)) for each in names))

    tested = _flags(_for_cpp17(_words(_preferred(), root)))
    flags = [
        "-std=c++17",
        "-Wno-write-strings",
        *_words(map(_macro, gathered("define_macros")), root),
        *(f"-I{each}" for each in paths(gathered("include_dirs"))),
        *_for_cpp17(_words(device.extra_compile_args, root)),
        *(word for flag in tested if flag[0].startswith(PREPROCESSOR) for word in flag),
        # In a working directory, a file that happens to be called "array" must not pass for <array>.
        "-iquote." if folder is None else "-I.",
        *(["-fopenmp"] if threads else []),
    ]
    link = [
        *(f"-L{each}" for each in paths(gathered("library_dirs"))),
        *(f"-Wl,-rpath,{root / each}" for each in paths(gathered("runtime_library_dirs"))),
        *(word for each in gathered("libraries") for word in _library(each, root)),
        *_words([*device.extra_link_args, *prefs["codegen.cpp.extra_link_args"]], root),
    ]
    return Options(
        flags=tuple(flags),
        optional=tuple(flag for flag in tested if not flag[0].startswith(PREPROCESSOR)),
        link=tuple(link),
        sources=tuple(sorted(paths([*sources, *asked("sources")]))),
        folder=root,
    )


def allows_fast_math() -> bool:
    """Whether the preferred flags let arithmetic be rearranged, as Brian2's defaults do."""
    return re.findall(r"-ffast-math|-Ofast|-fno-fast-math", str(_preferred()))[-1:] in (
        ["-ffast-math"],
        ["-Ofast"],
    )


def _preferred() -> Any:
    chosen = prefs["codegen.cpp.extra_compile_args"]
    return prefs["codegen.cpp.extra_compile_args_gcc"] if chosen is None else chosen


def _macro(macro: Any) -> str:
    match macro:
        case (name,):
            return f"-U{name}"
        case (name, None):
            return f"-D{name}"
        case (name, value):
            return f"-D{name}={value}"
    raise InputError(f"Each of define_macros must be (name, value) or (name, None), not {macro!r}.")


def _library(name: str, root: Path) -> list[str]:
    folder, stem = os.path.split(name)
    if not folder:
        return _words([f"-l{name}"], root)
    files = [f"{folder}/lib{stem}{kind}" for kind in (".dylib", ".so", ".a")]
    return [each for each in files if (root / each).exists()][:1]


def _for_cpp17(words: list[str]) -> list[str]:
    """Without the standards that are too old. An old GNU dialect becomes that of C++17."""
    return [
        "-std=gnu++17" if old else word
        for word in words
        if not (old := OLD_STANDARD.fullmatch(word)) or old[1] == "gnu"
    ]


def _flags(words: list[str]) -> list[tuple[str, ...]]:
    """Each flag with its arguments."""
    flags: list[tuple[str, ...]] = []
    for word in words:
        if flags and (not word.startswith(("-", "@")) or flags[-1][-1] in FORWARDING):
            flags[-1] += (word,)
        else:
            flags.append((word,))
    return flags


def _words(entries: Iterable[str], root: Path) -> list[str]:
    """The arguments that these become on their way through Brian2's makefile and the shell."""
    given = entries if isinstance(entries, str) else " ".join(map(str, entries))
    line = _as_make_expands(given)
    try:
        if not re.search(r"[`$]|(^|\s)~", line):
            return shlex.split(line)
        # Such as `gsl-config --libs`.
        script = f"for word in {line}; do printf '%s\\0' \"$word\"; done"
        printed = subprocess.run(script, shell=True, cwd=root, stdout=subprocess.PIPE, check=True).stdout
    except (ValueError, subprocess.CalledProcessError):
        raise InputError(f"The compiler arguments {given!r} cannot be read. Check their quotes.") from None
    return os.fsdecode(printed).split("\0")[:-1]


def _as_make_expands(text: str) -> str:
    def expand(found: re.Match[str]) -> str:
        return os.environ.get(found[1], "") if found[1] else "$" if found[0] == "$$" else "$("

    return re.sub(r"\$\$|\$\(shell |\$[({](\w+)[)}]", expand, text)
