"""From rows of text, as a CSV file or a sheet holds them, to named columns."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.formats.bulk import Lines
from protocols.recordings.parsing.cell_values import counted, is_empty, is_number, shown, tidy
from protocols.recordings.parsing.cells import (
    MOST_COLUMNS,
    MOST_ROWS,
    Cells,
    Recogniser,
    check_size,
    distinct_names,
)
from protocols.recordings.parsing.column_names import UNITS

HEADER_WITHIN = 100  # rows
OTHER_UNITS = ("$", "€", "£", "points", "ml", "ul", "μl", "deg", "°", "a.u.")  # which nothing depends on
CELLS_AT_ONCE = 100_000
SHORT = "Cells are lacking at the end of {} (first: row {}), and were read as empty."


class PackedColumn:
    """Text cells joined in long strings, which take no more memory than the file does."""

    def __init__(self) -> None:
        self.pieces: list[bytes] = []

    def extend(self, cells: Sequence[str]) -> None:
        self.pieces.append("\0".join(cells).encode())

    def __call__(self) -> pd.Categorical:
        places: dict[str, int] = {}
        codes = [np.empty(0, dtype=np.int32)]
        for piece in self.pieces:
            local, distinct = pd.factorize(np.array(piece.decode().split("\0"), dtype=object))
            codes.append(
                np.array([places.setdefault(cell, len(places)) for cell in distinct], np.int32)[local]
            )
        return pd.Categorical.from_codes(np.concatenate(codes), pd.Index(list(places), dtype=object))


def find_header(
    top: Sequence[list[str]], recognise: Recogniser, row: int | None
) -> tuple[tuple[int, int], int]:
    """The header's score and index. It has most of the wanted names, or failing that the most words."""
    best, place = (0, 0), 0
    for index, cells in enumerate(top):
        if row in (None, index + 1):
            names = [cell for cell in cells[:MOST_COLUMNS] if cell.strip() and not is_number(cell)]
            # A row of data can hold one such word, as "correct" is.
            roles = recognise(names)
            score = (0 if roles == 1 and any(map(is_number, cells)) else roles), len(names)
            if score[0] > best[0] or (not best[0] and score > best):
                best, place = score, index
    return best, place if row is None else row - 1


def top_rows(rows: Iterator[list[str]], header_row: int | None) -> list[list[str]]:
    return list(islice(rows, min(max(HEADER_WITHIN, header_row or 0), MOST_ROWS)))


