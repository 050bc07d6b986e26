"""One self-contained HTML page, and its figures as PNG and PDF."""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from jinja2 import Environment

from circuits.spool import release_all
from protocols.runs.files import plain
from protocols.runs.settings import dotted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Comparison", "Section"]

MOST_ITEMS_SHOWN = 40


@dataclass(frozen=True)
class Section:
    """Part of a report. ``name`` names the figure's files. ``text`` is plain; blank lines part paragraphs."""

    name: str
    title: str
    text: str = ""
    figure: "Figure | None" = None
    table: pd.DataFrame | None = None


@dataclass(frozen=True)
class Comparison:
    """A run beside a recording: the scores, and the sections that show them."""

    metrics: dict[str, Any]
    sections: list[Section] = field(default_factory=list, repr=False)


def write_report(
    folder: Path,
    *,
    title: str,
    subtitle: str,
    sections: Iterable[Section],
    details: Mapping[str, Mapping[str, Any]] | None = None,
    pdf: bool = True,
) -> None:
    """Write ``report.html`` and ``figures/``. Each table of ``details`` is folded away at the end."""
    from protocols.figures.style import save_figure

    (folder / "figures").mkdir(exist_ok=True)
    shown = []
    for section in sections:
        image = ""
        if section.figure is not None:
            png = folder / "figures" / f"{section.name}.png"
            save_figure(section.figure, png, *[png.with_suffix(".pdf")] * pdf)
            image = b64encode(png.read_bytes()).decode()
        shown.append((replace(section, figure=None), image))
        release_all()
    tables = {name: dotted(plain(values)) for name, values in (details or {}).items()}
    page = render("report.html.j2", title=title, subtitle=subtitle, sections=shown, details=tables)
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


def render(template: str, **values: Any) -> str:
    """Every value is escaped, so a user's text stays text."""
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["cell"] = format_value
    return environment.from_string((files("protocols.runs") / template).read_text(encoding="utf-8")).render(
        values
    )


def format_value(value: Any) -> str:
    """A value as a reader wants it: four significant digits, and a dash for none."""
    value = plain(value)
    if value is None or value is pd.NA:
        return "–"
    if isinstance(value, list):
        rest = f", … ({len(value):,} in all)" if len(value) > MOST_ITEMS_SHOWN else ""
        return ", ".join(map(format_value, value[:MOST_ITEMS_SHOWN])) + rest
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return str(value)
