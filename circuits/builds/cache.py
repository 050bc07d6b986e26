"""Compiled networks and other slow results, kept by the hash of all that they depend on."""

import os
import re
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from circuits.builds.compiler import compile_file, toolchain
from populations.errors import SimulationError

# Only names of this form are ever deleted, whatever folder BELIEFLOOP_CACHE names.
ENTRY = re.compile(r"[a-z]+-[0-9a-f]{24}")


@dataclass(frozen=True)
class Entry:
    name: str
    bytes: int
    used: float  # seconds since the epoch


def cache_folder() -> Path:
    return Path(os.environ.get("BELIEFLOOP_CACHE") or user_cache_path("beliefloop")).expanduser().absolute()


def cached_file(kind: str, recipe: str, make: Callable[[Path], None]) -> tuple[Path, float]:
    """The file that ``make`` writes for this ``recipe``, and the seconds spent making it (0 if it was there).

    An entry appears whole or not at all, one process makes it while others wait, and a damaged one is
    made again. ``kind`` is one lower-case word.
    """
    folder = cache_folder()
    entry = folder / f"{kind}-{sha256(recipe.encode()).hexdigest()[:24]}"
    seconds = 0.0
    try:
        if not _is_sound(entry / kind):
            folder.mkdir(parents=True, exist_ok=True)
            with FileLock(entry.with_suffix(".lock")):
                if not _is_sound(entry / kind):
                    started = time.perf_counter()
                    _make_entry(entry, kind, make)
                    seconds = time.perf_counter() - started
    except OSError as error:
        raise SimulationError(
            f"Cannot write to the build cache {folder}: {error.strerror}. "
            "Make room, or name another folder in BELIEFLOOP_CACHE."
        ) from None
    with suppress(OSError):
        os.utime(entry)
    return entry / kind, seconds


def cached_binary(source: str) -> tuple[Path, float]:
    def make(binary: Path) -> None:
        path = binary.with_name("network.cpp")
        path.write_text(source, encoding="utf-8")
        compile_file(path, binary)

    return cached_file("network", toolchain() + source, make)


def entries() -> list[Entry]:
    """What the cache holds, the last used first."""
    found = [
        Entry(path.name, sum(file.stat().st_size for file in path.iterdir()), path.stat().st_mtime)
        for path in cache_folder().glob("*")
        if ENTRY.fullmatch(path.name) and path.is_dir()
    ]
    return sorted(found, key=lambda entry: -entry.used)


def clear() -> None:
    """Delete every entry that is not being made right now."""
    for path in cache_folder().glob("*"):
        if ENTRY.fullmatch(path.stem) and path.suffix in ("", ".partial"):
            with suppress(Timeout), FileLock(path.with_suffix(".lock"), timeout=0):
                _remove(path)


def _make_entry(entry: Path, kind: str, make: Callable[[Path], None]) -> None:
    partial = entry.with_suffix(".partial")
    _remove(partial)
    # A compiler that outlived a killed build may still write to the old place.
    workspace = partial / f"{os.getpid()}-{time.time_ns()}"
    workspace.mkdir(parents=True)
    try:
        make(workspace / kind)
        (workspace / "sha256").write_text(_digest(workspace / kind))
        _remove(entry)
        workspace.rename(entry)
    finally:
        _remove(partial)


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
