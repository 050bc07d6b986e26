"""Fitting the optimal-bound model to a table of choices and reaction times. docs/fitting.md gives the method."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice
from numbers import Integral
from pathlib import Path
from typing import Any, Literal
from zlib import crc32

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.comparison.result import check_output
from protocols.fitting.likelihood import Cells
from protocols.fitting.model import RANGES, BoundModel
from protocols.fitting.plan import Plan
from protocols.fitting.result import Fit
from protocols.fitting.sample import LONGEST_RT, Key, Sample, key_name, read_sample
from protocols.fitting.search import Search
from protocols.recordings.table_options import TableOptions, listed
from protocols.recordings.tables import Source
from protocols.runs.files import plain
from protocols.runs.progress import progress_bar

FEWEST_TRIALS = 20  # in each condition
FEWEST_SAMPLES, MOST_SAMPLES = 20, 10_000
SHORTEST_WINDOW = 2.0  # s
SEARCH_WORTH = 30  # bootstrap samples, for the progress bar


def fit(
    source: Source,
    options: TableOptions | None = None,
    *,
    test: Source | None = None,
    by: str | Sequence[str] = (),
    condition: str | Sequence[str] = (),
    vary: str | Sequence[str] = (),
    fix: Mapping[str, float | str] | None = None,
    free: str | Sequence[str] = (),
    cost: Literal["growing", "constant"] = "growing",
    bound: Literal["soft", "hard"] = "soft",
    min_rt: float | None = None,
    max_rt: float | None = None,
    window: float | None = None,
    bootstrap: int = 200,
    seed: int = 0,
    out: str | Path | None = None,
    force: bool = False,
    progress: bool = False,
) -> Fit:
    """Fit choices and whole reaction-time distributions by maximum likelihood, and score ``test`` trials.

    ``source`` is a file, a data frame, "roitman2002" or "palmer2005". Each group of the columns ``by`` has a
    fit of its own. Within it, the values of ``condition`` share every parameter but those in ``vary`` (by
    default the reward ratio). ``fix`` holds parameters at given values, and ``free="prior"`` fits the
    prior. The paper's model is ``cost="constant", bound="hard"``. Lapses are uniform over ``window``
    seconds. Intervals come from ``bootstrap`` resamples. If ``out`` names a folder, a report is written there.
    """
    by, condition = listed(by), listed(condition)
    plan = Plan.checked(
        fix=fix or {},
        free=listed(free),
        vary=listed(vary),
        cost=cost,
        bound=bound,
        conditions=bool(condition),
    )
    _check_numbers(bootstrap, seed)
    kept = _kept_range(min_rt, max_rt)
    if out is not None:
        check_output(out, force, None, source, test)
    sample = read_sample(source, options, by, condition, kept)
    held_out = None if test is None else _matched(read_sample(test, options, by, condition, kept), sample)
    _check_sizes(sample)
    slowest = max(each.slowest for each in (sample, held_out) if each)
    window = _window(window, slowest if max_rt is None else max_rt)

    groups = list(dict.fromkeys(group for group, _ in sample.parts))
    parts: list[_Part] = []
    with progress_bar("Fitting", len(groups) * (SEARCH_WORTH + bootstrap), progress) as advance:
        done = count(1)
        for group in groups:
            cells = {key: Cells.of(rows, kept) for key, rows in sample.parts.items() if key[0] == group}
            search = Search(
                list(cells.values()), fixed=plan.fixed, vary=plan.vary, window=window, soft=plan.soft
            )
            # A group's result does not depend on which others are in the table.
            random = np.random.default_rng([seed, crc32(group.encode(errors="replace"))])
            parts += _fit_group(
                cells, search, bootstrap, random, lambda steps: advance(max(islice(done, steps)))
            )

    result = _collect(parts, plan, sample, held_out)
    if out is None:
        return result
    from protocols.fitting.report import write_fit

    with progress_bar("Writing the report", None, progress):
        return replace(result, folder=write_fit(result, sample, held_out, kept, out, force))


@dataclass(frozen=True, eq=False)
class _Part:
    """One condition of one group. ``free`` is its even share of the group's free parameters."""

    key: Key
    cells: Cells
    model: BoundModel
    samples: list[BoundModel]
    free: float


def _fit_group(
    cells: Mapping[Key, Cells],
    search: Search,
    bootstrap: int,
    random: np.random.Generator,
    advance: Callable[[int], None],
) -> Iterator[_Part]:
    peaks = search.peaks(random)
    advance(SEARCH_WORTH)
    samples = []
    for point in islice(search.bootstrap(peaks, random), bootstrap if search.names else 0):
        samples.append(search.models(point))
        advance(1)
    for place, (key, model) in enumerate(zip(cells, search.models(peaks[0]), strict=True)):
        yield _Part(key, cells[key], model, [each[place] for each in samples], len(search.names) / len(cells))


