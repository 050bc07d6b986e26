"""What a user can say about a file, where the file does not say it itself."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from populations.errors import InputError, unknown_name

__all__ = ["TableOptions"]

CODES = ("correct", "error", "positive", "preferred")


@dataclass(frozen=True)
class TableOptions:
    """How to read a table. Each field is also an option of `summarize`, `compare` and `fit`.

    ``columns`` names a column by its role, as in ``{"rt": "Latency"}``, and ``units`` gives its unit, as in
    ``{"rt": "ms"}``. ``missing`` gives the values that mean "no response" in a role's column. ``codes`` gives
    the outcomes that mean ``correct`` and ``error``, the choice that is right at ``positive`` coherence, and
    the choice that the neurons ``preferred``. ``where`` keeps the rows in which each named column has a given
    value, and ``without`` leaves such rows out. Those four take one value or a list. ``header_row`` counts from 1.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    missing: Mapping[str, Any] = field(default_factory=dict)
    codes: Mapping[str, Any] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    without: Mapping[str, Any] = field(default_factory=dict)
    sheet: str | None = None
    header_row: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for meaning in self.codes:
            if meaning not in CODES:
                raise unknown_name("--code", meaning, CODES)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal takes '.' or ',', not {self.decimal!r}.")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(f"--delimiter takes one character, or 'tab', not {self.delimiter!r}.")
        if self.header_row is not None and self.header_row < 1:
            raise InputError(f"--header-row counts from 1, so it cannot be {self.header_row}.")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(
                    f"Unknown --encoding {self.encoding!r}. Examples: utf-8, utf-16, cp1252, shift_jis."
                ) from None


def listed(values: Any) -> list[Any]:
    """One value, several or None, as a list."""
    if values is None:
        return []
    return list(values) if isinstance(values, list | tuple | set | frozenset) else [values]
