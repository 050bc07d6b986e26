"""Recognising a column by its name, however that is spelled, and the unit that the name states."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

# For each role, its usual names in order of preference. Names of equal rank share a string, with commas.
Roles = Mapping[str, Sequence[str]]

UNIT_SPELLINGS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millis millisec millisecond milliseconds",
    "us": "us μs usec microsecond microseconds",
    "min": "min mins minutes",
    "frames": "frame frames samples steps ticks",
    "fraction": "fraction frac proportion prop",
    "percent": "% percent pct perc percentage",
    "permille": "‰ permille",
}
UNITS = {spelling: unit for unit, spellings in UNIT_SPELLINGS.items() for spelling in spellings.split()}
REPEATED = re.compile(r" \[column \d+\]$")  # how a second column of one name is told apart
BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]")


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+|[%‰]", spaced.casefold())


@lru_cache(maxsize=10_000)
def squeezed(name: str) -> str:
    """The same for "Reaction Time", "reaction_time" and "reactionTime"."""
    return "".join(words(name))


def stated_unit(name: str) -> str | None:
    parts = words(name)
    candidates = [*reversed(parts[1:]), *(part for part in parts[:1] if UNITS.get(part) == "percent")]
    joined = ["ms"] if squeezed(name) in ("rtms", "rtmsec") else []
    return next((UNITS[part] for part in (*candidates, *joined) if part in UNITS), None)


def _stems(name: str) -> set[str]:
    """A name as it is, and without its unit and remarks. "RT (log)" keeps its remark: it is no RT."""
    plain = name if re.search(r"\b(log|ln|z|norm|mean|sd|prev)", name.casefold()) else BRACKETS.sub(" ", name)
    parts = words(plain)
    return {squeezed(name), "".join(part for part in parts if part not in UNITS and part != "in")}


@lru_cache(maxsize=1000)
def _wanted(rank: str) -> set[str]:
    return {squeezed(each) for each in rank.split(",") if each}


@lru_cache(maxsize=10_000)
def _readings(name: str) -> tuple[set[str], set[str], set[str]]:
    """From the strictest to the loosest. PsychoPy, E-Prime and MATLAB put an owner first, as in key_resp.rt."""
    last = _stems(name.rpartition(".")[2]) if "." in name else set()
    return {squeezed(REPEATED.sub("", name))}, _stems(name), last


def usual_columns(names: Iterable[str], usual: Sequence[str]) -> list[str]:
    """Those of ``names`` that have the best rank among the ``usual`` names of a role."""
    readings = {name: _readings(name) for name in names}
    for wanted in map(_wanted, usual):
        for way in range(3):
            if found := [name for name, stems in readings.items() if stems[way] & wanted]:
                return found
    return []


def named_columns(names: Iterable[str], wanted: str, exact: bool = False) -> list[str]:
    """The columns that a user means by ``wanted``: an exact match, or else any in another spelling.

    Unless ``exact``, the owner in a name like task.name can be left out.
    """
    names = list(names)
    if wanted in names:
        return [wanted]
    whole = [name for name in names if squeezed(name) == squeezed(wanted) != ""]
    return whole or [
        name for name in names if not exact and squeezed(name.rpartition(".")[2]) == squeezed(wanted) != ""
    ]


def count_roles(names: Sequence[str], roles: Roles, given: Mapping[str, str]) -> int:
    """How many roles these names would fill. The header is the row that fills most."""
    short = [name for name in names if len(name) < 100 and any(map(str.isalpha, name))]
    stems = {stem for name in short for way in _readings(name) for stem in way}
    return sum(
        bool(named_columns(short, given[role]))
        if role in given
        else not stems.isdisjoint(_wanted(",".join(usual)))
        for role, usual in (roles.items() if short else ())
    )
