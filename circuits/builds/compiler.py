"""Finding and calling the C++ compiler."""

import os
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from populations.errors import SimulationError

# Brian2's own flags for most processors. Infinities and NaN stay real, so that diverging weights can be caught.
FLAGS = ("-std=c++17", "-w", "-O3", "-ffast-math", "-fno-finite-math-only", "-march=native")
MESSAGE_LINES = 60


class CompileError(SimulationError):
    """The compiler ran, and failed."""


@dataclass(frozen=True)
class Options:
    """What the compiler and linker are given. Relative paths start at ``folder``."""

    flags: tuple[str, ...] = FLAGS  # one word each
    optional: tuple[tuple[str, ...], ...] = ()  # after ``flags``; each is left out if the compiler rejects it
    link: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()  # further .cpp and .c files
    folder: Path = Path()

    @property
    def compile_words(self) -> list[str]:
        return [*self.flags, *(word for flag in self.optional for word in flag)]


def find_compiler() -> list[str]:
    """The command named by CXX, or else the first of g++, c++ and clang++."""
    chosen = os.environ.get("CXX", "").strip()
    commands = [[chosen], shlex.split(chosen)] if chosen else [["g++"], ["c++"], ["clang++"]]
    for name, *arguments in commands:
        if path := shutil.which(name):
            return [str(Path(path).absolute()), *arguments]
    if chosen:
        raise SimulationError(
            f"The C++ compiler that CXX names, {chosen!r}, was not found. Correct or unset CXX."
        )
    raise SimulationError("No C++ compiler was found. Install g++, or name a compiler in CXX.")


def compile_file(source: Path, binary: Path, options: Options) -> list[str] | None:
    """Build ``binary``. Returns the other files that were read, or None if the compiler did not say."""
    scratch = source.parent / "scratch"
    words = [*_brian_headers(scratch), *options.compile_words, "-pipe"]
    folder = options.folder if options.folder.is_dir() else scratch
    objects = [scratch / f"{number}.o" for number in range(len(options.sources))]
    for name, target in zip(options.sources, objects, strict=True):
        # Brian2's makefile leaves .c files to the C compiler, without the flags for C++.
        for_c = ["-x", "c", "-O2", *(f"-I{each}" for each in header_folders(words))]
        given = for_c if name.endswith(".c") else words
        _call([*given, "-MD", "-MF", target.with_suffix(".d"), "-c", name, "-o", target], folder, target)
    rules = [*(each.with_suffix(".d") for each in objects), scratch / "main.d"]
    trace = _call(
        [*words, "-MD", "-MF", rules[-1], source, *objects, "-o", binary, "-Wl,-t", *options.link],
        folder,
        binary,
    )
    known = all(rule.exists() for rule in rules)
    read = [name for rule in rules if known for name in _prerequisites(rule)]
    # Linkers print a path, archive(member) or -lname (path). Flags may name files too, as in @file.
    named = [piece for line in trace.splitlines() for piece in (line, *re.split("[()]", line))]
    named += [piece for word in (*options.compile_words, *options.link) for piece in re.split("[,=@]", word)]
    read += [name for name in named if os.path.isfile(folder / name)]  # noqa: PTH113 - too long a name is no error
    shutil.rmtree(scratch)
    return sorted({name for name in read if not Path(name).is_relative_to(source.parent)}) if known else None


def rejected_flags(options: Options) -> list[tuple[str, ...]]:
    """The optional flags with which an empty program does not compile, which is Brian2's test."""
    with TemporaryDirectory() as scratch:
        source, target = Path(scratch, "empty.cpp"), Path(scratch, "empty.o")
        source.write_text("int main(int, char**) { return 0; }\n")
        folder = options.folder if options.folder.is_dir() else source.parent

        def compiles(*flags: tuple[str, ...]) -> bool:
            words = [word for flag in flags for word in flag]
            return _run([*words, "-c", source, "-o", target], folder).returncode == 0

        # A compiler that fails without any flag says nothing about them.
        if not options.optional or compiles(*options.optional) or not compiles():
            return []
        return [flag for flag in options.optional if not compiles(flag)]


def header_folders(words: list[str]) -> list[str]:
    return flag_values(words, ("-I", "-iquote", "-isystem", "-idirafter"))


def flag_values(words: list[str], flags: tuple[str, ...]) -> list[str]:
    """What follows any of these flags, in the same word or the next."""
    return [
        word.removeprefix(flag) or following
        for word, following in zip(words, [*words[1:], ""], strict=False)
        for flag in flags
        if word.startswith(flag)
    ]


def _brian_headers(scratch: Path) -> list[str]:
    package = find_spec("brian2")
    assert package and package.origin
    brian = Path(package.origin).parent
    # Brian2 copies these two headers into brianlib when it writes a project.
    headers = scratch / "brianlib"
    headers.mkdir(parents=True)
    shutil.copy(brian / "synapses" / "stdint_compat.h", headers)
    queue = brian / "synapses" / "spikequeue.h"
    shutil.copy(queue if queue.exists() else queue.with_name("cspikequeue.cpp"), headers / "spikequeue.h")
    return [f"-I{scratch}", f"-I{brian / 'devices' / 'cpp_standalone'}"]


def _run(arguments: list[str | Path], folder: Path) -> subprocess.CompletedProcess[bytes]:
    command = find_compiler()
    try:
        done = subprocess.run(
            [*command, *arguments], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True
        )
    except OSError as error:
        raise SimulationError(f"The C++ compiler {command[0]} cannot be started: {error.strerror}.") from None
    if done.returncode < 0:
        raise SimulationError(
            f"The C++ compiler {command[0]} was stopped by signal {-done.returncode}. Is memory short?"
        )
    return done


def _call(arguments: list[str | Path], folder: Path, target: Path) -> str:
    done = _run(arguments, folder)
    if done.returncode or not target.exists():
        said = (done.stderr.strip() or done.stdout.strip()).decode(errors="replace")
        said = said or f"It ended with status {done.returncode}, and gave no message."
        raise CompileError(f"The C++ compiler {done.args[0]} failed.\n{said}")
    return os.fsdecode(done.stdout)


def shortened(message: str) -> str:
    """A `CompileError`'s heading, and the lines around and after its first error."""
    heading, *lines = message.splitlines()
    fault = re.compile(r"\berror\b.*:|undefined reference|multiple definition|cannot find", re.IGNORECASE)
    first = next((number for number, line in enumerate(lines) if fault.search(line)), 0)
    start = max(0, min(first - 10, len(lines) - MESSAGE_LINES))
    shown = [line if len(line) <= 500 else f"{line[:500]} ..." for line in lines[start:][:MESSAGE_LINES]]
    left_out = [f"({len(lines) - len(shown)} more lines)"] if len(shown) < len(lines) else []
    return "\n".join([heading, *shown, *left_out])


def _prerequisites(rule: Path) -> list[str]:
    """The files in the rule that -MD writes for make."""
    first = os.fsdecode(rule.read_bytes()).replace("\\\n", " ").partition("\n")[0]
    words = re.findall(r"(?:\\[ #]|\S)+", first.partition(": ")[2])
    return [re.sub(r"\\([ #:])", r"\1", word).replace("$$", "$") for word in words]
