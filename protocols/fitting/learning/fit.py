"""Fitting and comparing models of learning, by the likelihood of each choice."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.fitting.learning.animals import Animals, read_animals
from protocols.fitting.learning.estimates import GROUP, Estimates, Parts, is_one_sided
from protocols.fitting.learning.plan import Plan, check_names
from protocols.fitting.learning.result import Fitted, LearningFit, match_groups
from protocols.fitting.learning.scores import clusters, comparison_table, halves
from protocols.fitting.learning.search import PAIRS
from protocols.fitting.models import find_models
from protocols.recordings.parsing.cell_values import shown, shown_list
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source
from protocols.runs.files import plain
from protocols.runs.progress import progress_bar
from protocols.runs.results import check_output

FEWEST_TRIALS = 10
MOST_CAUTIONS = 6  # for one model; more groups are summed up
COLUMNS = ["model", "group", "parameter", "estimate", "low", "high", "determined"]


def fit_learning(
    source: Source,
    options: TableOptions | None,
    names: Sequence[str],
    *,
    test: Source | None,
    by: Sequence[str],
    fix: Mapping[str, float | str],
    free: Sequence[str],
    group_prior: bool,
    seed: int,
    out: str | Path | None,
    force: bool,
    progress: bool,
) -> LearningFit:
    models = find_models(names)
    check_names(models, fix, free)
    if out is not None:
        check_output(out, force, None, source, test)
    animals = read_animals(source, options, by).in_own_units()
    _check_sizes(animals, group_prior)
    notes = list(animals.assumptions)
    held_out = None if test is None else read_animals(test, options, by, animals.coding)
    fitted_as = None
    if held_out:
        notes += [f"{held_out.name}: {each}" for each in held_out.assumptions if each not in notes]
        fitted_as = match_groups(
            held_out.name, held_out.groups, [*animals.groups, *[GROUP] * group_prior], notes
        )

    estimates, own, scores, done = {}, {}, {}, count(1)
    searches = len(models) * len(animals.groups) * (1 if held_out else 3)
    with progress_bar("Fitting", searches, progress) as advance:
        for model in models:
            plan = Plan.of(model, animals.coding, fix, free)

            def fitted(parts: Parts, pairs: int, plan: Plan = plan) -> Estimates:
                return Estimates.fitted(plan, parts, group_prior, seed, pairs, lambda: advance(next(done)))

            found = estimates[model.name] = fitted(_whole(animals), PAIRS)
            own[model.name] = found.scores(_whole(animals))
            scores[model.name] = (
                found.scores(_whole(held_out), fitted_as) if held_out else _cross_validated(animals, fitted)
            )

    table = comparison_table(scores)
    notes.append(_how_scored(held_out, next(iter(scores.values()))))
    result = LearningFit(
        table,
        pd.DataFrame([row for each in estimates.values() for row in each.rows()], columns=COLUMNS),
        plain(_metrics(animals, held_out, table, estimates, own, scores)),
        notes,
        _cautions(animals, estimates, group_prior),
        Fitted(animals.coding, list(by), {name: each.values for name, each in estimates.items()}),
        scores,
    )
    if out is None:
        return result
    from protocols.fitting.learning.folder import write_fit

    with progress_bar("Writing the report", None, progress):
        return replace(result, folder=write_fit(result, animals.name, out, force))


def _whole(animals: Animals) -> Parts:
    return {name: (each, np.ones(each.choice.size, bool)) for name, each in animals.choices.items()}


def _cross_validated(animals: Animals, fitted: Callable[[Parts, int], Estimates]) -> pd.DataFrame:
    both = {name: list(halves(each)) for name, each in animals.choices.items()}
    first, second = ({name: parts[half] for name, parts in both.items()} for half in (0, 1))
    scores = [
        fitted(second, PAIRS // 2).scores(first, half=0),
        fitted(first, PAIRS // 2).scores(second, half=1),
    ]
    return pd.concat(scores, ignore_index=True)


def _check_sizes(animals: Animals, group_prior: bool) -> None:
    if (responses := int(animals.trials["responded"].sum())) < FEWEST_TRIALS:
        raise InputError(
            f"A fit needs at least {FEWEST_TRIALS} trials with a response, and {animals.name} has {responses}."
        )
    if group_prior and len(animals.groups) < 2:
        raise InputError(
            f"--group-prior needs two or more subjects, and {animals.name} has one. If a column names them, give "
            "--column subject=NAME."
        )


def _how_scored(held_out: Animals | None, scores: pd.DataFrame) -> str:
    how = (
        f"The held-out trials are those of {held_out.name}."
        if held_out
        else "With no --test, each group's alternate sessions (or the halves of its only one) are scored by a fit to "
        "the others. The estimates are from all trials."
    )
    return f"{how} The scores' intervals treat {clusters(scores)[1]} as independent."


def _metrics(
    animals: Animals,
    held_out: Animals | None,
    table: pd.DataFrame,
    estimates: Mapping[str, Estimates],
    own: Mapping[str, pd.DataFrame],
    scores: Mapping[str, pd.DataFrame],
) -> dict[str, Any]:
    models, responded = {}, animals.trials["responded"]
    for row in table.itertuples():
        found, fitted, tested = estimates[row.model], own[row.model], scores[row.model]
        sizes, (inside, outside) = (
            fitted["group"].value_counts(),
            (each.groupby("group")["nll"].mean() for each in (fitted, tested)),
        )
        free, deviance = len(found.plan.free), 2 * fitted["nll"].sum()
        models[row.model] = {
            "test_nll_per_trial": row.test_nll_per_trial,
            "test_interval": [row.low, row.high],
            "behind_best": row.behind,
            "behind_best_interval": [row.behind_low, row.behind_high],
            "nll_per_trial": fitted["nll"].mean(),
            "free_parameters": free,
            "aic": deviance + 2 * free * len(sizes),
            "bic": deviance + free * np.log(sizes).sum(),
            "fits": {
                group: {
                    "trials": sizes.get(group, 0),
                    "nll_per_trial": inside.get(group),
                    "test_nll_per_trial": outside.get(group),
                    "parameters": found.values[group],
                    "undetermined": found.undetermined[group],
                }
                for group in animals.groups
            },
        }
    best = table["model"].iloc[0]
    counts = {
        "trials": responded.sum(),
        "no_response": (~responded).sum(),
        "test_trials": len(scores[best]),
        "held_out": "test table" if held_out else "cross-validation",
    }
    if len(models) > 1:
        return {**counts, "best_model": best, "models": models}
    return {
        **counts,
        "model": best,
        **{name: value for name, value in models[best].items() if "behind" not in name},
    }


def _cautions(animals: Animals, estimates: Mapping[str, Estimates], pooled: bool) -> list[str]:
    source = "the group" if pooled else "the prior"
    cautions, one_sided = [], {name: each for name, each in animals.choices.items() if is_one_sided(each)}
    for name, trials in one_sided.items():
        taken = trials.choice.max()
        did = f"chose {shown(animals.coding.options[taken])} every time" if taken >= 0 else "never responded"
        lost = shown_list(
            dict.fromkeys(each for found in estimates.values() for each in found.undetermined[name]), 40
        )
        cautions.append(f"{name}: it {did}, so the data cannot determine any of its parameters: {lost}.")
    for model, found in estimates.items():
        lacking = {name: each for name, each in found.undetermined.items() if each and name not in one_sided}
        if len(lacking) > MOST_CAUTIONS:
            counts = pd.Series([each for names in lacking.values() for each in names]).value_counts()
            lacking = {
                f"of {len(animals.groups):,} groups": [f"{name} in {n:,}" for name, n in counts.items()]
            }
        cautions += [
            f"{model}, {group}: the data cannot determine {', '.join(names)}. These rest on {source}."
            for group, names in lacking.items()
        ]
    return cautions
