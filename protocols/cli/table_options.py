"""The options of every command that reads a user's table."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

from typer import Option

from populations.errors import InputError
from protocols.recordings.table_options import TableOptions


def _repeatable(flag: str, form: str, text: str) -> Any:
    return Option(flag, metavar=form, help=f"{text} Repeatable.")


def _read_options(
    column: Annotated[
        list[str] | None,
        _repeatable(
            "--column",
            "ROLE=NAME",
            "Name a column: choice, correct, reward, rt, coherence, contrast, stimulus, condition, confidence, "
            "subject, session, block, ...",
        ),
    ] = None,
    unit: Annotated[
        list[str] | None,
        _repeatable(
            "--unit",
            "ROLE=UNIT",
            "Times are in s or ms; coherence and contrast in fraction, percent or permille.",
        ),
    ] = None,
    missing: Annotated[
        list[str] | None,
        _repeatable("--missing", "ROLE=VALUE", "A value that means no response, as in rt=-1."),
    ] = None,
    code: Annotated[
        list[str] | None,
        _repeatable(
            "--code",
            "MEANING=VALUE",
            "The outcome that is correct or error; the choice that is right at positive evidence, or "
            "preferred by the neurons.",
        ),
    ] = None,
    where: Annotated[
        list[str] | None, _repeatable("--where", "COLUMN=VALUE", "Keep only the rows with this value.")
    ] = None,
    without: Annotated[
        list[str] | None, _repeatable("--without", "COLUMN=VALUE", "Leave out the rows with this value.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    header_row: Annotated[int | None, Option(metavar="N", help="The row of the column names.")] = None,
    delimiter: Annotated[str | None, Option(metavar="CHAR", help="What parts the cells, or 'tab'.")] = None,
    decimal: Annotated[str | None, Option(metavar="CHAR", help="The decimal mark: '.' or ','.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="A text file's encoding.")] = None,
) -> TableOptions:
    return TableOptions(
        columns=_single("--column", column),
        units=_single("--unit", unit),
        missing=grouped("--missing", missing, str.lower),
        codes=grouped("--code", code, str.lower),
        where=grouped("--where", where),
        without=grouped("--without", without),
        sheet=sheet,
        header_row=header_row,
        delimiter="\t" if delimiter in ("tab", r"\t") else delimiter,
        decimal=decimal,
        encoding=encoding,
    )


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Turns a command's parameter ``table_options: TableOptions`` into the options above."""
    shared = signature(_read_options).parameters
    own = [each for each in signature(command).parameters.values() if each.name != "table_options"]
    parameters = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in (*own, *shared.values())]

    @wraps(command)
    def wrapper(**values: Any) -> None:
        options = _read_options(**{name: values.pop(name) for name in shared})
        command(**values, table_options=options)

    wrapper.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def grouped(flag: str, pairs: list[str] | None, spell: Callable[[str], str] = str) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for pair in pairs or []:
        name, equals, value = pair.partition("=")
        if not (equals and name.strip()):
            raise InputError(f"{flag} takes NAME=VALUE, not {pair!r}.")
        groups.setdefault(spell(name.strip()), []).append(value)
    return groups


def _single(flag: str, pairs: list[str] | None) -> dict[str, str]:
    groups = grouped(flag, pairs, str.lower)
    for name, values in groups.items():
        if len(set(values)) > 1:
            raise InputError(f"{flag} {name} was given twice, as {values[0]!r} and {values[-1]!r}.")
    return {name: values[0] for name, values in groups.items()}
