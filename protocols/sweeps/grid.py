"""Reading the parameters that a sweep varies, and its seeds."""

import re
from collections.abc import Iterable, Mapping
from itertools import islice
from math import prod
from numbers import Integral
from typing import Any

from populations.errors import InputError
from protocols.runs.settings import dotted, read_pairs

MOST_POINTS = 10_000

TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|.""", re.DOTALL)


def read_grid_options(options: Iterable[str]) -> dict[str, str]:
    grid: dict[str, str] = {}
    for option in options:
        ((name, values),) = read_pairs([option], "--grid").items()
        if name in grid:
            raise InputError(f"--grid names {name} twice. Give all its values at once, as {name}=A,B,C.")
        grid[name] = values
    return grid


def read_axes(grid: Mapping[str, Any], seeds: int | Iterable[int]) -> tuple[dict[str, list[Any]], list[int]]:
    """Each parameter's values, and the seeds. A sweep past the limit is refused before it is spelled out."""
    if not isinstance(grid, Mapping):
        raise InputError("The grid maps each parameter to its values, as {'reward.error': [-100, -400]}.")
    axes = {name: _values(name, values) for name, values in dotted(grid).items()}
    chosen = _seeds(seeds)
    sizes = [len(each) for each in (*axes.values(), chosen)]
    if prod(sizes) > MOST_POINTS:
        count = f"{prod(sizes):,}" if max(sizes) <= MOST_POINTS else f"more than {MOST_POINTS:,}"
        raise InputError(
            f"This sweep has {count} points, and the limit is {MOST_POINTS:,}. "
            "Use fewer values or seeds, or split it into several sweeps."
        )
    return axes, chosen


def split_values(name: str, text: str) -> list[str]:
    """Split at the commas that are outside brackets and double quotes."""
    values, depth = [""], 0
    for token in TOKEN.findall(text):
        depth += (token in ("[", "{", "(")) - (token in ("]", "}", ")"))
        if depth < 0:
            break
        if token == "," and not depth:
            values.append("")
        else:
            values[-1] += token
    if depth:
        raise InputError(f"The brackets in the grid of {name} do not match: {text[:80]!r}.")
    if not all(value.strip() for value in values):
        raise InputError(f"The grid of {name} has an empty value: {text[:80]!r}. Write {name}=A,B,C.")
    return [re.sub(r'^"([^"]*)"$', r"\1", value.strip()) for value in values]


def _values(name: str, values: Any) -> list[Any]:
    if isinstance(values, str):
        return split_values(name, values)
    # A set has no order that two processes would agree on, so its points would have no fixed numbers.
    if isinstance(values, set | frozenset) or not isinstance(values, Iterable):
        raise InputError(f"The grid of {name} must be a list of values, not {values!r}.")
    listed = list(islice(values, MOST_POINTS + 1))
    if not listed:
        raise InputError(f"The grid of {name} has no values.")
    return listed


def _seeds(seeds: int | Iterable[int]) -> list[int]:
    if isinstance(seeds, Integral):
        seeds = range(int(seeds))
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        raise InputError(f"The seeds must be a count or a list of whole numbers, not {seeds!r}.")
    listed = list(islice(seeds, MOST_POINTS + 1))
    if not listed:
        raise InputError("A sweep needs at least one seed.")
    for seed in listed:
        if not (isinstance(seed, Integral) and 0 <= seed < 2**63):
            raise InputError(f"The seed must be a whole number from 0 to 2**63 - 1, not {seed!r}.")
    if len(set(listed)) < len(listed):
        raise InputError("Each seed may be given only once.")
    return [int(seed) for seed in listed]
