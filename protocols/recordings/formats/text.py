"""CSV, TSV and other delimited text, in any usual encoding."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from populations.errors import InputError
from protocols.recordings.formats.bulk import split_lines
from protocols.recordings.formats.grid import HEADER_WITHIN, find_header, read_grid
from protocols.recordings.parsing.cells import MOST_BYTES, MOST_ROWS, Cells, Recogniser, check_size
from protocols.recordings.table_options import TableOptions
from protocols.runs.text_files import FIRST_BYTES, likely_encodings

DELIMITERS = ",\t;| "
BLOCK = 2**20  # bytes


def read_text(path: Path, options: TableOptions, recognise: Recogniser) -> Cells:
    check_size(str(path), path.stat().st_size, MOST_BYTES, "MB")
    encoding, notes = _encoding(path, options.encoding)
    with path.open(encoding=encoding) as file:
        top = list(islice(_lines(path, file), min(max(HEADER_WITHIN, options.header_row or 0), MOST_ROWS)))
    delimiter = options.delimiter or _delimiter(top, recognise, options.header_row)
    with path.open(encoding=encoding) as file:
        rows = _rows(path, _lines(path, file), delimiter)
        lines = split_lines(path, encoding, delimiter)
        cells = read_grid(str(path), rows, recognise, options.header_row, delimiter != " ", lines)
    cells.notes[:0] = notes
    return cells


def _encoding(path: Path, given: str | None) -> tuple[str, list[str]]:
    with path.open("rb") as file:
        candidates = (given,) if given else likely_encodings(file.read(FIRST_BYTES))
    found = next((each for each in candidates if _decodes(path, each)), None)
    if found is None:
        raise InputError(
            f"{path} is not text in {candidates[0]}. It may be damaged, or need another --encoding."
        )
    note = f"The text is not UTF-8, and was read as {found}. If names look wrong, give --encoding."
    return found, [note] if found != candidates[0] else []


def _decodes(path: Path, encoding: str) -> bool:
    """Whether all of the file does. The same pass refuses too many lines, long before they are parsed."""
    lines = 0
    try:
        with path.open(encoding=encoding, newline="") as file:
            while block := file.read(BLOCK):
                letters = np.frombuffer(block.encode(), np.uint8)  # which NumPy counts ten times as fast
                lines += max(int(np.count_nonzero(letters == end)) for end in b"\r\n")
    except UnicodeError:
        return False
    check_size(str(path), lines - 1, MOST_ROWS, "rows")
    return True


def _lines(path: Path, file: TextIO) -> Iterator[str]:
    for number, line in enumerate(iter(partial(file.readline, BLOCK + 1), ""), 1):
        if "\0" in line:
            raise InputError(
                f"{path} is damaged, or is not a table: line {number} holds binary data. "
                "Tables can be CSV, TSV, xlsx, MAT or NWB files."
            )
        if len(line) > BLOCK:
            raise InputError(f"{path} is not a table: line {number} has over {BLOCK:,} characters.")
        # The second is a UTF-8 mark in a file that a stray byte has kept from being read as UTF-8.
        yield line.lstrip("\ufeff").removeprefix("ï»¿")


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _delimiter(top: list[str], recognise: Recogniser, header_row: int | None) -> str:
    if top and (declared := re.match(r'"?sep=(.)', top[0], re.IGNORECASE)):
        return declared[1]

    def merit(delimiter: str) -> tuple[bool, int, int]:
        with suppress(csv.Error):
            rows = list(_reader(top, delimiter))
            (roles, _), place = find_header(rows, recognise, header_row)
            width = len(rows[place]) if place < len(rows) else 0
            # Spaces also part the words of a title, so they count only where the rows below agree.
            below = [len(cells) for cells in rows[place + 1 :] if cells]
            near = sum(count > 1 and abs(count - width) <= 1 for count in below)
            if width > 1 and (delimiter != " " or near > len(below) / 2):
                return bool(roles) and delimiter != " ", roles, below.count(width)
        return False, -1, 0

    return max(DELIMITERS, key=merit)


def _rows(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    reader = _reader(lines, delimiter)
    row = line = 0
    unclosed = "a quotation mark is not closed, so the rows below would be read as one cell"
    try:
        for row, cells in enumerate(reader, 1):
            line += 1
            if reader.line_num != line:  # type: ignore[attr-defined]
                line = reader.line_num  # type: ignore[attr-defined]
                swallowed = (each for cell in cells for each in cell.split("\n")[1:])
                if any(each.count(delimiter) >= max(len(cells) - 1, 2) for each in swallowed):
                    raise InputError(f"{path}, row {row}: {unclosed}.")
            yield cells
    except csv.Error:
        raise InputError(f"{path}, row {row + 1}: a cell is too long, or {unclosed}.") from None
