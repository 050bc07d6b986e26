"""A user's table in any format: its columns by role, its cells as numbers or labels, and errors by row."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import (
    TWO_READINGS,
    are_tidy,
    counted,
    decimal_marks,
    is_empty,
    is_number,
    label_of,
    plain_numbers,
    quick_numbers,
    read_number,
    shown,
    shown_list,
    tidy,
)
from protocols.recordings.parsing.cells import Cells
from protocols.recordings.parsing.column_names import (
    Roles,
    named_columns,
    stated_unit,
    usual_columns,
)
from protocols.recordings.parsing.text_column import TextColumn
from protocols.recordings.table_options import TableOptions, listed


@dataclass
class Table:
    """Columns come as series whose index is the row's number in the file. ``assumptions`` is for the user."""

    source: str
    cells: Cells
    options: TableOptions
    roles: Roles
    assumptions: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.assumptions = list(self.cells.notes)
        self._kept = np.ones(len(self.cells.rows), dtype=bool)
        self._rows: pd.Index | None = None
        self._cell_units: dict[str, str] = {}

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    @property
    def rows(self) -> pd.Index:
        if self._rows is None:
            self._rows = pd.Index(self._of_kept(self.cells.rows))
        return self._rows

    @property
    def positions(self) -> np.ndarray:
        """Where the kept rows are among all the file's rows, from 0."""
        return np.flatnonzero(self._kept)

    def whole(self) -> "Table":
        return Table(self.source, self.cells, self.options, self.roles)

    def with_roles(self, roles: Roles) -> "Table":
        """A copy with the same rows, to be read in another way."""
        other = Table(self.source, self.cells, self.options, roles)
        other.assumptions, other._kept = list(self.assumptions), self._kept.copy()
        return other

    def __len__(self) -> int:
        return int(np.count_nonzero(self._kept))

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    # Finding columns

    def find(self, role: str) -> str | None:
        """The column that has this role, by ``--column`` or else by its name. An empty name means none."""
        if role in self.options.columns:
            wanted = self.options.columns[role]
            return self.column_named(wanted, f"--column {role}") if wanted else None
        found = self.candidates(role)
        if any(not self._are_equal(other, found[0]) for other in found[1:]):
            raise InputError(
                f"{self.source}: any of the columns {shown_list(found)} could be {role}. Give --column "
                f"{role}=NAME."
            )
        return found[0] if found else None

    def _are_equal(self, first: str, second: str) -> bool:
        if (self._varied(first) or self._varied(second)) and self.distinct(first, 2000) != self.distinct(
            second, 2000
        ):
            return False
        one, other = self._in_bulk(first, set()), self._in_bulk(second, set())
        if one is not None and other is not None and not np.allclose(one, other, 1e-12, 0, equal_nan=True):
            return False
        same = one is not None and other is not None and np.array_equal(one, other, equal_nan=True)
        return same or self.labels(first).equals(self.labels(second))

    def find_spare(self, role: str) -> str | None:
        """As `find`, for a column that one can do without, so that doubt is no error."""
        try:
            return self.find(role)
        except InputError:
            if role not in self.options.columns:
                self.assume(
                    f"None of {shown_list(self.candidates(role))} is read as {role} (--column {role}=NAME)."
                )
            elif role != "unit":  # which may be a column of the spikes alone
                raise
            return None

    def candidates(self, role: str) -> list[str]:
        """The columns with the best of this role's usual names, except those given another role."""
        taken = {name for given in self.options.columns.values() for name in named_columns(self.names, given)}
        return usual_columns((name for name in self.names if name not in taken), self.roles[role])

    def require(self, role: str) -> str:
        if (column := self.find(role)) is None:
            raise self.lacks(role)
        return column

    def lacks(self, *roles: str, advice: str = "") -> InputError:
        flags = " ".join(f"--column {role}=NAME" for role in roles)
        return InputError(
            f"{self.source} has no column for {' or '.join(roles)}. {advice}Its columns are "
            f"{shown_list(self.names)}. If it is there under another name, give {flags}.{self._skipped()}"
        )

    def column_named(self, wanted: str, flag: str) -> str:
        found = named_columns(self.names, wanted)
        if len(found) != 1:
            raise InputError(
                f"{self.source} has {'several columns like' if found else 'no column'} {shown(wanted)} "
                f"({flag}). Its columns are {shown_list(self.names)}.{self._skipped()}"
            )
        return found[0]

    def _skipped(self) -> str:
        return "".join(f" {note}" for note in self.cells.notes)

    # Choosing rows

    def keep(self, rows: Any) -> None:
        """Keep the rows in which ``rows`` is true."""
        self._kept[self._kept] = np.asarray(rows, dtype=bool)
        self._rows = None

    def _of_kept(self, values: Any) -> Any:
        return values if self._kept.all() else values[self._kept]

    def select(self, column: str, values: Sequence[Any], flag: str = "--where") -> None:
        self._keep_by_value(self._having(column, values, flag), f"{shown(column)} is", values, flag)

    def leave_out(self, column: str, values: Sequence[Any]) -> None:
        rows = ~self._having(column, values, "--without")
        self._keep_by_value(rows, f"{shown(column)} is not", values, "--without")

    def _having(self, column: str, values: Sequence[Any], flag: str) -> np.ndarray:
        labels, rows = self.whole().labels(column), np.zeros(len(self._kept), dtype=bool)
        for value in values:
            found = labels.isna() if label_of(value) is None else labels == label_of(value)
            if not found.any():
                raise InputError(
                    f"{self.source} has no row with {shown(value)} in column {shown(column)} ({flag}). "
                    f"It holds {shown_list(labels.dropna().unique(), 12)}."
                )
            rows |= found.to_numpy()
        return rows[self._kept]

    def _keep_by_value(self, rows: np.ndarray, subject: str, values: Sequence[Any], flag: str) -> None:
        condition = f"{subject} {' or '.join(map(shown, values))} ({flag})"
        if not rows.any():
            raise InputError(f"{self.source} has no rows left in which {condition}.")
        self.keep(rows)
        self.assume(f"Kept the {len(self):,} of {counted(len(rows), 'row')} in which {condition}.")

    # Reading cells

    def raw(self, column: str) -> pd.Series:
        values = self.cells.columns[column]()
        if isinstance(values, np.ndarray) and not values.dtype.isnative:
            values = values.astype(values.dtype.newbyteorder("="))
        return pd.Series(self._of_kept(values), self.rows, dtype=object if values.dtype == object else None)

    def holds_arrays(self, column: str) -> bool:
        if isinstance(self.cells.columns[column], TextColumn):
            return False
        cells = self.raw(column)
        return cells.dtype == object and any(isinstance(cell, np.ndarray | list) for cell in cells)

    def labels(self, column: str, role: str | None = None) -> pd.Series:
        """Cells as categories in lower case, 1.0 being "1". Empty cells and ``--missing`` values are NaN."""
        codes, distinct = self._distinct(column)
        missing = self._missing(role)
        labels = [None if label in missing else label for label in map(label_of, distinct)]
        places, categories = pd.factorize(np.array([*labels, None], dtype=object), sort=True)
        return pd.Series(_categories(places, codes, categories), self.rows, copy=False)

    def is_numeric(self, column: str) -> bool:
        """Whether it is plain, without reading each cell as text, that all are numbers or empty."""
        if self._in_bulk(column, set()) is not None:
            return True
        return pd.api.types.is_numeric_dtype(self.raw(column).dtype)

    def distinct(self, column: str, most: int, rows: Any = None) -> list[str]:
        """The first few different labels: enough to tell what kind of column this is."""
        if (text := self._varied(column)) is not None:
            places = self.positions if rows is None else self.positions[np.asarray(rows)]
            if len(labels := _first_labels(text.texts(places[: 10 * most]), most)) == most:
                return labels
        codes, cells = self._distinct(column)
        if rows is not None:
            used = pd.unique(codes[np.asarray(rows)])
            cells = cells[used[used >= 0]]
        return _first_labels(cells, most)

    def spellings(self, column: str) -> pd.Series:
        """Names as categories, in order of appearance. Those that differ only in case take the first spelling."""
        codes, distinct = self._distinct(column)
        texts = [tidy(each) if isinstance(each, str) else label_of(each) or "" for each in distinct]
        first: dict[str, str] = {}
        names = [None if is_empty(text) else first.setdefault(text.casefold(), text) for text in texts]
        places, categories = pd.factorize(np.array([*names, None], dtype=object))
        return pd.Series(_categories(places, codes, categories), self.rows, copy=False)

    def numbers(self, column: str, role: str | None = None, empty: Iterable[str] = ()) -> pd.Series:
        """Cells as finite floats. Empty cells, ``--missing`` values and the words in ``empty`` are NaN."""
        missing = self._missing(role) | set(empty)
        values = self._in_bulk(column, missing)
        values = self._by_distinct_cells(column, missing) if values is None else values
        for code in pd.to_numeric(list(missing), errors="coerce"):
            if not np.isnan(code):
                values[values == code] = np.nan
        self.refuse(column, np.isinf(values), "is not a finite number")
        return pd.Series(values, self.rows, copy=False)

    def _varied(self, column: str) -> TextColumn | None:
        text = self.cells.columns[column]
        return text if isinstance(text, TextColumn) and text.is_varied else None

    def _in_bulk(self, column: str, missing: set[str | None]) -> np.ndarray | None:
        """The numbers of a column in which few cells repeat, unless any cell leaves room for doubt."""
        text = self._varied(column)
        if text is None or text.numbers is None or self.options.decimal == ",":
            return None
        values, others, has_points = text.numbers
        words = [tidy(each) for each in others]
        if any(is_number(word) or not (is_empty(word) or word.casefold() in missing) for word in words):
            return None
        if (
            has_points
            and not self.options.decimal
            and decimal_marks(text.texts(self.positions[:1000])) != {"."}
        ):
            return None
        return values[self._kept] if len(self) < len(values) else values.copy()

    def _by_distinct_cells(self, column: str, missing: set[str | None]) -> np.ndarray:
        codes, distinct = self._distinct(column)
        if distinct.dtype.kind in "biuf":
            # By way of text, a single-precision 0.032 stays 0.032.
            values = (distinct.astype(str) if distinct.dtype == np.float32 else distinct).astype(float)
        else:
            quick = self._quick(distinct)
            values = self._parse(column, codes, distinct, missing) if quick is None else quick
        return np.append(values, np.nan).take(codes)

    def unit(self, column: str) -> str | None:
        """The unit that the file states for a column. Call `numbers` first, since the cells may state it."""
        return self._cell_units.get(column) or stated_unit(column) or self.cells.units.get(column)

    def unit_is_in_cells(self, column: str) -> bool:
        return column in self._cell_units

    def as_found(self, column: str) -> pd.Series:
        """A column with no role: numbers if all its cells are plainly numbers, and otherwise text."""
        text, values = self._varied(column), self._in_bulk(column, set())
        if text is not None and values is not None and text.spells_each_number_one_way():
            return pd.Series(_whole_if_possible(values), self.rows, copy=False)
        if text is None and not isinstance((cells := self.raw(column)).dtype, pd.CategoricalDtype):
            return cells.infer_objects()
        codes, texts = self._distinct(column)
        if (values := self._quick(texts)) is None:
            if not are_tidy(texts):
                places, texts = pd.factorize(np.array([tidy(str(each)) for each in texts], dtype=object))
                codes = np.append(places, -1)[codes]
            if all(is_number(each) or is_empty(each) for each in texts):
                values = plain_numbers(list(texts), self._decimal(list(texts)))
        # Names such as 1.1 and 1.10, or 7 and 007, must stay apart.
        if values is None or pd.Series(values).dropna().duplicated().any():
            words = np.array([*texts, None], dtype=object)
            words[words == ""] = None
            return pd.Series(pd.Series(words).array.take(codes), self.rows, copy=False)
        return pd.Series(_whole_if_possible(np.append(values, np.nan).take(codes)), self.rows, copy=False)

    def refuse(self, column: str, bad: Any, problem: str, advice: str = "") -> None:
        """If any of ``bad`` is true, raise an error that names the first such cell, and counts the others."""
        places = np.flatnonzero(np.asarray(bad, dtype=bool))
        if places.size:
            text = self._varied(column)
            cell = text.texts(self.positions[places[:1]])[0] if text else self.raw(column).iloc[places[0]]
            value = (
                "an empty cell" if cell is None or str(cell).strip() in ("", "nan", "<NA>") else shown(cell)
            )
            rows = ", ".join(map(str, self.rows[places[1:6]])) + (", …" if places.size > 6 else "")
            more = f" The same goes for {counted(places.size - 1, 'more row')} ({rows})." if rows else ""
            place = f"{self.source}, row {self.rows[places[0]]}, column {shown(column)}"
            raise InputError(f"{place}: {value} {problem}.{more} {advice}".strip())

    def _missing(self, role: str | None) -> set[str | None]:
        return {label_of(value) for value in listed(self.options.missing.get(role or ""))}

    def _distinct(self, column: str) -> tuple[np.ndarray, np.ndarray]:
        """Each row's place among the distinct cells (-1 for none), so that each is read only once."""
        if isinstance(text := self.cells.columns[column], TextColumn):
            if text.is_varied:
                return pd.factorize(np.array(text.texts(self.positions), dtype=object))
            if self._kept.all():
                return text().codes, np.asarray(text().categories)
        cells = self.raw(column)
        if cells.dtype == object:
            self.refuse(
                column, [np.ndim(cell) > 0 and np.size(cell) > 1 for cell in cells], "is not one value"
            )
            cells = cells.map(lambda cell: cell if np.ndim(cell) == 0 else None)
        codes, distinct = pd.factorize(cells)
        return codes, np.asarray(distinct)

    def _quick(self, distinct: np.ndarray) -> np.ndarray | None:
        values = quick_numbers(distinct)
        return values if values is not None and self._decimal(list(distinct)) == "." else None

    def _parse(
        self, column: str, codes: np.ndarray, distinct: np.ndarray, missing: set[str | None]
    ) -> np.ndarray:
        def rows_of(flags: Any) -> np.ndarray:
            return np.append(flags, False)[codes]

        texts = [tidy(cell) if isinstance(cell, str) else _plain_number(cell) for cell in distinct]
        decimal = self._decimal(texts)
        if decimal == ",":
            self.assume("Numbers have a decimal comma (--decimal).")
        values, units = np.full(len(texts), np.nan), np.full(len(texts), None)
        bad = np.zeros(len(texts), dtype=bool)
        for place, text in enumerate(texts):
            mark = decimal if isinstance(distinct[place], str) else "."
            number = read_number(text, mark or ("," if "," in text else "."))
            if number and not (decimal is None and TWO_READINGS.match(text)):
                values[place], units[place] = number
            elif number:
                self.refuse(
                    column,
                    codes == place,
                    "could have a decimal mark or a mark of thousands",
                    "Give the file's decimal mark: --decimal . or --decimal ,",
                )
            else:
                bad[place] = not is_empty(text) and text.casefold() not in missing
        self.refuse(column, rows_of(bad), "is not a number")
        if stated := next(filter(None, units), None):
            others = (units != stated) & (np.nan_to_num(values) != 0)
            self.refuse(column, rows_of(others), f"is not in the unit of the column's other cells ({stated})")
            self._cell_units[column] = stated
        return values

    def _decimal(self, texts: list[str]) -> str | None:
        """The column's decimal mark, or else the file's. None if each cell has to speak for itself."""
        marks = {self.options.decimal} if self.options.decimal else decimal_marks(texts)
        if not marks:
            doubtful = "".join(filter(TWO_READINGS.match, texts))
            marks = decimal_marks(self.cells.sample) if doubtful else {"."}
            # 1.234 is taken as it stands, unless it stands among numbers like 850.
            if (
                not marks
                and "," not in doubtful
                and not any(len(each) == 3 and each.isdigit() for each in texts)
            ):
                marks = {"."}
        return marks.pop() if len(marks) == 1 else None


def _whole_if_possible(numbers: np.ndarray) -> np.ndarray:
    whole = (np.floor(numbers) == numbers).all() and (np.abs(numbers) < 2**53).all()
    return numbers.astype(int) if whole else numbers


def _first_labels(cells: Iterable[Any], most: int) -> list[str]:
    labels: dict[str, None] = {}
    for label in filter(None, map(label_of, cells)):
        labels[label] = None
        if len(labels) == most:
            break
    return list(labels)


def _categories(places: np.ndarray, codes: np.ndarray, names: np.ndarray) -> pd.Categorical:
    narrow = places.astype(np.min_scalar_type(-len(places)))
    return pd.Categorical.from_codes(narrow.take(codes), pd.Index(names, dtype=object), validate=False)


def _plain_number(cell: Any) -> str:
    """A cell that is no text, among cells that are. A number is written so that it has only one reading."""
    return f"{float(cell):.17e}" if isinstance(cell, int | float | np.integer | np.floating) else str(cell)
