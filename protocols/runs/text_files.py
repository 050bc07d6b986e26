"""Reading text that people and their programs have saved in any usual encoding."""

import codecs
from contextlib import suppress
from pathlib import Path

from populations.errors import InputError

FIRST_BYTES = 4096
# UTF-32 comes first, because its mark starts with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def likely_encodings(start: bytes) -> tuple[str, ...]:
    """What to try, in order, for a file that begins with ``start``."""
    for mark, name in MARKS.items():
        if start.startswith(mark):
            return (name,)
    if start.count(0) > len(start) / 4:
        return ("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be",)
    return ("utf-8", "cp1252", "latin-1")  # the last reads any bytes


def read_small_text(path: str | Path, kind: str, largest: int) -> str:
    """A whole file of at most ``largest`` bytes, with Unix line ends. Errors call it a ``kind``."""
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(largest + 1)
    except OSError as error:
        raise InputError(f"Cannot read the {kind} {path}: {error.strerror}.") from None
    if len(data) > largest:
        raise InputError(f"The {kind} {path} is larger than the limit of {largest:,} bytes.")
    for encoding in likely_encodings(data[:FIRST_BYTES]):
        with suppress(UnicodeError):
            text = data.removeprefix(codecs.BOM_UTF8).decode(encoding)
            if "\0" not in text:
                return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"The {kind} {path} is not plain text. Save it as UTF-8.")
