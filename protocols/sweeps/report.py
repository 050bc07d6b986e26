"""A sweep's plot and its report."""

from collections.abc import Iterator, Sequence
from itertools import product
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from populations.errors import unknown_name
from protocols.figures.style import BLUE, graded, label, literal, panels
from protocols.runs.report import Section, write_report
from protocols.runs.staging import staged_file
from protocols.sweeps.store import SweepFolder
from protocols.sweeps.summary import metric_columns, varied_column

MOST_METRICS = 9  # unless the user names them
MOST_CURVES = 8
MOST_FIGURES = 6
MOST_ROWS = 200
LABEL_WIDTH, LABEL_LINES = 22, 5
LABEL_ROOM = 40  # letters that fit side by side under a panel
WIDE_RANGE = 50  # positive values that span this factor get a logarithmic axis
MARKERS = "osD^vP<X"


def write_sweep_report(store: SweepFolder, table: pd.DataFrame, metrics: list[str]) -> None:
    """Write ``report.html`` and ``figures/``, each file whole or not at all."""
    identity, counts = store.plan.identity, table["status"].value_counts()
    states = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    with store.locked(), staged_file(store.path / "report.html", force=True) as page:
        write_report(
            page.parent,
            title=f"Sweep of {identity['protocol']}",
            subtitle=f"{identity['level'].capitalize()} level. Points: {states}.",
            sections=_sections(table, store.plan.units, metrics),
            details={
                "Grid": identity["grid"] | {"seeds": identity["seeds"]},
                "Fixed": identity["parameters"],
            },
        )
        (store.path / "figures").mkdir(exist_ok=True)
        for figure in (page.parent / "figures").iterdir():
            figure.replace(store.path / "figures" / figure.name)


def chosen_metrics(table: pd.DataFrame, asked: Sequence[str]) -> list[str]:
    """Those asked for, with all the items of a list, or else the first that differ between points."""
    known = metric_columns(table)
    named = []
    for name in asked if known else ():
        columns = [each for each in known if each == name or each.startswith((f"{name}[", f"{name}."))]
        if not columns:
            raise unknown_name("metric to plot", name, known)
        named += columns
    if named:
        return list(dict.fromkeys(named))
    differing = [name for name in known if table[name].nunique() > 1] or known
    # Standard errors and the items of a long list should not crowd out the rest.
    return sorted(differing, key=lambda name: (name.endswith("_sem"), "[" in name))[:MOST_METRICS]


def _sections(table: pd.DataFrame, units: dict[str, str], metrics: list[str]) -> Iterator[Section]:
    units = {varied_column(name): unit for name, unit in units.items()}
    varied = [name for name in units if table[name].nunique() > 1] or ["seed"]
    across, *others = varied
    curves = list(product(*(_in_order(table[name]) for name in others)))
    groups = [curves[at : at + MOST_CURVES] for at in range(0, len(curves), MOST_CURVES)]
    for number, group in enumerate(groups[:MOST_FIGURES] if metrics else [], 1):
        text = "Each dot is one finished run."
        if across != "seed" and table["seed"].nunique() > 1:
            text = "Small dots are single runs, and large marks their mean over seeds."
        if len(groups) > MOST_FIGURES and number == MOST_FIGURES:
            text += f" Only {MOST_FIGURES * MOST_CURVES} of {len(curves):,} curves are drawn; summary.csv has all."
        figure = sweep_figure(table, metrics, across, others, group, units.get(across, ""))
        suffix = f"-{number}" if number > 1 else ""
        yield Section(f"summary{suffix}", "Metrics" + ", continued" * (number > 1), text, figure)
    failed = table.loc[table["status"] == "failed", ["point", *units, "seed", "error"]]
    if len(failed):
        yield Section("failed", "Failed points", _shown(failed), table=failed.head(MOST_ROWS))
    listed = table[["folder", *units, "seed", "status", *metrics]]
    yield Section("points", "Points", _shown(listed), table=listed.head(MOST_ROWS))


def _in_order(column: pd.Series) -> list[Any]:
    return sorted(column.unique()) if column.dtype.kind in "iuf" else list(column.unique())


def _shown(rows: pd.DataFrame) -> str:
    return f"The first {MOST_ROWS} of {len(rows):,}; summary.csv has all." if len(rows) > MOST_ROWS else ""


def sweep_figure(
    table: pd.DataFrame,
    metrics: Sequence[str],
    across: str,
    others: Sequence[str],
    curves: Sequence[tuple[Any, ...]],
    unit: str = "",
) -> Figure:
    """One panel for each metric against ``across``, with a curve for each combination of ``others``."""
    numeric = table[across].dtype.kind in "iuf"
    columns = 2 if len(metrics) == 4 else min(len(metrics), 3)
    figure, axes = panels(
        -(-len(metrics) // columns), columns, height=2.7 if len(metrics) > 1 and numeric else 3.6
    )
    for unused in axes[len(metrics) :]:
        unused.remove()
    places = table[across] if numeric else pd.Series(pd.factorize(table[across])[0], index=table.index)
    colours = graded(len(curves)) if len(curves) > 1 else [BLUE]
    labels = {name: _labels(table[name]) for name in (across, *others)}
    joined = "-" if numeric and across != "seed" else ""
    for each, metric in zip(axes, metrics, strict=False):
        for values, colour, marker in zip(curves, colours, MARKERS, strict=False):
            rows = table[list(others)].eq(list(values), axis=1).all(axis=1)
            x, y = places[rows], table.loc[rows, metric]
            mean = y.groupby(x).mean()
            if len(y) > len(mean):
                each.plot(x, y, ".", color=colour, markersize=4, alpha=0.5)
            name = ", ".join(labels[other][value] for other, value in zip(others, values, strict=True))
            each.plot(
                mean.index, mean, marker=marker, linestyle=joined, color=colour, markersize=5, label=name
            )
        _mark_axis(each, table[across].unique(), None if numeric else list(labels[across].values()))
        label(each, literal(f"{across} ({unit})" if unit else across), literal(metric))
    if others:
        figure.legend(
            handles=[line for line in axes[0].lines if not str(line.get_label()).startswith("_")],
            title=literal(", ".join(others)),
            loc="outside upper center",
            ncols=4,
            frameon=False,
            fontsize=9,
        )
    return figure


def _mark_axis(axes: Any, values: Any, names: list[str] | None) -> None:
    if names:
        axes.set_xticks(
            range(len(values)),
            names,
            fontsize=8,
            rotation=90 * (len(names) * max(map(len, names)) > LABEL_ROOM),
        )
        axes.set_xlim(-0.5, len(values) - 0.5)
    elif np.min(values) > 0 and np.max(values) >= WIDE_RANGE * np.min(values):
        axes.set_xscale("log")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=values.dtype.kind != "f", min_n_ticks=1))


def _labels(column: pd.Series) -> dict[Any, str]:
    """A label for each value, in order. Paths lose their shared folder, and long text is wrapped."""
    texts = {each: f"{each:.10g}" if isinstance(each, float) else str(each) for each in column.unique()}
    texts = {value: "none" if text == "[]" else text for value, text in texts.items()}
    folders = {text[: text.rfind("/") + 1] for text in texts.values()}
    folder = folders.pop() if len(folders) == 1 else ""
    return {
        value: literal(fill(text.removeprefix(folder).replace('"', ""), LABEL_WIDTH, max_lines=LABEL_LINES))
        for value, text in texts.items()
    }
