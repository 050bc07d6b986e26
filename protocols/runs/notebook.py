"""How results show themselves in a notebook."""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from populations.errors import unknown_name
from protocols.runs.files import plain
from protocols.runs.report import Section, render
from protocols.runs.settings import dotted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SCORES_OPEN = 30


class Figures(dict[str, "Figure"]):
    """Matplotlib figures by name."""

    def _repr_html_(self) -> str:
        from protocols.figures.style import png_of

        images = {name: b64encode(png_of(figure)).decode() for name, figure in self.items()}
        return render("card.html.j2", images=images)


def figures_of(sections: Iterable[Section], name: str | None) -> "Figures | Figure":
    """All the figures, or the one that is named, in which case those after it are not drawn."""
    figures = Figures()
    for section in sections:
        if section.figure is not None:
            if section.name == name:
                return section.figure
            figures[section.name] = section.figure
    if name is not None:
        raise unknown_name("figure", str(name), figures)
    return figures


def card(
    title: str,
    facts: Mapping[str, Any],
    scores: Mapping[str, Any] | None = None,
    folded: Mapping[str, Mapping[str, Any]] | None = None,
) -> str:
    """HTML with the ``facts`` that have a value, the ``scores``, and tables that open on a click."""
    tables = {
        name: dotted(plain(values)) for name, values in {"Metrics": scores or {}, **(folded or {})}.items()
    }
    return render(
        "card.html.j2",
        title=title,
        facts={name: value for name, value in facts.items() if value},
        tables={name: values for name, values in tables.items() if values},
        opened="Metrics" if len(tables["Metrics"]) <= MOST_SCORES_OPEN else "",
    )
