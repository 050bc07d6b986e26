"""Opening a user's table, whatever its format."""

from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from populations.errors import unknown_name
from protocols.recordings.formats.detect import read_file
from protocols.recordings.parsing.cells import Cells
from protocols.recordings.parsing.column_names import Roles, count_roles
from protocols.recordings.parsing.roles import LABEL_ROLES
from protocols.recordings.parsing.table import Table
from protocols.recordings.table_options import TableOptions, listed

Source: TypeAlias = str | Path | pd.DataFrame


def read_cells(source: Source, options: TableOptions | None, roles: Roles) -> Table:
    """Open a CSV, TSV, xlsx, MAT or NWB file, or a data frame, with the rows that ``options.where`` keeps.

    ``roles`` gives each role's usual names, best first, as in ``{"choice": ("choice", "action, response")}``.
    """
    options = options or TableOptions()
    for flag, given in (
        ("--column", options.columns),
        ("--unit", options.units),
        ("--missing", options.missing),
    ):
        for role in given:
            if role not in roles:
                raise unknown_name(f"role for {flag}:", role, roles)
    if isinstance(source, pd.DataFrame):
        name, cells = "The data frame", Cells.of_frame(source)
    else:
        path = Path(source).expanduser()
        telling = {role: names for role, names in roles.items() if role not in LABEL_ROLES}
        name, cells = (
            str(path),
            read_file(path, options, lambda names: count_roles(names, telling, options.columns)),
        )
    table = Table(name, cells, options, roles)
    for column, values in options.where.items():
        table.select(table.column_named(column, "--where"), listed(values))
    for column, values in options.without.items():
        table.leave_out(table.column_named(column, "--without"), listed(values))
    return table


def name_of(source: Any) -> str:
    return Path(source).name if isinstance(source, str | Path) else "a data frame"