def _collect(parts: Sequence[_Part], plan: Plan, sample: Sample, held_out: Sample | None) -> Fit:
    rows, draws, fits, cautions = [], [], {}, []
    for part in parts:
        labels = dict(zip(("group", "condition"), part.key, strict=True))
        draws += [
            {**labels, "sample": number, **{name: getattr(each, name) for name in RANGES}}
            for number, each in enumerate(part.samples)
        ]
        intervals = {}
        for name, limits in RANGES.items():
            estimate, values = getattr(part.model, name), [getattr(each, name) for each in part.samples]
            if values and name not in plan.fixed:
                intervals[name] = np.quantile(values, [0.025, 0.975])
            low, high = intervals.get(name, (np.nan, np.nan))
            edge = (
                name not in plan.fixed
                and np.isclose(estimate, [limits.low, limits.high], rtol=0.01, atol=1e-6).any()
            )
            found = {"estimate": estimate, "low": low, "high": high, "unit": limits.unit}
            rows.append({**labels, "parameter": name, **found, "role": plan.role(name), "at_limit": edge})
        fits[key_name(part.key)] = _scores(part, held_out) | {
            "parameters": {name: getattr(part.model, name) for name in RANGES},
            "intervals": intervals,
        }
        cautions += _cautions(
            part, [row["parameter"] for row in rows[-len(RANGES) :] if row["at_limit"]], plan
        )

    def total(counted: str, mean: str) -> tuple[int, float]:
        scored = [each for each in fits.values() if each[counted]]
        return sum(each[counted] for each in scored), sum(each[counted] * each[mean] for each in scored)

    (trials, nll), (tests, test_nll) = (
        total("trials", "nll_per_trial"),
        total("test_trials", "test_nll_per_trial"),
    )
    free = round(sum(part.free for part in parts))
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
        "window": parts[0].model.window,
        "bound": "soft" if plan.soft else "hard",
        "bootstrap": len(parts[0].samples),
        "fits": fits,
    }
    assumptions = sample.assumptions + [
        f"Test trials: {each}"
        for each in (held_out.assumptions if held_out else [])
        if each not in sample.assumptions
    ]
    return Fit(
        pd.DataFrame(rows),
        plain(metrics),
        {key_name(part.key): part.model for part in parts},
        {key_name(part.key): part.cells.coherences.tolist() for part in parts},
        pd.DataFrame(draws, columns=["group", "condition", "sample", *RANGES]),
        assumptions,
        cautions,
    )


def _scores(part: _Part, held_out: Sample | None) -> dict[str, Any]:
    tests = held_out.parts.get(part.key, ()) if held_out else ()
    return {
        "trials": part.cells.trials,
        "nll_per_trial": part.cells.nll(part.model) / part.cells.trials,
        "test_trials": len(tests),
        "test_nll_per_trial": Cells.of(tests, part.cells.kept).nll(part.model) / len(tests)
        if len(tests)
        else None,
    }


def _cautions(part: _Part, at_limit: Sequence[str], plan: Plan) -> Iterator[str]:
    name = key_name(part.key)
    # Few lapses are no cause for doubt, and many have a caution of their own.
    if at_limit := [each for each in at_limit if each != "lapse"]:
        yield f"In {name}, these ended at a limit of the search, so the data give only a bound: {', '.join(at_limit)}."
    decision = np.average(part.cells.rt, weights=part.cells.count) - part.model.non_decision
    if part.model.cost_growth * decision**2 > 30 and not {"reward_ratio", "cost_growth"} & set(plan.fixed):
        yield (
            f"In {name}, the first spike's cost hardly matters beside its growth. The data give reward_ratio / "
            f"cost_growth ({part.model.reward_ratio / part.model.cost_growth:.3g} s²), and little about either alone."
        )
    if not part.cells.coherences.any() and "coherence_gain" not in plan.fixed:
        yield f"In {name}, every coherence is 0, which says nothing about coherence_gain."
    if part.model.lapse > 0.2 and "lapse" not in plan.fixed:
        yield f"In {name}, {part.model.lapse:.0%} of trials are put down to lapses: the model describes these data badly."


def _check_numbers(bootstrap: int, seed: int) -> None:
    if not (
        isinstance(bootstrap, Integral) and (bootstrap == 0 or FEWEST_SAMPLES <= bootstrap <= MOST_SAMPLES)
    ):
        raise InputError(
            f"--bootstrap takes {FEWEST_SAMPLES} to {MOST_SAMPLES:,} samples, or 0 for no intervals, not {bootstrap!r}."
        )
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"The seed must be a whole number from 0 up, not {seed!r}.")


def _kept_range(min_rt: float | None, max_rt: float | None) -> tuple[float, float] | None:
    if min_rt is None and max_rt is None:
        return None
    low, high = min_rt or 0.0, LONGEST_RT if max_rt is None else max_rt
    if not 0 <= low < high <= LONGEST_RT:
        raise InputError(
            f"--min-rt and --max-rt are in seconds, from 0 to {LONGEST_RT:g} and in that order, not {low:g} and {high:g}."
        )
    return low, high


def _window(window: float | None, slowest: float) -> float:
    if window is None:
        return max(SHORTEST_WINDOW, float(np.ceil(slowest)))
    if not max(slowest, 0.1) <= window <= LONGEST_RT:
        raise InputError(
            f"--window must reach the slowest trial, or --max-rt ({slowest:g} s), and lie from 0.1 to {LONGEST_RT:g} s, not {window:g}. "
            "--max-rt leaves slow trials out."
        )
    return float(window)


def _check_sizes(sample: Sample) -> None:
    for key, rows in sample.parts.items():
        if len(rows) < FEWEST_TRIALS:
            where = f" in {key_name(key)}" if any(key) else ""
            raise InputError(
                f"A fit needs at least {FEWEST_TRIALS} trials with a response, and {sample.name} has {len(rows)}{where}."
                + (" --where chooses the rows to fit." if any(key) else "")
            )


def _matched(held_out: Sample, sample: Sample) -> Sample:
    """The test trials under the fitted groups' names, whatever their letter case."""
    known = {key_name(key).casefold(): key for key in sample.parts}
    for key in held_out.parts:
        if key_name(key).casefold() not in known:
            raise InputError(
                f"{held_out.name} has trials of {key_name(key)}, but {sample.name} has none to fit."
            )
    return replace(
        held_out, parts={known[key_name(key).casefold()]: rows for key, rows in held_out.parts.items()}
    )
