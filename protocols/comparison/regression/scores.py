"""From the sums over folds to the scores that are reported."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from protocols.analysis.regression import ratio_interval
from protocols.comparison.regression.fits import Fits

# Each is the held-out R² of the second regression, less that of the first.
GAINS = {
    "gain": ("baseline", "both"),
    "gain_leading": ("baseline", "baseline and leading"),
    "model_minus_baseline": ("baseline", "model"),
    "gain_over_levels": ("levels", "levels and model"),
}
SHOWN_GAINS = ("gain", "gain_leading", "gain_over_levels")


def scores_of(fits: Fits) -> dict[str, Any]:
    folds, design = fits.folds, fits.design
    entered = {
        side: [name for name in getattr(design, side) if f"slope {name}" in folds]
        for side in ("model", "baseline")
    }
    scores = {
        "event": fits.response.event,
        **({} if fits.response.unit is None else {"units": folds.groupby(["subject", "unit"]).ngroups}),
        "folds": list(folds["scheme"].unique()),
        **pooled(folds),
        "leading": design.model[0],
        "regressors": entered,
        "single": {name: single(folds, name) for name in design.model},
        "coefficients": {
            side: {name: slope(folds, name) for name in names} for side, names in entered.items()
        },
    }
    if (folds["subject"] != "").any():
        scores["subjects"] = {name: pooled(own) for name, own in folds.groupby("subject", sort=False)}
    return scores


def pooled(folds: pd.DataFrame) -> dict[str, Any]:
    total = folds["total"]
    scores = {"trials": int(folds["trials"].sum()), "sessions": folds["session"].nunique()}
    for name in ("baseline", "model", "both", "levels"):
        if f"error {name}" in folds:
            scores[f"r2_{name}"] = 1 - folds[f"error {name}"].sum() / total.sum()
    for name, (first, second) in GAINS.items():
        if f"error {first}" in folds:
            found = ratio_interval(
                folds[f"error {first}"] - folds[f"error {second}"], total, _clusters(folds)
            )
            scores |= zip((name, f"{name}_low", f"{name}_high"), found, strict=True)
    return scores


def gains_in_words(scores: Mapping[str, Any]) -> dict[str, str]:
    return {
        name: f"{scores[name]:.4f} ({scores[f'{name}_low']:.4f} to {scores[f'{name}_high']:.4f})"
        for name in SHOWN_GAINS
        if name in scores
    }


def single(folds: pd.DataFrame, name: str) -> dict[str, float]:
    total = folds["total"].sum()
    return {"r2": 1 - folds[f"error {name}"].sum() / total, "r": folds[f"product {name}"].sum() / total}


def slope(folds: pd.DataFrame, name: str) -> dict[str, float]:
    folds = folds[folds[f"slope {name}"].notna()]
    found = ratio_interval(folds["weight"] * folds[f"slope {name}"], folds["weight"], _clusters(folds))
    return dict(zip(("estimate", "low", "high"), found, strict=True))


def _clusters(folds: pd.DataFrame) -> pd.Series:
    """Units that were recorded together are not independent, so an interval is never over units."""
    return folds["session" if folds["session"].nunique() > 1 else "fold"]


def table_by(fits: Fits, columns: list[str]) -> pd.DataFrame:
    """A row of scores for each subject or unit, with each model regressor's correlation and slope."""
    rows = []
    for labels, own in fits.folds.groupby(columns, sort=False):
        row = {"response": fits.response.name, **dict(zip(columns, labels, strict=True))}
        row |= {"folds": ", ".join(own["scheme"].unique()), **pooled(own)}
        row |= {f"r_{name}": single(own, name)["r"] for name in fits.design.model}
        for name in fits.design.model:
            if f"slope {name}" in own and (weight := own["weight"][own[f"slope {name}"].notna()]).size:
                row[f"coefficient_{name}"] = (own[f"slope {name}"] * weight).sum() / weight.sum()
        rows.append(row)
    return pd.DataFrame(rows)


def regressor_table(scores: dict[str, dict[str, Any]]) -> pd.DataFrame:
    rows = []
    for response, own in scores.items():
        for side, slopes in own["coefficients"].items():
            for name in own["single"] if side == "model" else slopes:
                alone = {f"{key}_alone": value for key, value in own["single"].get(name, {}).items()}
                rows.append(
                    {
                        "response": response,
                        "regression": side,
                        "regressor": name,
                        **slopes.get(name, {}),
                        **alone,
                    }
                )
    columns = ["response", "regression", "regressor", "estimate", "low", "high", "r2_alone", "r_alone"]
    return pd.DataFrame(rows, columns=columns)