def read_grid(
    source: str,
    rows: Iterator[list[str]],
    recognise: Recogniser,
    header_row: int | None,
    keeps_empty_cells: bool = True,
    lines: Lines | None = None,
) -> Cells:
    """``lines`` is the same text as ``rows``, already parted, and stands in for the rows that are regular."""
    top = top_rows(rows, header_row)
    if not any(cell.strip() for cells in top for cell in cells):
        raise InputError(f"{source} is empty, or its first {HEADER_WITHIN} rows are.")
    (_, named), place = find_header(top, recognise, header_row)
    if not named:
        where = f"row {header_row}" if header_row else f"its first {HEADER_WITHIN} rows"
        raise InputError(
            f"{source} has no column names in {where}. Add a row of names, such as coherence,correct,rt."
        )
    notes = [f"The column names are in row {place + 1}; the rows above were skipped."] if place else []
    header, below = top[place], top[place + 1 :]
    check_size(source, len(header), MOST_COLUMNS, "columns")
    names, first = header, place + 2
    if below and _holds_units(below[0]) and len(below[0]) <= len(header):
        units = [tidy(cell).strip("()[]") for cell in below[0]] + [""] * len(header)
        names = [
            f"{name} ({unit})" if unit in UNITS else name for name, unit in zip(header, units, strict=False)
        ]
        below, first = below[1:], first + 1
    if header[0].strip() in ("#", "%") and below and len(below[0]) == len(header) - 1:
        names = names[1:]  # NumPy writes the header as a comment
    elif _has_row_names(header, below):
        names = ["", *names]

    sample = [tidy(cell) for cells in below for cell in cells]

    def may_lack(count: int, lacking: list[str]) -> bool:
        return keeps_empty_cells and (count > 1 or not recognise(lacking))

    if lines is not None and len(kept := _regular_lines(source, lines, first, header, len(names), notes)):
        whole = lines.columns(kept, len(names))
        return Cells(dict(zip(distinct_names(names), whole, strict=True)), kept, notes, sample)
    columns = [PackedColumn() for _ in names]
    numbers = array("i")
    body = _data_rows(
        source, enumerate(chain(below, rows), first), header, len(names), may_lack, numbers, notes
    )
    while chunk := list(islice(body, CELLS_AT_ONCE // len(names))):
        check_size(source, len(numbers), MOST_ROWS, "rows or more")
        for column, cells in zip(columns, zip(*chunk, strict=True), strict=True):
            column.extend(cells)
    return Cells(dict(zip(distinct_names(names), columns, strict=True)), np.asarray(numbers), notes, sample)


def _regular_lines(
    source: str, lines: Lines, first: int, header: list[str], width: int, notes: list[str]
) -> np.ndarray:
    """The numbers of the lines with data. None at all if one of them has too few cells or too many."""
    numbers = np.arange(first, len(lines.ends), dtype=np.int32)
    if len(numbers) and len(doubtful := lines.doubtful(first, header, width)):
        found, said = array("i"), list(notes)
        rows = ((number, lines.cells(number)) for number in doubtful.tolist())
        for _ in _data_rows(source, rows, header, width, lambda *_: True, found, said):
            if lines.ends[found[-1]] - lines.ends[found[-1] - 1] != width:
                return numbers[:0]
        numbers = np.delete(numbers, np.setdiff1d(doubtful, found) - first)
        if len(numbers):
            notes[:] = said
    return numbers


def _holds_units(cells: list[str]) -> bool:
    texts = [tidy(cell).strip("()[]") for cell in cells]
    return any(text in UNITS or text == "-" for text in texts) and all(
        text in UNITS or text in OTHER_UNITS or is_empty(text) for text in texts
    )


def _has_row_names(header: list[str], below: Sequence[list[str]]) -> bool:
    """R's write.table numbers the rows, and gives that column no name."""
    rows = [cells for cells in below if cells]
    return len(rows) > 1 and all(
        len(cells) == len(header) + 1 and cells[0] == str(number) and cells[-1]
        for number, cells in enumerate(rows, 1)
    )


def _data_rows(
    source: str,
    rows: Iterable[tuple[int, list[str]]],
    header: list[str],
    width: int,
    may_lack: Callable[[int, list[str]], bool],
    numbers: "array[int]",
    notes: list[str],
) -> Iterator[list[str]]:
    """The rows that hold data, each of ``width`` cells. Adds to ``numbers`` and ``notes`` as it goes."""
    odd: dict[str, list[int]] = {}
    lacking: list[str] = []

    def note(sentence: str, number: int) -> None:
        odd.setdefault(sentence, [0, number])[0] += 1

    for number, cells in rows:
        text = "".join(cells).strip()
        if not text or text == "\x1a":
            continue
        alone = len(text) == len(cells[0].strip()) and width > 1
        if (alone and _is_remark(text)) or (len(cells) != width and cells[0].startswith("#")):
            note("Skipped {} with a remark and no data (first: row {}).", number)
        elif cells[-1] == header[-1] and list(map(tidy, cells)) == list(map(tidy, header)):
            note("Skipped {} in which the column names are repeated (first: row {}).", number)
        else:
            if len(cells) < width:
                note(SHORT, number)
                lacking = header[len(cells) :]
                cells = cells + [""] * (width - len(cells))
            elif len(cells) > width:
                if extra := [cell for cell in cells[width:] if cell.strip()]:
                    raise InputError(
                        f"{source}, row {number}: {shown(extra[0])} lies beyond the {width} columns of the "
                        "header. Put quotes around cells that hold the delimiter, or give --delimiter or "
                        "--header-row."
                    )
                cells = cells[:width]
            numbers.append(number)
            yield cells
    # Some programs leave off every empty cell at a row's end. One short row alone is more likely damage.
    if SHORT in odd and not may_lack(odd[SHORT][0], lacking):
        raise InputError(
            f"{source}, row {odd[SHORT][1]}: it has fewer cells than the {width} columns of the header. "
            "Complete the row, with a delimiter for each empty cell or NA in it."
        )
    notes += [sentence.format(counted(count, "row"), first) for sentence, (count, first) in odd.items()]


def _is_remark(text: str) -> bool:
    """Prose or a rule. A single word could be a subject's name in a row that was cut short."""
    numbers = sum(map(is_number, text.replace(";", " ").replace(",", " ").split()))
    prose = numbers < len(text.split()) / 2 and " " in text
    return prose or text.startswith(("#", "//")) or not text.strip("-=_*` ")
