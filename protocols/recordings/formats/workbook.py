"""Excel workbooks (xlsx). Formulas are never evaluated: a cell is what was saved as its result."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from populations.errors import InputError, unknown_name
from protocols.recordings.formats.grid import find_header, read_grid, top_rows
from protocols.recordings.parsing.cell_values import TWO_READINGS, shown, shown_list
from protocols.recordings.parsing.cells import MOST_BYTES, Cells, Recogniser, check_size
from protocols.recordings.table_options import TableOptions


def read_workbook(path: Path, options: TableOptions, recognise: Recogniser) -> Cells:
    from openpyxl import load_workbook

    with ZipFile(path) as archive:
        if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
            raise InputError(
                f"{path} is an archive, but no xlsx workbook. Unpack it, or save it as xlsx or CSV."
            )
        check_size(str(path), sum(each.file_size for each in archive.infolist()), MOST_BYTES, "MB unpacked")
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read

        @cache
        def book(results: bool) -> Any:
            file = stack.enter_context(path.open("rb"))
            return stack.enter_context(closing(load_workbook(file, read_only=True, data_only=results)))

        def rows(name: str) -> Iterator[list[str]]:
            # A formula with no saved result would pass for an empty cell, so results are read second.
            results, done, width = None, 0, 0
            for number, cells in enumerate(_cells(book(False)[name])):
                if any(cell.data_type == "f" for cell in cells):
                    results = results or _cells(book(True)[name])
                    saved, done = next(islice(results, number - done, None)), number + 1
                    cells = [
                        formula if result.value is None and result.data_type == "n" else result
                        for formula, result in zip(cells, saved, strict=True)
                    ]
                texts = [_text(cell) for cell in cells]
                while texts and not texts[-1]:
                    texts.pop()
                width = max(width, len(texts))
                yield texts + [""] * (width - len(texts))

        sheets = book(False).worksheets
        name = _named_sheet([sheet.title for sheet in sheets], options.sheet)
        if name is None:
            shown_sheets = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
            scores = {
                each: find_header(top_rows(rows(each), options.header_row), recognise, options.header_row)[0]
                for each in shown_sheets
            }
            name = max(scores, key=lambda each: scores[each])
            rivals = [each for each in scores if scores[each][0] >= min(max(scores[name][0], 1), 3)]
            if len(rivals) > 1:
                raise InputError(
                    f"{path} has a table on each of the sheets {shown_list(rivals)}. Give --sheet NAME."
                )
        table = read_grid(f"{path}, sheet {shown(name)}", rows(name), recognise, options.header_row)
    if len(sheets) > 1:
        table.notes.insert(0, f"Of {len(sheets)} sheets, {shown(name)} was read (--sheet).")
    return table


def _named_sheet(names: list[str], wanted: str | None) -> str | None:
    if wanted is None:
        return None
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise unknown_name("sheet", wanted, names)


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state a wrong size, and rows would be lost
    return sheet.iter_rows()


def _text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "f":
        return "a formula with no saved result"
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    percent = "%" in cell.number_format and not any(mark in cell.number_format for mark in ('%"', "\\%"))
    text = f"{100 * value:.15g}" if percent else repr(value)
    # A true number must not be taken for text with a mark of thousands.
    return text + ("0" if TWO_READINGS.match(text) else "") + ("%" if percent else "")
