"""From defaults, a config file and NAME=VALUE pairs to one validated parameter object."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from populations.errors import InputError, unknown_name
from populations.parameters import Parameters
from protocols.runs.text_files import read_small_text

Settings = TypeVar("Settings", bound=Parameters)

LARGEST_CONFIG = 10**6  # bytes


def leaves(settings: Parameters, prefix: str = "") -> Iterator[tuple[str, Any, FieldInfo]]:
    """Every parameter's dotted name, value and description."""
    for name, field in type(settings).model_fields.items():
        value = getattr(settings, name)
        if isinstance(value, Parameters):
            yield from leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value, field


def dotted(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as one table with dotted names."""
    flat = {}
    for name, value in values.items():
        flat.update(
            dotted(value, f"{prefix}{name}.") if isinstance(value, Mapping) else {f"{prefix}{name}": value}
        )
    return flat


def resolve(kind: type[Settings], *layers: Mapping[str, Any]) -> Settings:
    """The defaults of ``kind``, changed by each layer in turn. Text is read as on the command line.

    A parameter that changes other defaults, as `variant` does, loses to every layer.
    """
    try:
        defaults = list(leaves(kind()))
    except ValidationError as error:
        raise InputError(
            f"Every parameter of {kind.__name__} needs a valid default. {explain(error)}"
        ) from None
    fields = {name: field for name, _, field in defaults}
    values = {name: value for name, value, _ in defaults}
    given = {}
    for layer in layers:
        for name, value in dotted(layer).items():
            if name not in fields:
                raise unknown_name("parameter", name, fields)
            given[name] = _read(value, fields[name])
    values |= {name: _read(value, fields[name]) for name, value in dotted(kind.defaults_given(given)).items()}
    values |= given
    nested: dict[str, Any] = {}
    for name, value in values.items():
        *groups, last = name.split(".")
        table = nested
        for group in groups:
            table = table.setdefault(group, {})
        table[last] = value
    try:
        return kind(**nested)
    except ValidationError as error:
        raise InputError(explain(error)) from None


def explain(error: ValidationError) -> str:
    """The first problem, in one line."""
    problem = error.errors()[0]
    name = ".".join(map(str, problem["loc"]))
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
    if problem["type"] == "extra_forbidden":
        return f"Unknown parameter {name!r}."
    if problem["type"] == "missing":
        return f"The parameter {name} is missing."
    if isinstance(problem["input"], Mapping):
        return f"{name}: {reason}." if name else f"{reason[0].upper()}{reason[1:]}."
    return f"{name} cannot be {str(problem['input'])[:80]}: {reason}."


def read_pairs(pairs: Iterable[str], option: str = "--set") -> dict[str, str]:
    values = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{option} takes NAME=VALUE, not {pair!r}.")
        values[name.strip()] = value.strip()
    return values


def read_config(path: str | Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_small_text(path, "config file", LARGEST_CONFIG))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"The config file {path} is not valid TOML: {error}.") from None


def _read(value: Any, field: FieldInfo) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    kinds = {field.annotation, *get_args(field.annotation)}
    if get_origin(field.annotation) is tuple:
        if isinstance(value, str):
            parsed = _literal(value)
            items = [item.strip() for item in value.strip("[]()").split(",")]
            value = parsed if isinstance(parsed, list) else [_literal(item) for item in items if item]
        return value if isinstance(value, list | tuple) else [value]
    if isinstance(value, str) and not kinds & {str, Path, value}:
        return None if value.lower() == "none" and type(None) in kinds else _literal(value)
    return value


def _literal(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text
