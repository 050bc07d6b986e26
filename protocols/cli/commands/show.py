from collections.abc import Container, Iterator
from textwrap import dedent, indent, shorten, wrap
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from populations.errors import unknown_name
from protocols.cli import options

if TYPE_CHECKING:
    from protocols.runs.description import Description

SCREEN_LINES, SCREEN_COLUMNS = 24, 100
MORE = "More: --group NAME, --parameters, --equations, --all"


def show(
    protocol: options.ProtocolName,
    level: options.Level = options.LevelName.rate,
    changes: options.Changes = None,
    groups: Annotated[
        list[str] | None,
        Option("--group", metavar="NAME", help="One group of parameters, such as lip; repeatable."),
    ] = None,
    parameters: Annotated[
        bool, Option("--parameters", help="Every parameter, with its unit and source.")
    ] = False,
    equations: Annotated[bool, Option("--equations", help="The equations of one tick, in order.")] = False,
    everything: Annotated[bool, Option("--all", help="The wiring, parameters and equations.")] = False,
) -> None:
    """Show a protocol's wiring, parameters and equations.

    By default it prints one screen; the options give the rest.
    """
    from protocols.runs import description
    from protocols.runs.settings import read_pairs

    changed = read_pairs(changes or [])
    shown = description.show(protocol, changed, level=level.value)
    if not (groups or parameters or equations or everything):
        print(*_overview(shown, changed), sep="\n")
        return
    lines = [f"{shown.name} ({shown.source})"]
    if everything and shown.wiring.strip():
        lines += ["", "Wiring", *_wiring(shown)]
    if groups or parameters or everything:
        lines += ["", "Parameters", *_parameters(shown, [] if parameters or everything else groups or [])]
    if equations or everything:
        lines += ["", f"Equations of one tick at the {level} level, in order", *_equations(shown)]
    print(*lines, sep="\n")


def _overview(shown: "Description", changed: Container[str]) -> list[str]:
    """As many parameters as fit: those that were changed, and then those that are in no group."""
    facts = f"Levels: {', '.join(shown.levels)}."
    if shown.comparisons:
        facts += f" Compares with: {', '.join(shown.comparisons)}."
    head = [
        f"{shown.name} ({shown.source})",
        facts,
        *([""] * bool(shown.wiring.strip())),
        *_wiring(shown),
        "",
    ]
    rows = sorted(shown.parameters.itertuples(), key=lambda row: (row.name not in changed, "." in row.name))
    count = min(SCREEN_LINES, sum(row.name in changed or "." not in row.name for row in rows))
    while True:
        rest = dict.fromkeys(row.name.split(".")[0] + ".*" * ("." in row.name) for row in rows[count:])
        foot = [*wrap(f"Also: {', '.join(rest)}" * bool(rest), SCREEN_COLUMNS, subsequent_indent="  "), MORE]
        if not count or len(head) + count + len(foot) < SCREEN_LINES:
            break
        count -= 1
    values = [shorten(_value(row), SCREEN_COLUMNS // 2, placeholder=" …") for row in rows[:count]]
    width = max(map(len, values), default=0)
    listed = [
        f"  {value:<{width}}  {shorten(row.meaning, SCREEN_COLUMNS - width - 4, placeholder=' …')}".rstrip()
        for value, row in zip(values, rows, strict=False)
    ]
    return [*head, *listed, "", *foot]


def _wiring(shown: "Description") -> list[str]:
    return indent(dedent(shown.wiring).strip("\n"), "  ").splitlines()


def _value(row: Any) -> str:
    from protocols.runs.report import format_value

    return f"{row.name} = {format_value(row.value) or '[]'} {row.unit}".rstrip()


def _parameters(shown: "Description", groups: list[str]) -> Iterator[str]:
    wanted = [group.removesuffix(".*") for group in groups]
    names = shown.parameters["name"]
    for group in wanted:
        if not any(f"{name}.".startswith(f"{group}.") for name in names):
            raise unknown_name("group", group, {name.split(".")[0] for name in names})
    for row in shown.parameters.itertuples():
        if not wanted or any(f"{row.name}.".startswith(f"{group}.") for group in wanted):
            yield f"  {_value(row)}\n      {row.meaning}" + f" ({row.source})" * bool(row.source)


def _equations(shown: "Description") -> Iterator[str]:
    heading = None
    for row in shown.equations.itertuples():
        if heading != (heading := f"{row.stage}: {row.part}"):
            yield f"  {heading}"
        yield indent(row.code, "      ")
    if shown.note:
        yield f"  Not shown. {shown.note}"


def register(app: typer.Typer) -> None:
    app.command()(show)
