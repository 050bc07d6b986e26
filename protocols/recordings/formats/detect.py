"""Telling a file's format by its first bytes, since names mislead."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from populations.errors import InputError
from protocols.recordings.formats.matlab import read_matlab
from protocols.recordings.formats.nwb import read_nwb
from protocols.recordings.formats.text import read_text
from protocols.recordings.formats.workbook import read_workbook
from protocols.recordings.parsing.cells import Cells, Recogniser
from protocols.recordings.table_options import TableOptions

HDF5 = b"\x89HDF\r\n\x1a\n"
UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"PAR1": "a Parquet file. Save it as CSV",
    b"%PDF": "a PDF file, not a table",
    b"\x93NUMPY": "a NumPy array, which has no column names. Save it as CSV",
    b"\x80\x04\x95": "a pickle, which is never opened, since it can run code. Save it as CSV",
    b"\x80\x05\x95": "a pickle, which is never opened, since it can run code. Save it as CSV",
}


def format_of(path: Path) -> str:
    """One of text, xlsx, MAT, MAT 7.3 and NWB."""
    with reading(path, "table"):
        if not path.is_file():
            cause = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {'is a folder, not a file' if path.is_dir() else cause}.")
        with path.open("rb") as file:
            start = file.read(520)
    for mark, what in UNREADABLE.items():
        if start.startswith(mark):
            raise InputError(f"{path} is {what}.")
    if start.startswith(b"PK\x03\x04"):
        return "xlsx"
    if start.startswith(b"MATLAB 7.3 MAT-file"):
        return "MAT 7.3"
    if HDF5 in (start[:8], start[512:]):
        return "NWB"
    return "MAT" if start.startswith(b"MATLAB 5.0 MAT-file") or path.suffix.lower() == ".mat" else "text"


def read_file(path: Path, options: TableOptions, recognise: Recogniser) -> Cells:
    kind = format_of(path)
    if options.sheet is not None and kind != "xlsx":
        raise InputError(f"--sheet is for workbooks, and {path} is not one.")
    with reading(path, kind):
        if kind == "text":
            return read_text(path, options, recognise)
        if kind == "xlsx":
            return read_workbook(path, options, recognise)
        return read_nwb(path) if kind == "NWB" else read_matlab(path, recognise, hdf5=kind != "MAT")


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """The libraries raise errors of every type on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        raise InputError(
            f"Cannot read {path} as {kind}: it may be damaged or cut short "
            f"({str(error)[:200] or type(error).__name__})."
        ) from error
