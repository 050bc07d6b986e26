"""Compiled networks and other slow results, kept by the hash of all that they depend on."""

import os
import re
import shlex
import shutil
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from hashlib import sha256
from pathlib import Path

from platformdirs import user_cache_path

from circuits.builds.compiler import CompileError, Options, compile_file, rejected_flags, shortened
from circuits.builds.inputs import inputs_state, record_inputs
from circuits.builds.locks import hold, locked, unheld
from circuits.builds.toolchain import toolchain
from populations.errors import InputError, SimulationError

# Only names of this form are ever deleted, whatever folder BELIEFLOOP_CACHE names.
ENTRY = re.compile(r"[a-z]+(-[0-9a-f]{24}){1,2}")
# These take seconds to make again. Other kinds, such as trained networks, may take hours.
QUICK_KINDS = ("network-", "failed-", "rejected-")
DEFAULT_LIMIT = "1 GB"


@dataclass(frozen=True)
class Entry:
    name: str
    bytes: int
    used: float  # seconds since the epoch


def cache_folder() -> Path:
    return Path(os.environ.get("BELIEFLOOP_CACHE") or user_cache_path("beliefloop")).expanduser().absolute()


def cache_limit() -> int:
    """In bytes."""
    text = os.environ.get("BELIEFLOOP_CACHE_LIMIT", "").strip() or DEFAULT_LIMIT
    found = re.fullmatch(r"(\d{1,15}(?:\.\d*)?|\.\d+) *(?:B|([KMGT])(I?)B?)", text.upper())
    if not found:
        raise InputError(
            f"BELIEFLOOP_CACHE_LIMIT must be a size with its unit, such as 500MB or 2GB, not {text!r}."
        )
    return round(float(found[1]) * (1024 if found[3] else 1000) ** " KMGT".index(found[2] or " "))


def cached_file(
    kind: str,
    recipe: str,
    make: Callable[[Path], str | None],
    state: Callable[[Path], str | None] | None = None,
) -> tuple[Path, float]:
    """The file that ``make`` writes for this ``recipe``, and the seconds spent making it (0 if it was there).

    An entry appears whole or not at all, one process makes it while others wait, and a damaged one is
    made again. ``kind`` is one lower-case word.

    What depends on more than its recipe has an entry for each state of the rest. ``make`` then returns that
    state as 24 hex digits, and an entry is used only while ``state`` gives the same for its folder.
    """
    limit, stem = cache_limit(), _stem(kind, recipe)
    try:
        if file := _find(stem, kind, state):
            return file, 0.0
        stem.parent.mkdir(parents=True, exist_ok=True)
        with locked(stem):
            if file := _find(stem, kind, state):
                return file, 0.0
            started = time.perf_counter()
            file = _make_entry(stem, kind, make, stateful=state is not None) / kind
            seconds = time.perf_counter() - started
        _trim(limit, spared=file.parent)
    except OSError as error:
        raise SimulationError(
            f"Cannot write to the build cache {stem.parent}: {error.strerror}. "
            "Make room, or name another folder in BELIEFLOOP_CACHE."
        ) from None
    return file, seconds


def cached_binary(source: str, options: Options, key: str | None = None) -> tuple[Path, float]:
    """The program of this ``source``, and the seconds spent compiling it (0 if it was there).

    ``key`` stands in for the source in the recipe. Flags are tested only once a compile has failed, and
    those that the compiler rejects are remembered.
    """
    tools = toolchain()

    def make(binary: Path) -> str:
        path = binary.with_name("network.cpp")
        path.write_text(source, encoding="utf-8")
        return record_inputs(path, compile_file(path, binary, options), options)

    rejected = [each for each in options.optional if _find(_stem("rejected", f"{tools}{each}"), "rejected")]
    while True:
        options = _without(rejected, options)
        # The folder matters only through the files in it, which are the entry's state.
        recipe = f"{tools}{replace(options, folder=Path())}{source if key is None else key}"
        try:
            return cached_file("network", recipe, make, partial(inputs_state, options=options))
        except CompileError as error:
            if not (rejected := rejected_flags(options)):
                raise _explained(str(error), source) from None
        for each in rejected:
            cached_file("rejected", f"{tools}{each}", Path.touch)


