"""The report of a fit of learning models."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from protocols.figures.style import GREY, PALETTE, label, legend, literal, panels
from protocols.fitting.learning.animals import Coding
from protocols.fitting.models import MODELS
from protocols.runs.report import Section

MOST_GROUPS_SHOWN = 8
BINS, FEWEST_IN_BIN = 10, 5
COLOURS = dict(zip(MODELS, cycle(PALETTE)))


def fit_sections(
    comparison: pd.DataFrame,
    parameters: pd.DataFrame,
    scores: Mapping[str, pd.DataFrame],
    coding: Coding,
    cautions: Sequence[str],
) -> Iterator[Section]:
    yield Section(
        "held_out",
        "Choices that the fit has not seen",
        f"Negative log-likelihood a trial, in nats, with 95% intervals. Lower is better, and guessing scores "
        f"{np.log(len(coding.options)):.3f}. Models are scored on the same trials, so their differences are known "
        "far better than their own losses. In the calibration, a model that is right lies on the diagonal.",
        _held_out_figure(comparison, scores, coding.options[-1]),
        readable_comparison(comparison),
    )
    if cautions:
        yield Section("cautions", "Cautions", "\n\n".join(cautions))
    for name, rows in parameters.groupby("model", sort=False):
        model, table = MODELS[name], readable_parameters(rows)
        table["meaning"] = [model.terms[each].meaning for each in table["parameter"]]
        text = f"{model.description}. {parameters_key(rows)} parameters.csv has every value."
        yield Section(f"parameters_{name}", f"Parameters of {name}", text, table=table)


def readable_comparison(comparison: pd.DataFrame) -> pd.DataFrame:
    def shown(*columns: str) -> list[str]:
        return [
            f"{value:.4f} ({low:.4f} to {high:.4f})"
            for value, low, high in comparison[list(columns)].to_numpy()
        ]

    table = pd.DataFrame(
        {"model": comparison["model"], "held-out loss a trial": shown("test_nll_per_trial", "low", "high")}
    )
    if len(table) > 1:
        table["behind the best"] = ["", *shown("behind", "behind_low", "behind_high")[1:]]
    return table


def parameters_key(rows: pd.DataFrame) -> str:
    if (groups := rows["group"].nunique()) > MOST_GROUPS_SHOWN:
        return f"The median of {groups:,} groups, with its quartiles."
    return "Estimates with 95% intervals; ? marks one that the choices do not determine."


def readable_parameters(rows: pd.DataFrame) -> pd.DataFrame:
    """One model's estimates: a row for each parameter, and a column for each group."""
    if rows["group"].nunique() > MOST_GROUPS_SHOWN:
        spread = rows.groupby("parameter", sort=False)["estimate"].describe()
        rows = spread.rename(columns={"50%": "estimate", "25%": "low", "75%": "high"}).reset_index()
        rows = rows.assign(group="all groups", determined=True)
    cells = [
        f"{row.estimate:.3g} ({row.low:.2g} to {row.high:.3g}){'' if row.determined else ' ?'}"
        for row in rows.itertuples()
    ]
    table = rows.assign(cell=cells).pivot(index="parameter", columns="group", values="cell")
    return (
        table.loc[rows["parameter"].unique(), rows["group"].unique()].rename_axis(columns=None).reset_index()
    )


def _held_out_figure(comparison: pd.DataFrame, scores: Mapping[str, pd.DataFrame], last: str) -> Figure:
    figure, (ranking, calibration) = panels(1, 2, height=3.4)
    several = len(comparison) > 1
    shown = ("behind", "behind_low", "behind_high") if several else ("test_nll_per_trial", "low", "high")
    for place, (name, value, low, high) in enumerate(comparison[["model", *shown]].itertuples(index=False)):
        errors = np.nan_to_num([[value - low], [high - value]])
        ranking.errorbar(value, place, xerr=errors, fmt="o", capsize=3, color=COLOURS[name])
        each = scores[name]
        bins = each.groupby(np.minimum(each["p_last"] * BINS // 1, BINS - 1))
        means = bins[["p_last", "took_last"]].mean()[bins.size() >= FEWEST_IN_BIN]
        calibration.plot(means["p_last"], means["took_last"], ".-", color=COLOURS[name], label=name)
    ranking.set_yticks(range(len(comparison)), comparison["model"])
    ranking.set_ylim(len(comparison) - 0.5, -0.5)
    ranking.locator_params(axis="x", nbins=5)
    if several:
        ranking.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    label(
        ranking,
        "Loss less the best model's (nats a trial)" if several else "Loss (nats a trial)",
        "",
        "Held-out loss",
    )
    calibration.plot([0, 1], [0, 1], color=GREY, linewidth=0.8, zorder=0)
    label(calibration, f"Probability given to '{literal(last)}'", "Share of such choices", "Calibration")
    legend(calibration)
    return figure
