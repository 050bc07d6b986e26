"""Output folders and files that appear whole or not at all."""

import os
import shutil
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from glob import escape
from hashlib import sha256
from pathlib import Path

import psutil

from populations.errors import InputError

# --force deletes only a folder that holds one of these, so a mistyped path loses nothing.
OUR_FILES = ("run.json", "metrics.json", "sweep.json", "nwb-files.csv")


def check_destination(folder: str | Path, force: bool = False) -> Path:
    """Refuse now what `staged_folder` would refuse after the work is done. Returns the absolute path."""
    folder = Path(folder).expanduser().resolve()
    try:
        _tidy(folder)
        if folder.exists() and not folder.is_dir():
            raise InputError(f"The output folder {folder} exists, and is a file. Choose another.")
        if folder == Path.cwd():
            raise InputError(
                f"The output folder {folder} is the current folder. Name a new folder inside it."
            )
        if folder.exists() and any(folder.iterdir()):
            if not force:
                raise InputError(
                    f"The output folder {folder} already exists. Choose another, or add --force."
                )
            if not any((folder / name).exists() for name in OUR_FILES):
                raise InputError(
                    f"{folder} exists and is not a beliefloop folder, so --force will not replace it."
                )
        nearest = next(parent for parent in folder.parents if parent.exists())
        with tempfile.TemporaryFile(dir=nearest):
            return folder
    except OSError as error:
        raise _unwritable(folder, error) from None


@contextmanager
def staged_folder(folder: str | Path, force: bool = False) -> Iterator[Path]:
    """Yields a hidden folder to write in, which takes the name ``folder`` when the block ends well."""
    folder = check_destination(folder, force)
    holder = None
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        holder = Path(tempfile.mkdtemp(prefix=f"{_prefix(folder)}{os.getpid()}-", dir=folder.parent))
        (holder / "new").mkdir()
        yield holder / "new"
        check_destination(folder, force)
        if folder.exists():
            folder.rename(holder / "old")
        (holder / "new").rename(folder)
    except OSError as error:
        raise _unwritable(folder, error) from None
    finally:
        if holder:
            _discard(holder, folder)


def check_file(path: str | Path, force: bool = False) -> Path:
    """Refuse now what `staged_file` would refuse after the work is done. Returns the absolute path."""
    path = Path(path).expanduser().resolve()
    try:
        _tidy(path)
        if path.exists() and not path.is_file():
            raise InputError(f"{path} exists, and is not a file. Name a file to write.")
        if path.exists() and not force:
            raise InputError(f"The file {path} already exists. Choose another, or add --force.")
        with tempfile.TemporaryFile(dir=next(parent for parent in path.parents if parent.exists())):
            return path
    except OSError as error:
        raise _unwritable(path, error, "file") from None


@contextmanager
def staged_file(path: str | Path, force: bool = False) -> Iterator[Path]:
    """Yields a hidden file to write, which takes the name ``path`` when the block ends well."""
    path = check_file(path, force)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f"{_prefix(path)}{os.getpid()}-", dir=path.parent) as holder:
            yield Path(holder, path.name)
            Path(holder, path.name).replace(check_file(path, force))
    except OSError as error:
        raise _unwritable(path, error, "file") from None


def _prefix(folder: Path) -> str:
    # A process number means something only on its own host.
    return f".partial-{sha256(os.fsencode(socket.gethostname() + folder.name)).hexdigest()[:12]}-"


def _tidy(folder: Path) -> None:
    """Clear up after killed writers of this folder."""
    for holder in folder.parent.glob(f"{escape(_prefix(folder))}*"):
        if not psutil.pid_exists(int(holder.name.split("-")[2])):
            _discard(holder, folder)


def _discard(holder: Path, folder: Path) -> None:
    if (holder / "old").exists() and (holder / "new").exists() and not folder.exists():
        (holder / "old").rename(folder)
    shutil.rmtree(holder, ignore_errors=True)


def _unwritable(path: Path, error: OSError, kind: str = "output folder") -> InputError:
    cause = os.strerror(error.errno) if error.errno else str(error)
    return InputError(f"Cannot write the {kind} {path}: {cause}.")
