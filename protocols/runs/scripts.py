"""A protocol in a script of the user's own. Loading one runs it, so only a script that the user named is loaded."""

import ast
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib import invalidate_caches
from linecache import checkcache, getline
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Self

from circuits.builds.cache import cache_folder
from populations.errors import BeliefloopError, InputError

LARGEST_SCRIPT = 10**7  # bytes, with the modules beside it that it imports
OURS = ("beliefloop", "protocols", "circuits", "populations")
MODULE = "beliefloop_script_"

_beside: set[str] = set()  # the modules that earlier scripts imported from their folders
_folders: list[str] = []


def is_path(name: object) -> bool:
    return isinstance(name, os.PathLike) or (
        isinstance(name, str) and (name.endswith(".py") or os.sep in name)
    )


@dataclass(frozen=True)
class Script:
    """``sources`` holds the script, and the modules beside it that it imports, by their paths from its folder.

    So it can be loaded on a host that has none of these files, and an edit does not reach a running sweep.
    """

    path: Path
    sources: dict[str, bytes]

    @classmethod
    def read(cls, path: str | Path) -> Self:
        path = Path(path).expanduser().resolve()
        if not path.is_file():
            cause = "it is a folder" if path.is_dir() else "there is no such file"
            raise InputError(f"Cannot read the script {path}: {cause}.")
        sources: dict[str, bytes] = {}
        waiting = [path]
        while waiting:
            file = waiting.pop()
            if (name := file.relative_to(path.parent).as_posix()) in sources:
                continue
            try:
                if file.stat().st_size + sum(map(len, sources.values())) > LARGEST_SCRIPT:
                    raise InputError(
                        f"The script {path}, with the modules beside it, is larger than the limit of "
                        f"{LARGEST_SCRIPT:,} bytes."
                    )
                sources[name] = file.read_bytes()
            except OSError as error:
                raise InputError(f"Cannot read the script {file}: {error.strerror}.") from None
            waiting += _imported_files(sources[name], file, path.parent)
        return cls(path, sources)

    @property
    def origin(self) -> dict[str, str]:
        """What a run folder says of it."""
        digest = sha256(b"".join(sha256(self.sources[name]).digest() for name in sorted(self.sources)))
        return {"script": str(self.path), "sha256": digest.hexdigest()}

    def load(self) -> ModuleType:
        """Run it as a module, so its main guard is skipped."""
        module = ModuleType(MODULE + sha256(os.fsencode(self.path)).hexdigest()[:12])
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module
        folder = self._folder()
        files = {str(self.path), *(str(folder / name) for name in self.sources)}
        with self._importing_from(folder), loading(f"The script {self.path}", files):
            exec(compile(self.sources[self.path.name], self.path, "exec", dont_inherit=True), vars(module))
        return module

    def remember(self) -> None:
        """Note that this user has named it, so a run folder may name it too."""
        with suppress(OSError):
            _mark(self.path).parent.mkdir(parents=True, exist_ok=True)
            _mark(self.path).touch()

    def _modules(self) -> dict[str, bytes]:
        return {name: source for name, source in self.sources.items() if name != self.path.name}

    def _folder(self) -> Path:
        """Its own, or a copy if the modules there are missing or have changed."""
        with suppress(OSError):
            if all(
                (self.path.parent / name).read_bytes() == source for name, source in self._modules().items()
            ):
                return self.path.parent
        copy = Path(_scratch().name, self.origin["sha256"])
        for name, source in self._modules().items():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            (copy / name).write_bytes(source)
        return copy

    @contextmanager
    def _importing_from(self, folder: Path) -> Iterator[None]:
        # Two scripts may each have a helpers.py, and a notebook's user edits it between runs.
        for name in [name for name in sys.modules if name.partition(".")[0] in _beside]:
            del sys.modules[name]
        _beside.clear()
        _beside.update(
            {Path(name).parts[0].removesuffix(".py") for name in self._modules()} - set(sys.modules)
        )
        sys.path[:] = [str(folder), *(each for each in sys.path if each not in _folders)]
        invalidate_caches()
        # Cached bytecode would hide an edit that keeps a file's size and second.
        cached, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            yield
        finally:
            sys.dont_write_bytecode = cached
            # Its functions may import later, but its folder must not hide other packages.
            sys.path.remove(str(folder))
            _folders[:] = [] if str(folder) in sys.path else [str(folder)]
            sys.path += _folders


def was_named(path: str | Path) -> bool:
    with suppress(OSError):
        return _mark(Path(path)).exists()
    return False


def is_loading() -> bool:
    """Whether the caller is the top level of a script that is being loaded."""
    return any(
        frame.f_code.co_name == "<module>" and frame.f_globals.get("__name__", "").startswith(MODULE)
        for frame, _ in traceback.walk_stack(None)
    )


@contextmanager
def loading(what: str, files: set[str] | None = None) -> Iterator[None]:
    """Turns any failure of a user's code into one message, with the last line that it reached in ``files``."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        places = [
            (frame.filename, frame.lineno)
            for frame in frames
            if (frame.filename in files if files else frame.name == "<module>")
        ]
        cause = f"{type(error).__name__}: {error}"
        if isinstance(error, SyntaxError):
            cause = f"{type(error).__name__}: {error.msg}"
            if error.lineno and error.filename and not error.filename.startswith("<"):
                places.append((str(error.filename), error.lineno))
        elif isinstance(error, SystemExit):
            cause = 'It exits. Put that under `if __name__ == "__main__":`.'
        elif isinstance(error, BeliefloopError):
            cause = str(error)
        message = f"{what} failed to load. {cause}"
        for file, line in places[-1:]:
            checkcache(file)
            message += f"\n  {file}, line {line}: {getline(file, line or 0).strip()[:200]}"
        raise InputError(message) from error


def _imported_files(source: bytes, file: Path, folder: Path) -> Iterator[Path]:
    """The files under ``folder`` that any import statement of ``file`` could mean."""
    try:
        nodes = ast.walk(ast.parse(source))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return  # loading reports it
    for node in nodes:
        if isinstance(node, ast.Import):
            modules = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            package = file.relative_to(folder).parts[: -node.level] if node.level else ()
            modules = [
                [*package, *filter(None, (node.module or "").split(".")), each.name] for each in node.names
            ]
        else:
            continue
        for parts in (each for each in modules if each[0] not in OURS):
            for depth in range(1, len(parts) + 1):
                stem = folder.joinpath(*parts[:depth])
                yield from filter(os.path.isfile, (stem.with_suffix(".py"), stem / "__init__.py"))


def _mark(path: Path) -> Path:
    return cache_folder() / "scripts" / sha256(str(path).encode(errors="backslashreplace")).hexdigest()


@cache
def _scratch() -> TemporaryDirectory:
    return TemporaryDirectory(prefix="beliefloop-script-")
