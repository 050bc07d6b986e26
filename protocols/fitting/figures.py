"""A fitted model over its data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from protocols.analysis.behaviour import Timing, by_coherence
from protocols.figures.behaviour import FEWEST_ERRORS, draw_measure
from protocols.figures.style import (
    DATA,
    GREY,
    MODEL,
    VERMILION,
    coherence_axis,
    label,
    legend,
    literal,
    panels,
)
from protocols.fitting.likelihood import inside, kept_share
from protocols.fitting.model import BoundModel
from protocols.fitting.prediction import predict

MOST_DISTRIBUTIONS, MOST_TICKS = 6, 13


@dataclass(frozen=True)
class _Stimuli:
    """What lies along the x axis. With sides the evidence is signed, and the second option counts as correct."""

    sided: bool
    levels: Mapping[str, float]
    two_way: bool

    def of(self, trials: pd.DataFrame) -> pd.DataFrame:
        """`coherence`, `name`, `correct` and `rt`."""
        direction = pd.Series(1, trials.index)
        if self.sided:
            # A level with no known side has no place here. Elsewhere, misses of unknown side go to each in turn.
            levels = trials.groupby("level" if self.levels else "coherence", observed=True)
            turns = levels.cumcount() % 2 if self.two_way else 1
            direction = trials["direction"].fillna(turns)
            placed = levels["direction"].transform("count") > 0
            trials, direction = trials[placed], direction[placed]
        sign = 2 * direction - 1
        if self.levels:
            names = trials["level"].astype(str)
            coherence = sign * names.map(self.levels)
            names = sign.map({-1: "-", 1: "+"}).where(coherence != 0, "") + names if self.two_way else names
        else:
            coherence = sign * trials["coherence"] + 0.0
            names = coherence.map({each: f"{100 * each:.3g}" for each in coherence.unique()})
        correct = trials["correct"].where(direction == 1, 1 - trials["correct"])
        return pd.DataFrame(
            {"coherence": coherence + 0.0, "name": names, "correct": correct, "rt": trials["rt"]}
        )


def fit_figure(
    model: BoundModel,
    trials: pd.DataFrame,
    held_out: pd.DataFrame | None,
    kept: tuple[float, float] | None,
    sides: Sequence[str] = (),
    levels: Mapping[str, float] | None = None,
) -> Figure:
    """Means by evidence above, and below them the distributions at up to six of its values."""
    sides = sides if trials["direction"].notna().any() else ()
    stimuli = _Stimuli(bool(sides), levels or {}, bool(sides) and trials["direction"].nunique() > 1)
    tables = [
        stimuli.of(each[~(each["rt"] > model.window)]) for each in (trials, held_out) if each is not None
    ]
    names = pd.concat(tables).groupby("coherence")["name"].first()
    present = np.unique(tables[0]["coherence"])
    shown = np.unique(present[np.linspace(0, present.size - 1, MOST_DISTRIBUTIONS).round().astype(int)])
    figure, axes = panels(1 + -(-shown.size // 3), 3, height=2.7)
    _draw_means(axes[:3], model, tables, names, kept, sides, bool(levels))

    densities = model.density_by_direction(shown)[:, 1] if sides else model.density(shown)
    densities = densities / kept_share(model, densities, kept)[:, None, None] * (inside(model, kept) > 0)
    last = min(max(1.1 * tables[0]["rt"].quantile(0.995), 0.2), model.window)
    for each, coherence, density in zip(axes[3:], shown, densities, strict=False):
        rows = tables[0][tables[0]["coherence"] == coherence]
        _draw_distribution(each, rows, model.times, density, last)
        title = f"{literal(names[coherence])}{'' if levels else '%'}, n = {len(rows):,}"
        label(each, "Reaction time (ms)", "Density (1/s)", title)
        if model.deadline:
            expected = predict(model, [coherence], kept, 1 if sides else None)["missed"].item()
            text = f"Missed {rows['rt'].isna().mean():.0%}, model {expected:.0%}"
            each.text(0.98, 0.98, text, transform=each.transAxes, ha="right", va="top", fontsize=8)
            each.set_ylim(top=each.get_ylim()[1] + 0.12 * np.ptp(each.get_ylim()))
    for each in axes[3 + shown.size :]:
        each.remove()
    return figure


def _draw_means(
    axes: Sequence[Axes],
    model: BoundModel,
    tables: Sequence[pd.DataFrame],
    names: pd.Series,
    kept: tuple[float, float] | None,
    sides: Sequence[str],
    named: bool,
) -> None:
    predicted = predict(model, names.index, kept, 1 if sides else None)
    # Where nearly every such response is a lapse, their mean is only the middle of the window.
    for measure, share in (("rt_correct", predicted["accuracy"]), ("rt_error", 1 - predicted["accuracy"])):
        predicted[measure] = predicted[measure].where(share > max(model.lapse, 0.01))
    ranked = named or bool(sides)
    # `draw_measure` multiplies by 100.
    places = pd.Series(np.arange(len(names)) / 100 if ranked else names.index, names.index)
    titles = [f"Chose {literal(each)}" for each in sides[::-1]] or ["Correct trials", "Errors"]
    share = f"Share that chose {literal(sides[1])}" if sides else "Accuracy (fraction correct)"
    styles = (
        {"color": DATA, "fmt": "o", "label": "Fitted trials"},
        {"color": GREY, "fmt": "s", "markerfacecolor": "none", "label": "Test trials"},
    )
    for each, measure, title in zip(
        axes, ("accuracy", "rt_correct", "rt_error"), ("Choices", *titles), strict=True
    ):
        timing = None if measure == "accuracy" else Timing(1, 0)
        each.plot(
            100 * places, predicted[measure] * (1000 if timing else 1), ".-", color=MODEL, label="Model"
        )
        for table, style in zip(tables, styles, strict=False):
            summary = by_coherence(table.assign(coherence=table["coherence"].map(places)))
            if sides and measure == "rt_correct":
                summary = summary[summary["accuracy"] >= np.minimum(FEWEST_ERRORS / summary["trials"], 0.5)]
            draw_measure(each, summary, measure, timing, **style)
        label(each, "Level" if named else "Coherence (%)", "Reaction time (ms)" if timing else share, title)
        if ranked:
            ticks = np.arange(len(names))[:: -(-len(names) // MOST_TICKS)]
            each.set_xticks(ticks, map(literal, names.iloc[ticks]), rotation=90 * (len(ticks) > 4))
            each.set_xlim(-0.5, len(names) - 0.5)
        else:
            coherence_axis(each, names.index)
    axes[2].sharey(axes[1])
    axes[1].update_datalim(axes[2].dataLim.get_points(), updatex=False)
    axes[1].autoscale(axis="y")
    legend(axes[0], loc="best" if ranked else "lower right")


def _draw_distribution(
    axes: Axes, trials: pd.DataFrame, times: np.ndarray, density: np.ndarray, last: float
) -> None:
    spread = np.nan_to_num(np.subtract(*trials["rt"].quantile([0.75, 0.25])))
    width = np.clip(2 * spread / len(trials) ** (1 / 3), last / 100, last / 15)
    edges = np.arange(0, last + width, width)
    for outcome, (sign, colour) in enumerate(((1, MODEL), (-1, VERMILION))):
        counts = np.histogram(trials["rt"][trials["correct"] == 1 - outcome].dropna(), edges)[0]
        axes.stairs(sign * counts / (len(trials) * width), 1000 * edges, fill=True, color="#CCCCCC")
        axes.plot(1000 * times, sign * density[outcome], color=colour, linewidth=1.3)
    axes.axhline(0, color=DATA, linewidth=0.5)
    axes.set_xlim(0, 1000 * last)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
