"""Parting a large delimited file into cells with array operations.

This gives the cells that the csv module does, or nothing: on any doubt the file is read row by row.
"""

import codecs
import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from protocols.recordings.parsing.cell_values import tidy
from protocols.recordings.parsing.text_column import WIDEST, TextColumn

SMALLEST = 2**16  # bytes, below which there is nothing to gain
MOST_CELLS = 10**8  # each takes 4 bytes
BYTES_AT_ONCE = 2**20
NEWLINE, QUOTE = ord("\n"), ord('"')
IS_ALPHANUMERIC = np.array([bytes([each]).isalnum() for each in range(256)])
BYTE_ORDER_MARKS = ("\ufeff".encode(), "ï»¿".encode())


@dataclass(frozen=True, eq=False)
class Lines:
    """``marks`` is where each cell ends in ``data``, and ``ends`` which of those marks end a line.

    Both start with the end of a line before the first.
    """

    data: np.ndarray
    marks: np.ndarray
    ends: np.ndarray

    def cells(self, line: int) -> list[str]:
        """Those of one line, counted from 1."""
        marks = self.marks[self.ends[line - 1] : self.ends[line] + 1]
        return TextColumn(self.data, marks[:-1], marks[1:]).texts(np.arange(len(marks) - 1))

    def doubtful(self, first: int, header: list[str], width: int) -> np.ndarray:
        """The lines from ``first`` on that may be something else than a whole row of data."""
        opens = self.ends[first - 1 : -1]
        whole = np.diff(self.ends[first - 1 :]) == width
        hollow = like_header = np.flatnonzero(whole)
        for place in range(1, width):
            hollow = hollow[~IS_ALPHANUMERIC.take(self._letters(opens.take(hollow) + place + 1, -1))]
        for place, name in enumerate(map(tidy, header)):
            if name and name[0].isascii() and place < width:
                initial = self._letters(opens.take(like_header) + place, 1)
                like_header = like_header[~IS_ALPHANUMERIC.take(initial) | (initial == ord(name[0]))]
        whole[hollow] = whole[like_header] = False
        return first + np.flatnonzero(~whole)

    def _letters(self, marks: np.ndarray, side: int) -> np.ndarray:
        """The byte before (-1) or after (1) each of these marks, or past a quote that stands there."""
        places = self.marks.take(marks).astype(np.intp) + side
        letters = self.data.take(places)
        quotes = np.flatnonzero(letters == QUOTE)
        letters[quotes] = self.data[places[quotes] + side]
        return letters

    def columns(self, lines: np.ndarray, width: int) -> list[TextColumn]:
        """``lines`` all have ``width`` cells."""
        opens = self.ends[lines - 1]
        if lines[-1] - lines[0] + 1 == len(lines):
            bounds = [
                self.marks[opens[0] + place : opens[-1] + place + 1 : width] for place in range(width + 1)
            ]
        else:
            bounds = [self.marks[opens + place] for place in range(width + 1)]
        return [TextColumn(self.data, *bounds[place : place + 2]) for place in range(width)]


def split_lines(path: Path, encoding: str, delimiter: str) -> Lines | None:
    if path.stat().st_size < SMALLEST or delimiter not in ",\t;|":
        return None
    content = _in_utf8(path.read_bytes(), encoding)
    if content is None:
        return None
    quoted = b'"' in content
    data = np.frombuffer(
        b"".join([b"\n", content, b"\n" * (not content.endswith(b"\n")), bytes(WIDEST + 8)]), np.uint8
    )
    del content
    pieces, cells, inside = [], 0, 0
    for start in range(0, len(data), BYTES_AT_ONCE):
        block = data[start : start + BYTES_AT_ONCE]
        marks = np.flatnonzero((block == NEWLINE) | (block == ord(delimiter)))
        if quoted:
            places = start + np.flatnonzero(block == QUOTE)
            within = (np.searchsorted(places, start + marks) + inside) % 2 == 1
            opening, closing = places[inside::2], places[1 - inside :: 2]
            if (block[marks[within]] == NEWLINE).any() or not _quotes_are_whole(
                data, opening, closing, delimiter
            ):
                return None
            marks, inside = marks[~within], (inside + len(places)) % 2
        pieces.append((marks.astype(np.int32) + start, np.flatnonzero(block[marks] == NEWLINE) + cells))
        if (cells := cells + len(marks)) > MOST_CELLS:
            return None
    marks, ends = map(np.concatenate, zip(*pieces, strict=True))
    return Lines(data, marks, ends) if np.diff(marks[ends]).max() < csv.field_size_limit() else None


def _in_utf8(content: bytes, encoding: str) -> bytes | None:
    """With one kind of line end. None if it holds binary data, or the marks of several files that were joined."""
    if not (content.isascii() and codecs.lookup(encoding).name in ("utf-8", "utf-8-sig", "cp1252")):
        content = content.decode(encoding).encode()
        content = content.removeprefix(BYTE_ORDER_MARKS[0])
        if any(mark in content for mark in BYTE_ORDER_MARKS):
            return None
    if b"\r" in content:
        letters = np.frombuffer(content, np.uint8)
        if (letters.take(np.flatnonzero(letters == ord("\r")) + 1, mode="clip") != NEWLINE).any():
            content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        content = content.replace(b"\r", b"")
    return None if b"\0" in content else content


def _quotes_are_whole(data: np.ndarray, opening: np.ndarray, closing: np.ndarray, delimiter: str) -> bool:
    """Whether every quote opens a cell, closes one, or is doubled inside one."""
    beside = np.concatenate([data[opening - 1], data[closing + 1]])
    return bool(((beside == ord(delimiter)) | (beside == NEWLINE) | (beside == QUOTE)).all())
