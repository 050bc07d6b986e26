"""MAT files of every version: vectors, cell arrays, the columns of matrices, and the fields of structs."""

import warnings
from collections.abc import Iterable, Iterator
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import shown, shown_list
from protocols.recordings.parsing.cells import MOST_BYTES, MOST_ROWS, Cells, Recogniser, check_size, ragged

WIDEST_MATRIX = 200  # columns; anything wider is a signal, not a table
ELEMENT = "element"
DEEPEST = 8  # structs and their elements within one another
TELLING = 20  # elements, among which one must hold a table


def read_matlab(path: Path, recognise: Recogniser, hdf5: bool) -> Cells:
    check_size(str(path), path.stat().st_size, MOST_BYTES, "MB")
    variables = _load_hdf5(path) if hdf5 else _load(path)
    vectors = {name: values for name, values in _columns("", variables, recognise, -1) if len(values)}
    if not vectors:
        raise InputError(
            f"{path} holds no vectors. MATLAB's table and string objects cannot be read outside MATLAB: "
            "use writetable, or save table2struct(T, 'ToScalar', true)."
        )
    by_length: dict[int, list[str]] = {}
    for name, values in vectors.items():
        by_length.setdefault(len(values), []).append(name)
    rows = max(
        by_length, key=lambda length: (length > 1, recognise(by_length[length]), len(by_length[length]))
    )
    check_size(str(path), rows, MOST_ROWS, "rows")
    kept = by_length.pop(rows)
    others = [name for names in by_length.values() for name in names]
    cells = Cells.of_arrays({name: vectors[name] for name in kept}, rows)
    if numbering := [name for name in kept if name.rpartition(".")[2] == ELEMENT]:
        cells.element = numbering[-1]
        cells.notes.append(
            f"The elements of a struct array were joined, and {shown_list(numbering)} numbers them."
        )
    if others:
        lengths = (f"{name}: {len(vectors[name]):,}" for name in others)
        cells.notes.append(
            f"Variables that do not have {rows:,} values were skipped: {shown_list(lengths, 12)}."
        )
    return cells


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        try:
            size = sum(8 * prod(shape) for _, shape, kind in whosmat(file) if kind != "sparse")
        except TypeError:  # MATLAB's objects have no shape
            size = 0
        check_size(str(path), size, MOST_BYTES, "MB unpacked")
        variables = loadmat(file, mat_dtype=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _load_hdf5(path: Path) -> dict[str, Any]:
    """A file of version 7.3, in the form that `loadmat` gives, but with structs as dictionaries."""
    import h5py

    size = 0

    def load(node: Any, depth: int) -> Any:
        nonlocal size
        if depth > DEEPEST or "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
            return None
        if isinstance(node, h5py.Group):
            return {name: load(node[name], depth + 1) for name in node if not name.startswith("#")}
        if node.attrs.get("MATLAB_empty"):
            return np.empty((0, 0))
        size += 8 * node.size
        check_size(str(path), size, MOST_BYTES, "MB or more unpacked")
        values = np.atleast_2d(node[()]).T
        if h5py.check_ref_dtype(node.dtype):
            return ragged([load(node.file[each], depth + 1) for each in values.flat]).reshape(values.shape)
        if node.attrs.get("MATLAB_class") == b"char":
            return np.array(["".join(map(chr, row)) for row in values])
        return values

    with h5py.File(path, "r") as file:
        return load(file, 0)


def _columns(
    name: str, value: Any, recognise: Recogniser, depth: int = 0
) -> Iterator[tuple[str, np.ndarray]]:
    if depth > DEEPEST or not (isinstance(value, dict) or (type(value) is np.ndarray and value.ndim <= 2)):
        return
    if not isinstance(value, dict) and value.dtype.names and value.size == 1:
        value = {field: value[field].item() for field in value.dtype.names}
    if stacked := _stacked(name, _elements(value), recognise, depth):
        yield from stacked.items()
    elif isinstance(value, dict):
        for field, each in value.items():
            yield from _columns(_within(name, field), each, recognise, depth + 1)
    elif value.dtype.names:
        for field in value.dtype.names:
            yield from _columns(
                _within(name, field), value[field].reshape(-1, 1, order="F"), recognise, depth + 1
            )
    elif value.ndim == 1 or 1 in value.shape:
        yield name, _cell_column(value.ravel()) if value.dtype == object else value.ravel()
    elif value.size and min(value.shape) <= WIDEST_MATRIX:
        for place, column in enumerate(value.T if value.shape[0] >= value.shape[1] else value, 1):
            yield from _columns(f"{name}({place})", column, recognise, depth + 1)


def _within(name: str, field: str) -> str:
    return f"{name}.{field}" if name else field


def _elements(value: Any) -> Iterator[Any]:
    """Those of a struct array or of a cell array of structs. Cell arrays side by side count as one too."""
    if isinstance(value, dict):
        # Version 7.3 stores a struct array in this way.
        cells = {
            field: each.ravel(order="F")
            for field, each in value.items()
            if type(each) is np.ndarray and each.dtype == object
        }
        sizes = [len(each) for each in cells.values()]
        size = max(sizes, key=sizes.count, default=0)
        fields = {
            field: np.ravel(each, order="F")
            for field, each in value.items()
            if type(each) is np.ndarray and each.size == size > 1
        }
        for place in range(size if len(fields) > 1 else 0):
            yield {
                field: each[place] if each.dtype == object else each[place : place + 1]
                for field, each in fields.items()
            }
    elif value.size > 1 and value.dtype.names:
        yield from value.reshape(-1, 1, order="F")
    elif value.size > 1 and value.dtype == object:
        yield from (each if _is_struct(each) else None for each in value.ravel(order="F"))


def _stacked(name: str, elements: Iterable[Any], recognise: Recogniser, depth: int) -> dict[str, np.ndarray]:
    """Elements that each hold a table, such as one for each subject, as one long table.

    A field with one value for each element is repeated, and the column `ELEMENT` numbers the elements.
    """
    tables: list[tuple[int, int, dict[str, np.ndarray]]] = []
    longest = 0
    for number, element in enumerate(elements, 1):
        columns = dict(_columns(name, element, recognise, depth + 1))
        rows = _usual_length(columns, recognise)
        if recognise([each for each in columns if len(columns[each]) == rows > 0]) >= 2:
            tables.append((number, rows, columns))
            longest = max(longest, rows)
        if number >= TELLING and longest < 2:
            break  # an element for each trial, or no table at all
    if longest < 2 or 2 * sum(rows > 1 for _, rows, _ in tables) < len(tables):
        return {}
    stacked = {_within(name, ELEMENT): np.repeat([each[0] for each in tables], [each[1] for each in tables])}
    for column in dict.fromkeys(column for *_, columns in tables for column in columns):
        parts = [(number, rows, columns.get(column, ())) for number, rows, columns in tables]
        odd = [(number, rows, len(part)) for number, rows, part in parts if len(part) not in (0, 1, rows)]
        if 0 < len(odd) < len(parts) and recognise([column]):
            number, rows, length = odd[0]
            raise InputError(
                f"Element {number} of the MAT file has {length:,} values of {shown(column)}, and {rows:,} of its "
                "other fields."
            )
        if odd:
            stacked[column] = ragged([part for *_, part in parts])  # skipped for its length, with a note
            continue
        filled = [np.resize(part if len(part) else np.nan, rows) for _, rows, part in parts]
        numeric = all(part.dtype.kind in "biuf" for part in filled)
        stacked[column] = np.concatenate(filled, dtype=None if numeric else object)
    return stacked


def _is_struct(value: Any) -> bool:
    return isinstance(value, dict) or (type(value) is np.ndarray and bool(value.dtype.names))


def _usual_length(columns: dict[str, np.ndarray], recognise: Recogniser) -> int:
    """The length that most of the recognised columns share."""
    by_length: dict[int, list[str]] = {}
    for name, values in columns.items():
        by_length.setdefault(len(values), []).append(name)
    by_length.pop(0, None)
    return max(by_length, key=lambda length: (recognise(by_length[length]), length), default=0)


def _cell_column(cells: np.ndarray) -> np.ndarray:
    """Cells of one value each become those values. If any holds several numbers, all stay arrays."""
    arrays = [np.ravel(each) for each in cells]
    if any(each.size > 1 for each in arrays):
        return ragged(arrays)
    return ragged([each[0] if each.size else None for each in arrays])
