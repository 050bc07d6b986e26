"""A column that stays in the bytes of its file, and becomes categories or numbers without a loop over its cells."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from protocols.recordings.parsing.decimals import read_decimals

WIDEST = 64  # bytes of a cell that are handled in arrays; the file's bytes are padded by as many
ROWS_AT_ONCE = 2**14  # few enough to stay in the processor's cache
WORD = 8  # bytes
FIRST_BYTES = np.array([2 ** (8 * count) - 1 for count in range(WORD + 1)], dtype="<u8")
IS_NUMERAL = np.isin(np.arange(256), list(b"0123456789.eE+-\0"))
MOST_WORDS = 100  # different ones, such as NA, in a column of numbers


class TextColumn:
    """The cells ``data[before + 1 : ends]``, in UTF-8. Called, it gives what a CSV reader would, as categories."""

    def __init__(self, data: np.ndarray, before: np.ndarray, ends: np.ndarray) -> None:
        self._data, self._before, self._ends = data, before, ends

    def __call__(self) -> pd.Categorical:
        return self._categories

    def texts(self, places: np.ndarray) -> list[str]:
        texts: list[str] = []
        for start in range(0, len(places), ROWS_AT_ONCE):
            before, ends = (each[places[start : start + ROWS_AT_ONCE]] for each in (self._before, self._ends))
            # Each cell with the mark that ends it, which becomes a line end.
            stops = np.cumsum(ends - before)
            letters = self._data[np.arange(stops[-1]) + np.repeat(ends + 1 - stops, ends - before)]
            letters[stops - 1] = ord("\n")
            joined = letters[:-1].tobytes().decode()
            if '""' in joined or "\n " in f"\n{joined}":
                texts += map(_unquoted, joined.split("\n"))
            else:
                texts += joined.replace('"', "").split("\n")
        return texts

    @cached_property
    def is_varied(self) -> bool:
        """Whether so many cells differ that they are better read as numbers than as categories."""
        # Neighbours show the names that come in runs. The commonest cell may be the one for no value.
        starts = np.arange(0, len(self._ends) - 1, 2 + len(self._ends) // 500)
        counts = sorted(Counter(self.texts(np.concatenate([starts, starts + 1]))).values())[:-1]
        return self._width <= WIDEST and len(counts) > max(0.8 * sum(counts), len(starts) / 10)

    @cached_property
    def numbers(self) -> tuple[np.ndarray, set[str], bool] | None:
        """The cells that a program wrote as numbers, the other cells (NaN among those), and whether any has a point.

        None if a cell only looks like a number, or if many are words.
        """
        values, points = np.empty(len(self._ends)), False
        others: set[str] = set()
        for rows, words in self._words():
            letters = words.view(np.uint8)
            values[rows] = read_decimals(letters)
            points = points or bool((letters == ord(".")).any())
            rest = np.flatnonzero(np.isnan(values[rows]) & (letters[:, 0] != 0))
            numeral = IS_NUMERAL[letters[rest]].all(axis=1)
            cells = words.view(f"S{letters.shape[1]}").ravel()
            others.update(_unquoted(each.decode()) for each in set(cells[rest[~numeral]].tolist()))
            try:
                values[rows][rest[numeral]] = cells[rest[numeral]].astype(float)
            except ValueError:
                return None
            if len(others) > MOST_WORDS:
                return None
        return values, others, points

    def spells_each_number_one_way(self) -> bool:
        assert self.numbers is not None
        values = self.numbers[0]
        if (np.diff(np.sort(values)) != 0).all():
            return True
        known = ~np.isnan(values)
        return len(pd.unique(values[known])) == len(pd.unique(self._codes()[known]))

    @cached_property
    def _width(self) -> int:
        return int((self._ends - self._before).max()) - 1

    @cached_property
    def _categories(self) -> pd.Categorical:
        if self._width > WIDEST:
            codes = places = np.arange(len(self._ends))
        else:
            codes = self._codes()
            places = np.empty(codes.max() + 1, dtype=np.intp)
            places[codes] = np.arange(len(codes))
        # Cells may differ only in their quotes.
        merged, texts = pd.factorize(np.array(self.texts(places), dtype=object))
        codes = codes if len(texts) == len(places) else merged.take(codes)
        return pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object), validate=False)

    def _codes(self) -> np.ndarray:
        """The same number for cells with the same bytes, counted in order of appearance."""
        words = np.concatenate([each for _, each in self._words()]).T
        codes = pd.factorize(words[0], size_hint=1024)[0]
        for word in words[1:]:
            more, distinct = pd.factorize(word, size_hint=1024)
            codes = pd.factorize(codes * len(distinct) + more, size_hint=1024)[0]
        return codes

    def _words(self) -> Iterator[tuple[slice, np.ndarray]]:
        """The cells as rows of 64-bit words, with zeros past each cell's end."""
        count = max(-(-self._width // WORD), 1)
        word_at = sliding_window_view(self._data, WORD).view("<u8")[:, 0]
        for start in range(0, len(self._ends), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            starts = self._before[rows].astype(np.intp) + 1
            lengths = self._ends[rows] - starts
            words = np.empty((len(starts), count), dtype="<u8")
            for place in range(count):
                kept = FIRST_BYTES.take(lengths - WORD * place, mode="clip")
                words[:, place] = word_at[starts + WORD * place] & kept
            yield rows, words


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if cell.startswith('"') else cell.lstrip(" ")
