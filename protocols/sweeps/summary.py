"""The table with one row for each point."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from protocols.runs.files import write_table
from protocols.runs.settings import dotted
from protocols.runs.staging import staged_file
from protocols.sweeps.store import SweepFolder

LONGEST_LIST = 50  # a longer metric stays in metrics.json alone
OWN_COLUMNS = ("point", "seed", "status", "folder", "error")


def summary_table(store: SweepFolder) -> pd.DataFrame:
    """It holds no timing, so it is the same whatever ran the points."""
    rows, scores = [], []
    for point in store.plan.points:
        metrics = store.metrics(point)
        error = store.error(point) if metrics is None else None
        status = "done" if metrics is not None else "pending" if error is None else "failed"
        values = {varied_column(name): _cell(value) for name, value in point.values.items()}
        rows.append(
            {"point": point.index, **values, "seed": point.job.seed}
            | {"status": status, "folder": point.name, "error": error}
        )
        scores.append(_flat(metrics or {}))
    table = pd.DataFrame(rows)
    metric_table = pd.DataFrame(scores, index=table.index)
    empty = {name: float for name, column in metric_table.items() if column.isna().all()}
    metric_table = metric_table.astype(empty).rename(columns={name: f"metrics.{name}" for name in table})
    return pd.concat([table.iloc[:, :-2], metric_table, table.iloc[:, -2:]], axis=1)


def write_summary(store: SweepFolder) -> pd.DataFrame:
    # Read under the lock, so that the last writer has seen every finished point.
    with store.locked(), staged_file(store.path / "summary.csv", force=True) as staged:
        table = summary_table(store)
        write_table(table, staged)
    return table


def varied_column(parameter: str) -> str:
    return f"parameters.{parameter}" if parameter in OWN_COLUMNS else parameter


def metric_columns(table: pd.DataFrame) -> list[str]:
    """The metrics that are numbers, and that some point has."""
    metrics = table.loc[:, "status":"folder"].iloc[:, 1:-1].select_dtypes("number")
    return list(metrics.dropna(axis=1, how="all"))


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return json.dumps(value, ensure_ascii=False)
    return "none" if value is None else value


def _flat(metrics: Mapping[str, Any]) -> dict[str, Any]:
    """A list becomes one column for each item, as ``accuracy[0]``."""
    flat = {}
    for name, value in dotted(metrics).items():
        if not isinstance(value, list):
            flat[name] = value
        elif len(items := _flat({f"{name}[{at}]": each for at, each in enumerate(value)})) <= LONGEST_LIST:
            flat.update(items)
    return flat
