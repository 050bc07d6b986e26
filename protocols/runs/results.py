"""The folder that `run`, `summarize`, `compare` and `fit` write: scores, tables and a report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from populations.errors import InputError
from protocols.runs.files import write_json, write_table
from protocols.runs.report import Section, write_report
from protocols.runs.staging import check_destination, staged_folder


def check_output(out: str | Path, force: bool, run: Path | None, *sources: Any, kind: str = "run") -> None:
    """Refuse a folder that would change the run, or that --force would delete an input with."""
    folder = Path(out).expanduser().resolve()
    if run and folder.is_relative_to(run):
        raise InputError(
            f"The output folder {folder} is in the {kind} folder, which is never changed. Choose another."
        )
    for source in (run, *sources):
        if isinstance(source, str | Path) and Path(source).expanduser().resolve().is_relative_to(folder):
            raise InputError(
                f"The output folder {folder} holds {source}, which is being read. Choose another."
            )
    check_destination(folder, force)


def write_results(
    out: str | Path,
    force: bool,
    *,
    title: str,
    subtitle: str,
    metrics: Mapping[str, Any],
    sections: Iterable[Section],
    tables: Mapping[str, pd.DataFrame],
    assumptions: Sequence[str] = (),
    details: Mapping[str, Mapping[str, Any]] | None = None,
    write_more: Callable[[Path], None] | None = None,
    pdf: bool = True,
) -> Path:
    """Write the folder whole or not at all, and return its path. ``write_more(folder)`` adds other files."""
    read = [Section("assumptions", "How the recording was read", "\n\n".join(assumptions))]
    with staged_folder(out, force) as staged:
        write_json(metrics, staged / "metrics.json")
        for name, table in tables.items():
            write_table(table, staged / f"{name}.csv")
        if write_more:
            write_more(staged)
        write_report(
            staged,
            title=title,
            subtitle=subtitle,
            sections=chain(sections, read if assumptions else ()),
            details={"Metrics": metrics, **(details or {})},
            pdf=pdf,
        )
    return Path(out).expanduser().resolve()
