"""Finding the protocols. Listing them reads their files and imports none, so it is quick."""

import ast
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from populations.errors import unknown_name

if TYPE_CHECKING:
    from protocols.runs.protocol import Protocol


def list_protocols() -> dict[str, str]:
    """Each protocol's name, and one line on what it does."""
    found = {}
    for path in sorted(Path(__file__).parents[1].glob("[a-z]*.py")):
        text = path.read_text(encoding="utf-8")
        if "\nPROTOCOL = " in text:
            found[path.stem.replace("_", "-")] = (ast.get_docstring(ast.parse(text)) or "").split("\n")[0]
    return found


def find_protocol(name: "str | Protocol") -> "Protocol":
    if not isinstance(name, str):
        return name
    known = list_protocols()
    if name.replace("_", "-") not in known:
        raise unknown_name("protocol", name, known)
    return import_module(f"protocols.{name.replace('-', '_')}").PROTOCOL
