"""Psychometric, chronometric and confidence curves, by any kind of evidence or by named condition."""

import numpy as np
import pandas as pd

MOST_LEVELS, BINS = 40, 12


def binned(levels: pd.Series) -> pd.Series:
    """Evidence that varies continuously is cut into bins of equal counts, each standing at its mean."""
    if levels.nunique() <= MOST_LEVELS:
        return levels
    bins = pd.qcut(levels, BINS, labels=False, duplicates="drop")
    return levels.groupby(bins).transform("mean").round(9)


def means_by(keys: pd.DataFrame, responded: pd.Series, measures: dict[str, pd.Series]) -> pd.DataFrame:
    """One row for each combination of ``keys``, with each measure's mean over the trials with a response.

    `trials` counts those, and `no_response` the rest. Each mean has a standard error, as in `rt_sem`.
    """
    values = {name: each.where(responded) for name, each in measures.items()}
    groups = pd.DataFrame({**values, "trials": responded, "no_response": ~responded}, copy=False).groupby(
        [keys[name] for name in keys], observed=True
    )
    # Column by column, a long table is not copied.
    parts = [groups[name].sum() for name in ("trials", "no_response")]
    parts += [groups[name].mean() for name in measures]
    parts += [groups[name].sem().rename(f"{name}_sem") for name in measures]
    return pd.concat(parts, axis=1).reset_index()


def performance(trials: pd.DataFrame, key: pd.Series, options: int) -> pd.DataFrame:
    """By the values of ``key``, whichever of accuracy, reaction times and reward the trials have.

    Without outcomes, `share` is the share of the second of two ``options``.
    """
    measures = {}
    if "correct" in trials:
        measures["accuracy"] = trials["correct"]
    elif options == 2:
        measures["share"] = trials["choice"]
    if "rt" in trials and "correct" in trials:
        measures["rt_correct"] = trials["rt"].where(trials["correct"] == 1)
        measures["rt_error"] = trials["rt"].where(trials["correct"] == 0)
    measures |= {name: trials[name] for name in ("rt", "reward") if name in trials}
    return means_by(key.to_frame(), trials["responded"], measures)


def psychometric(trials: pd.DataFrame, stimulus: pd.Series) -> pd.DataFrame:
    """By signed evidence, the `share` of choices of the option that positive evidence favours, and `rt`."""
    measures = {"share": trials["choice"]} | ({"rt": trials["rt"]} if "rt" in trials else {})
    return means_by(stimulus.to_frame(), trials["responded"], measures)


def confidence_curves(trials: pd.DataFrame, key: pd.Series) -> pd.DataFrame:
    """Mean `confidence` by the values of ``key``: of all trials, and of correct ones and errors if known."""
    confidence = trials["confidence"]
    measures = {"confidence": confidence}
    if "correct" in trials:
        measures["confidence_correct"] = confidence.where(trials["correct"] == 1)
        measures["confidence_error"] = confidence.where(trials["correct"] == 0)
    return means_by(key.to_frame(), trials["responded"], measures).drop(columns="no_response")


def binomial_error(share: pd.Series, count: pd.Series) -> pd.Series:
    return np.sqrt(share * (1 - share) / count)
