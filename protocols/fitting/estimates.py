"""From fitted models and their bootstrap samples to the tables, scores and cautions of a `Fit`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from protocols.fitting.likelihood import Cells
from protocols.fitting.plan import Plan, range_of
from protocols.fitting.result import Fit
from protocols.fitting.sample import Key, Sample, key_name
from protocols.fitting.solution import Solution
from protocols.recordings.parsing.cell_values import counted
from protocols.runs.files import plain

MANY_LAPSES = 0.2
STEEP_GROWTH = 30  # times the first spike's cost, at the mean decision time
WIDE = 3  # an interval's upper end over its lower
VAGUE = 0.5  # a standard error over its estimate, at which two of them reach 0


@dataclass(frozen=True, eq=False)
class Estimate:
    """One condition of one group. ``free`` is its even share of the group's free parameters.

    ``errors`` has the standard error of each value that is reported.
    """

    key: Key
    cells: Cells
    solution: Solution
    samples: list[Solution]
    errors: dict[str, float]
    free: float


def collect(estimates: Sequence[Estimate], plan: Plan, sample: Sample, held_out: Sample | None) -> Fit:
    tables, draws, cautions = [], [], []
    fits: dict[str, dict[str, Any]] = {}
    for each in estimates:
        labels = dict(zip(("group", "condition"), each.key, strict=True))
        draws += [
            {**labels, "sample": number, **{name: drawn.value(name) for name in each.errors}}
            for number, drawn in enumerate(each.samples)
        ]
        tables.append(table := pd.DataFrame([labels | row for row in _rows(each, plan)]))
        by_name = table.set_index("parameter")
        fits[key_name(each.key)] = _scores(each, held_out) | {
            "parameters": by_name["estimate"].to_dict(),
            "intervals": by_name[["low", "high"]].dropna().T.to_dict("list"),
            "undetermined": list(by_name.index[~by_name["determined"]]),
            "deadline": each.solution.model.deadline,
        }
        where = f"In {key_name(each.key)}: " if any(each.key) else ""
        cautions += [where + caution for caution in _cautions(each, by_name, plan)]

    def total(count: str, mean: str) -> tuple[int, float]:
        scored = [each for each in fits.values() if each[count]]
        return sum(each[count] for each in scored), sum(each[count] * each[mean] for each in scored)

    trials, nll = total("trials", "nll_per_trial")
    tests, test_nll = total("test_trials", "test_nll_per_trial")
    free = round(sum(each.free for each in estimates))
    window = estimates[0].solution.model.window
    metrics = {
        "trials": trials,
        "no_response": sample.no_response,
        "missed": sample.missed,
        "excluded": sample.excluded,
        "beyond_window": len(sample.strays(window)),
        "nll_per_trial": nll / trials,
        "test_trials": tests,
        "test_no_response": held_out.no_response if held_out else 0,
        "test_missed": held_out.missed if held_out else 0,
        "test_excluded": held_out.excluded if held_out else 0,
        "test_nll_per_trial": test_nll / tests if tests else None,
        "free_parameters": free,
        "aic": 2 * nll + 2 * free,
        "bic": 2 * nll + np.log(trials) * free,
        "window": window,
        "form": plan.form,
        "options": list(sample.coding.sides),
        "bound": "soft" if plan.soft else "hard",
        "bootstrap": len(estimates[0].samples),
        "fits": fits,
    }
    assumptions = sample.assumptions + [
        f"Test trials: {each}"
        for each in (held_out.assumptions if held_out else [])
        if each not in sample.assumptions
    ]
    assumptions += _stray_notes(sample, window) + _stray_notes(held_out, window)
    reported = dict.fromkeys(name for each in estimates for name in each.errors)
    return Fit(
        pd.concat(tables, ignore_index=True),
        plain(metrics),
        {key_name(each.key): each.solution.model for each in estimates},
        {key_name(each.key): np.unique(np.abs(each.cells.coherences)).tolist() for each in estimates},
        pd.DataFrame(draws, columns=["group", "condition", "sample", *reported]),
        assumptions,
        cautions,
        levels={key_name(each.key): each.solution.levels for each in estimates if each.cells.names},
    )


def _stray_notes(sample: Sample | None, window: float) -> list[str]:
    if sample is None or (strays := sample.strays(window)).empty:
        return []
    return [
        f"{sample.name} has {counted(len(strays), 'reaction time')} far beyond the rest (first: row "
        f"{strays.index[0]}, {strays.iloc[0]:g} s). Such a trial is kept as a lapse: it counts in the likelihood, "
        "and moves no estimate."
    ]


def _scores(estimate: Estimate, held_out: Sample | None) -> dict[str, Any]:
    tests, solution = held_out.parts.get(estimate.key, ()) if held_out else (), estimate.solution
    scored = Cells.of(tests, estimate.cells.kept).at(solution.levels) if len(tests) else None
    return {
        "trials": estimate.cells.trials,
        "nll_per_trial": estimate.cells.nll(solution.model) / estimate.cells.trials,
        "test_trials": len(tests),
        "test_nll_per_trial": scored.nll(solution.model) / len(tests) if scored else None,
    }


def _rows(estimate: Estimate, plan: Plan) -> Iterator[dict[str, Any]]:
    for name, error in estimate.errors.items():
        value, samples = estimate.solution.value(name), [each.value(name) for each in estimate.samples]
        fitted, limits = name not in plan.fixed, range_of(name)
        low, high = np.quantile(samples, [0.025, 0.975]) if samples and fitted else (np.nan, np.nan)
        at_limit = fitted and bool(np.isclose(value, [limits.low, limits.high], 0.01, 1e-6).any())
        if at_limit:  # where the limit is next to nothing, that is a finding
            determined = abs(value) < limits.small
        else:
            determined = np.fmax(error, (high - low) / 3.92) <= max(VAGUE * abs(value), limits.small)
        yield {
            "parameter": name,
            "estimate": value,
            "low": low,
            "high": high,
            "unit": limits.unit,
            "role": plan.role(name),
            "at_limit": at_limit,
            "determined": bool(determined),
        }


def _cautions(estimate: Estimate, table: pd.DataFrame, plan: Plan) -> Iterator[str]:
    model, cells = estimate.solution.model, estimate.cells
    if vague := list(table.index[~table["determined"]]):
        yield f"These data do not determine {', '.join(vague)}. Do not report or compare such an estimate."
    # Few lapses or a steady rate are no cause for doubt, and many lapses have a caution of their own.
    spared = ["lapse", *["rate_variation"] * bool(model.rate_variation < range_of("rate_variation").small)]
    if at_limit := list(table.index[table["at_limit"]].difference(spared, sort=False)):
        yield f"The search ended at its limit for {', '.join(at_limit)}, so the best value may lie beyond."
    decision = cells.times[cells.times <= model.window].mean() - model.non_decision
    steep = model.cost_power == 2 and model.cost_growth * decision**2 > STEEP_GROWTH
    if steep and not {"reward_ratio", "cost_growth"} & set(plan.fixed):
        yield (
            "The first spike's cost hardly matters beside its growth. The data give reward_ratio / "
            f"cost_growth ({model.reward_ratio / model.cost_growth:.3g} s²), and little about either alone."
        )
    if table.at["spike_rate", "high"] > WIDE * table.at["spike_rate", "low"]:
        yield (
            "The spike rate is poorly determined, and other parameters move with it. To compare fits, give "
            "them all one rate, as in --fix spike_rate=120."
        )
    if not cells.coherences.any() and "coherence_gain" not in plan.fixed:
        yield "Every coherence is 0, which says nothing about coherence_gain or sensitivity."
    if model.lapse > MANY_LAPSES and "lapse" not in plan.fixed:
        yield f"Lapses take {model.lapse:.0%} of the trials: the model describes these data badly."
