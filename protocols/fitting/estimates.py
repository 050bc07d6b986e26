"""From fitted models and their bootstrap samples to the tables, scores and cautions of a `Fit`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from protocols.fitting.likelihood import Cells
from protocols.fitting.model import REPORTED, BoundModel
from protocols.fitting.plan import Plan
from protocols.fitting.result import Fit
from protocols.fitting.sample import Key, Sample, key_name
from protocols.runs.files import plain

MANY_LAPSES = 0.2
STEEP_GROWTH = 30  # times the first spike's cost, at the mean decision time
WIDE = 3  # an interval's upper end over its lower


@dataclass(frozen=True, eq=False)
class Estimate:
    """One condition of one group. ``free`` is its even share of the group's free parameters."""

    key: Key
    cells: Cells
    model: BoundModel
    samples: list[BoundModel]
    free: float


def collect(estimates: Sequence[Estimate], plan: Plan, sample: Sample, held_out: Sample | None) -> Fit:
    tables, draws, cautions = [], [], []
    fits: dict[str, dict[str, Any]] = {}
    for each in estimates:
        labels = dict(zip(("group", "condition"), each.key, strict=True))
        draws += [{**labels, "sample": number, **_values(model)} for number, model in enumerate(each.samples)]
        tables.append(table := pd.DataFrame([labels | row for row in _rows(each, plan)]))
        by_name = table.set_index("parameter")
        fits[key_name(each.key)] = _scores(each, held_out) | {
            "parameters": _values(each.model),
            "intervals": by_name[["low", "high"]].dropna().T.to_dict("list"),
        }
        where = f"In {key_name(each.key)}: " if any(each.key) else ""
        cautions += [where + caution for caution in _cautions(each, by_name, plan)]

    def total(counted: str, mean: str) -> tuple[int, float]:
        scored = [each for each in fits.values() if each[counted]]
        return sum(each[counted] for each in scored), sum(each[counted] * each[mean] for each in scored)

    trials, nll = total("trials", "nll_per_trial")
    tests, test_nll = total("test_trials", "test_nll_per_trial")
    free = round(sum(each.free for each in estimates))
    metrics = {
        "trials": trials,
        "no_response": sample.no_response,
        "excluded": sample.excluded,
        "nll_per_trial": nll / trials,
        "test_trials": tests,
        "test_no_response": held_out.no_response if held_out else 0,
        "test_excluded": held_out.excluded if held_out else 0,
        "test_nll_per_trial": test_nll / tests if tests else None,
        "free_parameters": free,
        "aic": 2 * nll + 2 * free,
        "bic": 2 * nll + np.log(trials) * free,
        "window": estimates[0].model.window,
        "bound": "soft" if plan.soft else "hard",
        "bootstrap": len(estimates[0].samples),
        "fits": fits,
    }
    assumptions = sample.assumptions + [
        f"Test trials: {each}"
        for each in (held_out.assumptions if held_out else [])
        if each not in sample.assumptions
    ]
    return Fit(
        pd.concat(tables, ignore_index=True),
        plain(metrics),
        {key_name(each.key): each.model for each in estimates},
        {key_name(each.key): each.cells.coherences.tolist() for each in estimates},
        pd.DataFrame(draws, columns=["group", "condition", "sample", *REPORTED]),
        assumptions,
        cautions,
    )


def _scores(estimate: Estimate, held_out: Sample | None) -> dict[str, Any]:
    tests = held_out.parts.get(estimate.key, ()) if held_out else ()
    return {
        "trials": estimate.cells.trials,
        "nll_per_trial": estimate.cells.nll(estimate.model) / estimate.cells.trials,
        "test_trials": len(tests),
        "test_nll_per_trial": Cells.of(tests, estimate.cells.kept).nll(estimate.model) / len(tests)
        if len(tests)
        else None,
    }


def _values(model: BoundModel) -> dict[str, float]:
    return {name: getattr(model, name) for name in REPORTED}


def _rows(estimate: Estimate, plan: Plan) -> Iterator[dict[str, Any]]:
    for name, limits in REPORTED.items():
        value, samples = getattr(estimate.model, name), [getattr(each, name) for each in estimate.samples]
        fitted = name not in plan.fixed
        low, high = np.quantile(samples, [0.025, 0.975]) if samples and fitted else (np.nan, np.nan)
        yield {
            "parameter": name,
            "estimate": value,
            "low": low,
            "high": high,
            "unit": limits.unit,
            "role": plan.role(name),
            "at_limit": fitted and bool(np.isclose(value, [limits.low, limits.high], 0.01, 1e-6).any()),
        }


def _cautions(estimate: Estimate, table: pd.DataFrame, plan: Plan) -> Iterator[str]:
    model, cells = estimate.model, estimate.cells
    # Few lapses are no cause for doubt, and many have a caution of their own.
    if at_limit := list(table.index[table["at_limit"]].difference(["lapse"], sort=False)):
        yield f"The search ended at its limit for {', '.join(at_limit)}, so the best value may lie beyond."
    decision = np.average(cells.rt, weights=cells.count) - model.non_decision
    if model.cost_growth * decision**2 > STEEP_GROWTH and not {"reward_ratio", "cost_growth"} & set(
        plan.fixed
    ):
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
