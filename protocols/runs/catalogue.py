"""The protocols that have a name: ours, and those of other packages. Listing them reads their files, so it is quick."""

import ast
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from pathlib import Path

ENTRY_POINTS = "beliefloop.protocols"


@dataclass(frozen=True)
class Entry:
    """``paper`` is a folder of `protocols.papers`, and ``package`` the distribution, if it is not ours."""

    name: str
    summary: str
    paper: str = ""
    package: str = ""


def list_protocols() -> dict[str, str]:
    """Each protocol's name, and one line on what it does. Those of other installed packages follow ours."""
    return {entry.name: entry.summary for entry in catalogue()}


def catalogue() -> list[Entry]:
    others = [
        Entry(each.name, _summary(each), package=package_of(each))
        for each in announced()
        if each.name.replace("_", "-") not in built_in()
    ]
    return [*built_in().values(), *others]


@cache
def built_in() -> dict[str, Entry]:
    found = {}
    for path in sorted(Path(__file__).parents[1].glob("[a-z]*.py")):
        text = path.read_text(encoding="utf-8")
        if "\nPROTOCOL = " in text:
            name, paper = (
                path.stem.replace("_", "-"),
                re.search(r"^from protocols\.papers\.(\w+)", text, re.M),
            )
            found[name] = Entry(name, _first_line(text), paper[1] if paper else "")
    return found


def announced() -> list[EntryPoint]:
    return sorted(entry_points(group=ENTRY_POINTS), key=lambda each: (package_of(each), each.name))


def package_of(point: EntryPoint) -> str:
    return point.dist.name if point.dist else point.module


def _summary(point: EntryPoint) -> str:
    # A broken package must not break the list. It gets its error when it is run.
    # Finding a module imports the packages above it, but not the module.
    with suppress(Exception):
        spec = find_spec(point.module)
        if spec and spec.origin and (line := _first_line(Path(spec.origin).read_bytes())):
            return line
    return f"From {point.module}."


def _first_line(source: str | bytes) -> str:
    return (ast.get_docstring(ast.parse(source)) or "").split("\n")[0]
