"""One response, regressed for each subject and unit apart, with whole sessions held out where it has several."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.analysis.regression import FoldedRegression, contiguous_folds, pseudo_values
from protocols.comparison.regression.design import Design
from protocols.recordings.neural.response import Response
from protocols.recordings.parsing.cell_values import counted, shown
from protocols.runs.replays.sessions import numbered

FEWEST_TRIALS, FEWEST_FITTED = 30, 24
FOLDS = 10  # within a session
FEWEST_EPISODES = 5
TRIALS_PER_LEVEL = 5  # for each regressor of the baseline with levels
SCHEMES = {
    "session": "Each session is predicted by a fit to the others.",
    "episode": f"For want of other sessions, up to {FOLDS} runs of whole blocks are held out in turn.",
    "contiguous": f"For want of other sessions, {FOLDS} runs of consecutive trials are held out in turn.",
}


@dataclass(frozen=True, eq=False)
class Fits:
    """Each subject's or unit's response is in units of its own standard deviation, so that none dominates.

    ``folds`` has a row for each such series and fold: its `subject`, `unit`, `session`, `fold`, `scheme` and
    `trials`; the sums of squares `total` and `error NAME`; `product NAME`, which sums to a correlation; and
    `slope NAME`, a jackknife pseudo-value with the `weight` that it has in a mean. ``predicted`` has a row for
    each `trial` of each series: the `response`, and its held-out prediction by `model` and `baseline`.
    """

    response: Response
    design: Design
    folds: pd.DataFrame
    predicted: pd.DataFrame
    notes: list[str]


def fit_response(response: Response, design: Design, trials: pd.DataFrame) -> Fits:
    values, measured = design.values.to_numpy(), np.isfinite(response.value)
    usable = measured & np.isfinite(values).all(axis=1)[response.trial]
    rows = _labelled(response, usable, trials)
    parts = [each for _, each in rows.groupby(["subject", "unit"], sort=False)]
    series = [(each, *found) for each in parts if (found := _folds_of(each))]
    name, kind = shown(response.name), "subject" if response.unit is None else "unit"
    if not series:
        raise InputError(
            f"{name} cannot be regressed: no {kind} has {FEWEST_TRIALS} trials with a response that varies, and "
            f"with every regressor. In all, {measured.sum():,} have a response, and {usable.sum():,} have both."
        )
    notes, entries = [], "trials" if kind == "subject" else "pairs of unit and trial"
    if not usable.all():
        notes.append(
            f"For {name}, {(~usable).sum():,} of {len(usable):,} {entries} enter no regression: "
            f"{(~measured).sum():,} with nothing recorded, and {(measured & ~usable).sum():,} that lack a "
            "regressor, as a trial with no choice does."
        )
    if few := len(parts) - len(series):
        notes.append(
            f"For {name}, left out {counted(few, kind)} with under {FEWEST_TRIALS} trials, or a constant response."
        )
    enough = min(len(each) for each, *_ in series) >= TRIALS_PER_LEVEL * values.shape[1]
    fitted = [_fit_series(*each, design, values, bool(design.levels) and enough) for each in series]
    folds, predicted = (pd.concat(each, ignore_index=True) for each in zip(*fitted, strict=True))
    return Fits(response, design, folds, predicted, notes)


def _labelled(response: Response, usable: np.ndarray, trials: pd.DataFrame) -> pd.DataFrame:
    """The usable values, each with its subject, unit and session, and with its fold if that session is split."""
    trial = response.trial[usable]
    session, episode = numbered(trials, ["subject", "session"]), trials["episode"].to_numpy()
    part, by_episode = np.zeros(len(trials), dtype=int), np.zeros(len(trials), dtype=bool)
    for number, own in pd.Series(used := np.unique(trial)).groupby(session[used]):
        by_episode[own] = whole = len(np.unique(episode[own])) >= FEWEST_EPISODES
        part[own] = FOLDS * number + contiguous_folds(episode[own] if whole else own, FOLDS)
    subject = trials["subject"].astype(str).to_numpy(object)[trial] if "subject" in trials else ""
    columns = {"trial": trial, "value": response.value[usable], "subject": subject}
    columns["unit"] = "" if response.unit is None else response.unit[usable]
    return pd.DataFrame(columns).assign(
        session=session[trial], part=part[trial], by_episode=by_episode[trial]
    )


def _folds_of(rows: pd.DataFrame) -> tuple[str, str] | None:
    """The column that gives the folds, and the name of that scheme. None if the rows are too few."""
    if len(rows) >= FEWEST_TRIALS and _varies(rows["value"].to_numpy()):
        within = "episode" if rows["by_episode"].all() else "contiguous"
        for column, scheme in (("session", "session"), ("part", within)):
            if len(rows) - rows[column].value_counts().max() >= FEWEST_FITTED:
                return column, scheme
    return None


def _fit_series(
    rows: pd.DataFrame, column: str, scheme: str, design: Design, values: np.ndarray, with_levels: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    names, trial = list(design.values.columns), rows["trial"].to_numpy()
    _, first, folds = np.unique(rows[column], return_index=True, return_inverse=True)
    values, response = _standardised(values[trial]), _standardised(rows["value"].to_numpy())
    regression = FoldedRegression(values, response, folds)
    model, baseline, levels = (
        regression.independent([names.index(name) for name in each])
        for each in (design.model, design.baseline, design.levels)
    )
    sets = {"model": model, "baseline": baseline, "both": baseline + model}
    sets["baseline and leading"] = [*baseline, names.index(design.model[0])]
    if with_levels:
        sets |= {"levels": baseline + levels, "levels and model": baseline + levels + model}
    sets |= {name: [names.index(name)] for name in design.model}
    held_out = {name: regression.held_out(columns) for name, columns in sets.items()}

    sums = {"total": response**2}
    sums |= {f"error {name}": (response - each.predicted) ** 2 for name, each in held_out.items()}
    sums |= {f"product {name}": response * values[:, names.index(name)] for name in design.model}
    table = {name: rows[name].to_numpy()[first] for name in ("subject", "unit", "session")}
    table |= {"fold": rows["part"].to_numpy()[first], "scheme": scheme, "trials": np.bincount(folds)}
    table |= {"weight": len(rows) / len(first)} | {
        name: np.bincount(folds, each) for name, each in sums.items()
    }
    for name in ("model", "baseline"):
        slopes = pseudo_values(regression.slopes(sets[name]), held_out[name].slopes)
        table |= {f"slope {names[place]}": each for place, each in zip(sets[name], slopes.T, strict=True)}
    predicted = {name: held_out[name].predicted for name in ("model", "baseline")}
    return pd.DataFrame(table), pd.DataFrame({"trial": trial, "response": response, **predicted})


def _standardised(values: np.ndarray) -> np.ndarray:
    """This sets the unit of the slopes. It changes no held-out score, since every fit has its own intercept."""
    return (values - values.mean(axis=0)) / np.where(_varies(values), values.std(axis=0), np.inf)


def _varies(values: np.ndarray) -> np.ndarray:
    """By more than rounding does."""
    return np.ptp(values, axis=0) > 1e-9 * np.abs(values).max(axis=0)
