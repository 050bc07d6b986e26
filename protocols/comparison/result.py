"""What `compare` returns, and the folder that it and `summarize` write."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from populations.errors import InputError
from protocols.runs.files import write_json, write_table
from protocols.runs.report import Comparison, Section, write_report
from protocols.runs.staging import check_destination, staged_folder

__all__ = ["ComparisonResult"]


@dataclass(frozen=True)
class ComparisonResult(Comparison):
    """The scores (``metrics``), what was assumed about a user's file, and the ``tables`` behind the figures.

    ``folder`` holds the report, if one was written.
    """

    assumptions: list[str] = field(default_factory=list, repr=False)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    folder: Path | None = None


def check_output(out: str | Path, force: bool, run: Path | None, *sources: Any) -> None:
    """Refuse a folder that would change the run, or that --force would delete an input with."""
    folder = Path(out).expanduser().resolve()
    if run and folder.is_relative_to(run):
        raise InputError(
            f"The output folder {folder} is in the run folder, which is never changed. Choose another."
        )
    for source in (run, *sources):
        if isinstance(source, str | Path) and Path(source).expanduser().resolve().is_relative_to(folder):
            raise InputError(
                f"The output folder {folder} holds {source}, which is being read. Choose another."
            )
    check_destination(folder, force)


def write_folder(
    out: str | Path,
    force: bool,
    *,
    title: str,
    subtitle: str,
    metrics: Mapping[str, Any],
    sections: Iterable[Section],
    tables: Mapping[str, pd.DataFrame],
    assumptions: Sequence[str],
) -> Path:
    sections = list(sections)
    with staged_folder(out, force) as staged:
        write_json(metrics, staged / "metrics.json")
        for name, table in tables.items():
            write_table(table, staged / f"{name}.csv")
        if assumptions:
            sections.append(Section("assumptions", "How the recording was read", "\n\n".join(assumptions)))
        write_report(staged, title=title, subtitle=subtitle, sections=sections, details={"Metrics": metrics})
    return Path(out).expanduser().resolve()


def name_of(source: Any) -> str:
    return Path(source).name if isinstance(source, str | Path) else "a data frame"