def entries() -> list[Entry]:
    """What the cache holds, the last used first."""
    found = []
    for path in cache_folder().glob("*"):
        if ENTRY.fullmatch(path.name):
            with suppress(OSError):  # another process may be deleting it
                size = sum(file.stat().st_size for file in path.iterdir())
                found.append(Entry(path.name, size, path.stat().st_mtime))
    return sorted(found, key=lambda entry: -entry.used)


def usage() -> str:
    held, limit = entries(), cache_limit()
    megabytes = sum(entry.bytes for entry in held) / 1e6
    return f"{len(held)} entries, {megabytes:.1f} MB of at most {limit / 1e6:.12g} MB, in {cache_folder()}"


def clear() -> None:
    """Delete every entry that is not being made right now."""
    _sweep("", ".partial", ".lock")


def _without(rejected: list[tuple[str, ...]], options: Options) -> Options:
    for flag in rejected:
        warnings.warn(
            f"The C++ compiler rejects the flag {shlex.join(flag)}, so it is left out.", stacklevel=1
        )
    return replace(options, optional=tuple(each for each in options.optional if each not in rejected))


def _explained(message: str, source: str) -> CompileError:
    """Keep the source of a failed build, and point the compiler's message to it."""
    workspace = re.escape(str(cache_folder())) + r"/network-\w+\.partial/[\d-]+/"
    message = re.sub(workspace, "", message)

    def keep(log: Path) -> None:
        log.with_name("network.cpp").write_text(source, encoding="utf-8")
        log.write_text(message, encoding="utf-8")

    log, _ = cached_file("failed", message + source, keep)
    return CompileError(
        f"{shortened(message)}\nThe source is kept in {log.with_name('network.cpp')}, "
        "with the whole message beside it."
    )


def _stem(kind: str, recipe: str) -> Path:
    return cache_folder() / f"{kind}-{sha256(recipe.encode()).hexdigest()[:24]}"


def _find(stem: Path, kind: str, state: Callable[[Path], str | None] | None = None) -> Path | None:
    for entry in stem.parent.glob(f"{stem.name}-*") if state else [stem]:
        if state is None or entry.name == f"{stem.name}-{state(entry)}":
            hold(entry / "sha256")
            if _is_sound(entry / kind):
                with suppress(OSError):
                    os.utime(entry)
                return entry / kind
    return None


def _make_entry(stem: Path, kind: str, make: Callable[[Path], str | None], stateful: bool) -> Path:
    unfinished = stem.with_suffix(".partial")
    _remove(unfinished)
    # A compiler that outlived a killed build may still write to the old place.
    workspace = unfinished / f"{os.getpid()}-{time.time_ns()}"
    workspace.mkdir(parents=True)
    try:
        state = make(workspace / kind)
        entry = stem.with_name(f"{stem.name}-{state}") if stateful else stem
        (workspace / "sha256").write_text(_digest(workspace / kind))
        hold(workspace / "sha256")
        _remove(entry)
        return workspace.rename(entry)
    finally:
        _remove(unfinished)


def _trim(limit: int, spared: Path) -> None:
    """Delete what killed builds left, and then the entries longest unused, until the rest fit the limit."""
    _sweep(".partial", ".lock")
    oldest_first = sorted(entries(), key=lambda entry: (not entry.name.startswith(QUICK_KINDS), entry.used))
    excess = sum(entry.bytes for entry in oldest_first) - limit
    for entry in oldest_first:
        if excess <= 0:
            break
        if (path := spared.with_name(entry.name)) == spared:
            continue
        with suppress(OSError), locked(_stem_of(path), wait=False), unheld(path / "sha256"):
            _remove(path)
            excess -= 0 if path.exists() else entry.bytes


def _sweep(*suffixes: str) -> None:
    for path in cache_folder().glob("*"):
        if path.suffix in suffixes and ENTRY.fullmatch(path.stem):
            with suppress(OSError), locked(_stem_of(path), wait=False):
                if path.suffix != ".lock":  # which goes as it is released
                    _remove(path)


def _stem_of(path: Path) -> Path:
    return path.with_name("-".join(path.stem.split("-")[:2]))


def _is_sound(file: Path) -> bool:
    try:
        return file.with_name("sha256").read_bytes().decode(errors="replace") == _digest(file)
    except OSError:
        return False


def _digest(file: Path) -> str:
    # A binary that lost its permission to run is damaged too.
    return f"{sha256(file.read_bytes()).hexdigest()} {os.access(file, os.X_OK)}"


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
