"""Which of a replay's trials, or which of its sessions, each row of a recording belongs to."""

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.recordings.parsing.cell_values import counted, shown, shown_list
from protocols.recordings.parsing.cells import Cells
from protocols.recordings.parsing.column_names import named_columns, usual_columns
from protocols.recordings.parsing.episodes import NESTING
from protocols.recordings.parsing.roles import ROLES
from protocols.recordings.parsing.table import Table
from protocols.recordings.table_options import TableOptions
from protocols.runs.replays.columns import MODEL_COLUMNS
from protocols.runs.replays.record import Replay
from protocols.runs.replays.sessions import clock_columns

KEY_ROLES = {role: ROLES[role] for role in NESTING} | {"trial": ROLES["trial"][:1]}
ALIKE = 0.9  # share of a column's cells that another must hold, for the two to be one quantity
CHOOSE_ROWS = (
    "Keep the rows that were replayed with --where COLUMN=VALUE, or leave others out with --without."
)


def table_of(frame: pd.DataFrame) -> Table:
    return Table("The replay", Cells.of_frame(frame), TableOptions(), KEY_ROLES)


def replayed_keys(replay: Replay) -> pd.DataFrame:
    """Those of `KEY_ROLES` that the replay has."""
    keys = replay.trials.filter(NESTING)
    numbers = usual_columns(replay.regressors.columns, KEY_ROLES["trial"])
    return keys.assign(trial=replay.regressors[numbers[0]].array) if numbers else keys


class _Keys:
    """The labels that a table and a replay both have, for these roles."""

    def __init__(self, table: Table, replay: Replay, roles: list[str]) -> None:
        known, self.columns = replayed_keys(replay), {}
        ours, theirs = {}, {}
        for role in roles:
            column = table.find(role)
            namesakes = named_columns(replay.regressors.columns, column) if column else []
            if column and (namesakes or role in known):
                other = replay.regressors[namesakes[0]] if namesakes else known[role]
                self.columns[role], ours[role] = column, table.labels(column).array
                theirs[role] = table_of(other.to_frame(role)).labels(role).array
                table.refuse(column, ours[role].isna() & (not theirs[role].isna().any()), f"names no {role}")
        # One number for each combination of labels, the same on both sides.
        numbers = np.zeros(len(table) + len(replay.trials), dtype=np.int64)
        for role in self.columns:
            both = pd.api.types.union_categoricals([ours[role], theirs[role]])
            numbers = pd.factorize(numbers * (len(both.categories) + 1) + both.codes + 1)[0]
        self.table, self.labels, self.replayed_labels = table, ours, theirs
        self.ours, self.theirs = numbers[: len(table)], numbers[len(table) :]
        self.named = shown_list(self.columns.values())

    def refuse_strangers(self, strange: np.ndarray) -> None:
        """Names the first column with a label that the replay lacks, or else the last column."""
        for role, column in self.columns.items():
            held = self.replayed_labels[role].categories
            unknown = strange & ~self.labels[role].isin(held)
            advice = (
                f"It has {shown_list(sorted(held, key=lambda each: (len(each), each)), 6)}. {CHOOSE_ROWS}"
            )
            self.table.refuse(column, unknown, f"is no {role} of the replay", advice)
        if self.columns:
            self.table.refuse(
                column, strange, f"is not in the replay with this row's {self.named}", CHOOSE_ROWS
            )


def match_trials(table: Table, replay: Replay, unit: str | None = None) -> np.ndarray:
    """Each row's position among the replay's trials. With a ``unit`` column, each unit may have each trial."""
    _keep_replayed_rows(table, replay)
    keys = _Keys(table, replay, list(KEY_ROLES))
    if np.array_equal(keys.ours, keys.theirs) and ("trial" in keys.columns or not _is_shuffled(table, keys)):
        table.assume(
            f"The rows are the replay's trials, in their order: they agree in {keys.named}."
            if keys.columns
            else "The rows are taken to be the replay's trials in their order, since there are as many."
        )
        return np.arange(len(table))
    return (_by_number if "trial" in keys.columns else _by_order)(table, replay, keys, unit)


def _keep_replayed_rows(table: Table, replay: Replay) -> None:
    """Of the very table that was replayed in part, as with --where, keeps that part."""
    own = {str(name).removesuffix(" (file)") for name in replay.regressors.columns.drop(list(MODEL_COLUMNS))}
    replayed, count = table.rows.isin(replay.trials["row"]), len(table)
    if own == set(table.names) and replayed.sum() == len(replay.trials) < count:
        part = table.with_roles(table.roles)
        part.keep(replayed)
        keys = _Keys(part, replay, list(KEY_ROLES))
        if np.array_equal(keys.ours, keys.theirs):
            table.keep(replayed)
            table.assume(f"Left out the {count - len(table):,} of {count:,} rows that were not replayed.")


def _is_shuffled(table: Table, keys: _Keys) -> bool:
    """Whether trial numbers that the replay lacks say that the rows are out of order."""
    if (column := table.find("trial")) is None or not pd.api.types.is_numeric_dtype(table.as_found(column)):
        return False
    steps = table.numbers(column).groupby(keys.ours).diff().dropna()
    return bool((steps <= 0).mean() > 0.25)  # a count that starts again now and then is still in order


