"""Numbers and labels, as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from protocols.recordings.parsing.column_names import UNITS

EMPTY = frozenset(
    (
        "",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "#na",
        "<na>",
        "nan",
        "-nan",
        "null",
        "none",
        "nil",
        "missing",
        "[]",
        "\\n",
    )
) | frozenset(("-", "--", "—", ".", "?"))
PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
BARE = re.compile(r"[0-9.eE+-]*")
WITH_UNIT = re.compile(r"([+-]?) ?([0-9.,][0-9.,' ]*?)(e[+-]?[0-9]+)? ?([a-zμ%‰]*)")
GROUPED = re.compile(r"[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*")
# 1,234 or 1.234: a little over one, or over a thousand.
TWO_READINGS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}(?![0-9.,eE])")
TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "‐": "-", "’": "'", **dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\x1a")}
)


def tidy(text: str) -> str:
    """Without padding, typographic forms, and the marks that make a spreadsheet keep a cell as text."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(TYPOGRAPHY)
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    if text.startswith("'"):
        return text[1:].removesuffix("'")
    return text


def are_tidy(cells: Any) -> bool:
    """True only if all are text that `tidy` would leave as it is. Much quicker than trying."""
    try:
        text = "|".join(["", *cells, ""])
    except TypeError:
        return False
    return (
        text.isascii()
        and text.isprintable()
        and not any(each in text for each in ("  ", "| ", " |", "|'", '|="'))
    )


def is_empty(text: str) -> bool:
    return text.casefold() in EMPTY


def read_number(text: str, decimal: str) -> tuple[float, str | None] | None:
    """The number in a tidy cell and the unit after it, or None if it is no number with this decimal mark."""
    if decimal == "." and PLAIN.fullmatch(text):
        return float(text), None
    match = WITH_UNIT.fullmatch(text.casefold())
    if not match or (match[4] and match[4] not in UNITS):
        return None
    whole, _, part = match[2].partition(decimal)
    if GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    plain = f"{match[1]}{whole}.{part}{match[3] or ''}"
    return (float(plain), UNITS.get(match[4])) if PLAIN.fullmatch(plain) else None


def is_number(text: str) -> bool:
    return bool(PLAIN.fullmatch(text)) or any(read_number(tidy(text), decimal) for decimal in ".,")


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that some of these tidy cells use, and that cannot be marks of thousands there."""
    marks = set()
    for text in texts:
        for mark in ".,":
            if (
                mark not in marks
                and mark in text
                and not TWO_READINGS.match(text)
                and read_number(text, mark)
            ):
                marks.add(mark)
    return marks


def quick_numbers(cells: np.ndarray) -> np.ndarray | None:
    """Cells of text as numbers, if all are empty or as a program writes them. Most columns are."""
    try:
        return np.where(cells == "", "nan", cells).astype(float) if BARE.fullmatch("".join(cells)) else None
    except (TypeError, ValueError):
        return None


def plain_numbers(texts: list[str], decimal: str | None) -> np.ndarray | None:
    """Tidy cells as numbers, or None if any is something else."""
    values = np.full(len(texts), np.nan)
    for place, text in enumerate(texts):
        if not is_empty(text):
            number = read_number(text, decimal) if decimal else None
            if not number or number[1]:
                return None
            values[place] = number[0]
    return values


def label_of(value: Any) -> str | None:
    """One spelling for cells that mean the same, such as 1, "1.0" and "+1", or "Left" and "left "."""
    text = tidy(str(value)).casefold()
    if is_empty(text):
        return None
    number = read_number(text, ".") or read_number(text, ",")
    if number and number[1] is None and math.isfinite(number[0]):
        return f"{number[0] + 0:.15g}"
    return text


def shown(value: Any) -> str:
    """A user's text in a message: short, quoted, and with no control characters."""
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return repr(text if len(text) <= 60 else f"{text[:60]}…")


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def shown_list(values: Iterable[Any], most: int = 40) -> str:
    values = list(values)
    rest = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(shown, values[:most])) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