def _by_number(table: Table, replay: Replay, keys: _Keys, unit: str | None) -> np.ndarray:
    if pd.Index(keys.theirs).has_duplicates:
        known = replayed_keys(replay)
        if needed := [role for role in NESTING if role in known and role not in keys.columns]:
            raise table.lacks(
                *needed, advice=f"It needs one, since {keys.named} fits several replayed trials. "
            )
        raise InputError(
            f"{table.source} cannot be matched by {keys.named}, which fits several replayed trials. Give a row "
            f"for each of the {len(replay.trials):,} trials, in their order."
        )
    trial = pd.Index(keys.theirs).get_indexer(keys.ours)
    keys.refuse_strangers(trial < 0)
    units = table.labels(unit).cat.codes.to_numpy() if unit else 0
    table.refuse(
        keys.columns["trial"],
        pd.DataFrame({"trial": trial, "unit": units}).duplicated(),
        f"is in an earlier row too, with the same {keys.named}",
        "If the rows are of different neurons or sites, give --column unit=NAME.",
    )
    table.assume(f"Rows are matched to the replay's trials by {keys.named}.")
    return trial


def _by_order(table: Table, replay: Replay, keys: _Keys, unit: str | None) -> np.ndarray:
    keys.refuse_strangers(~np.isin(keys.ours, keys.theirs))
    advice = "Give a row for each trial, with NA where there is no value, or give both tables a column named trial."
    if len(table.names) == 1 and len(table) > len(replay.trials):
        advice += (
            f" The column's name is read as {shown(table.names[0])}; if that is a title, give --header-row."
        )
    if _is_shuffled(table, keys):
        raise InputError(
            f"{table.source}: {shown(table.find('trial'))} is out of order, and the replayed table has no such "
            "column to match it by. Sort the rows as that table is, or give --column trial= if they are."
        )
    groups = pd.Series(keys.ours).groupby(
        [keys.ours, table.labels(unit).cat.codes.to_numpy()] if unit else keys.ours
    )
    sizes = np.bincount(keys.theirs)
    found = groups.transform("size").to_numpy()
    for place in np.flatnonzero(found != sizes[keys.ours])[:1]:
        where = ", ".join(f"{role} {shown(labels[place])}" for role, labels in keys.labels.items())
        raise InputError(
            f"{table.source} has {counted(found[place], 'row')}{f' of {where}' if where else ''}, and the replay "
            f"has {counted(sizes[keys.ours[place]], 'trial')}. {advice}"
        )
    table.assume(
        f"Rows are matched to the replay's trials in their order, within each {keys.named or 'unit'}."
    )
    first = np.cumsum(sizes) - sizes
    return np.argsort(keys.theirs, kind="stable")[first[keys.ours] + groups.cumcount().to_numpy()]


def repeated_columns(table: Table, replay: Replay, trial: np.ndarray, spared: list[str]) -> list[str]:
    """The columns that the replayed table has too. If one has its values in other rows, the match is wrong."""
    repeated = []
    for column in table.names:
        name = f"{column} (file)" if f"{column} (file)" in replay.regressors else column
        if name not in replay.regressors or column in spared or table.holds_arrays(column):
            continue
        ours, theirs = table.as_found(column), replay.regressors[name]
        if pd.api.types.is_numeric_dtype(ours) and pd.api.types.is_numeric_dtype(theirs):
            ours, theirs = (each.astype(float).astype(np.float32) for each in (ours, theirs))
            differs = ~np.isclose(ours, theirs.to_numpy()[trial], rtol=1e-5)
        else:
            ours, theirs = table.labels(column), table_of(theirs.to_frame("own")).labels("own")
            differs = ours.to_numpy(object) != theirs.to_numpy(object)[trial]
        differs &= ours.notna().to_numpy() & theirs.notna().to_numpy()[trial]
        if not differs.any():
            repeated.append(column)
        elif ours.dropna().isin(theirs).mean() > ALIKE:
            table.refuse(
                column,
                differs,
                "is not what the replayed table has on that trial",
                "These may be other trials, or in another order. If the column means something else, rename it.",
            )
    return repeated


def match_clocks(table: Table | None, replay: Replay, events: pd.DataFrame, source: str) -> np.ndarray | int:
    """The `clock` of ``events`` that each row's time is on. With no table there must be only one."""
    roles, clocks = clock_columns(replay.trials), events["clock"].to_numpy()
    keys = None if table is None else _Keys(table.with_roles({**table.roles, **KEY_ROLES}), replay, roles)
    labels = np.zeros(len(events), dtype=int) if keys is None else keys.theirs[events.index]
    clock_of = pd.Series(clocks, labels).groupby(level=0).agg(["min", "max"])
    if (clock_of["min"] != clock_of["max"]).any():
        varying = [role for role in roles if replay.trials[role].iloc[events.index].nunique() > 1]
        needed = " and ".join(role for role in varying if keys is None or role not in keys.columns)
        raise InputError(
            f"{source} does not say which {needed} its times are of, and the replay has "
            f"{len(set(clocks)):,} clocks. "
            + f"Give it a column for the {needed} (--column ROLE=NAME), or replay " * (keys is not None)
            + "Replay " * (keys is None)
            + "that session alone, with --where COLUMN=VALUE."
        )
    if keys is None:
        return int(clocks[0])
    places = clock_of.index.get_indexer(keys.ours)
    keys.refuse_strangers(places < 0)
    return clock_of["min"].to_numpy()[places]
