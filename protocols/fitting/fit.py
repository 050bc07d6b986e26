"""Fitting the optimal-bound model to a table of choices and reaction times. docs/fitting.md gives the method."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload
from zlib import crc32

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.fitting.estimates import Estimate, collect
from protocols.fitting.likelihood import Cells
from protocols.fitting.limits import Limits
from protocols.fitting.plan import Plan
from protocols.fitting.result import Fit
from protocols.fitting.sample import Key, Sample, key_name, read_sample
from protocols.fitting.search import Search
from protocols.recordings.parsing.cell_values import shown
from protocols.recordings.table_options import TableOptions, listed
from protocols.recordings.tables import Source
from protocols.runs.progress import progress_bar
from protocols.runs.results import check_output

if TYPE_CHECKING:
    from protocols.fitting.learning.result import LearningFit

LEARNING_OPTIONS = ("test", "by", "fix", "free", "group_prior", "seed", "out", "force", "progress")
FEWEST_TRIALS = 20  # in each condition
FEWEST_SAMPLES, MOST_SAMPLES = 20, 10_000
SEARCH_WORTH = 30  # bootstrap samples, for the progress bar


@overload
def fit(source: Source, options: TableOptions | None = None, *, model: None = None, **others: Any) -> Fit: ...
@overload
def fit(
    source: Source, options: TableOptions | None = None, *, model: str | Sequence[str], **others: Any
) -> "LearningFit": ...
def fit(  # type: ignore[misc]
    source: Source,
    options: TableOptions | None = None,
    *,
    model: str | Sequence[str] | None = None,
    group_prior: bool = False,
    test: Source | None = None,
    by: str | Sequence[str] = (),
    condition: str | Sequence[str] = (),
    vary: str | Sequence[str] = (),
    fix: Mapping[str, float | str] | None = None,
    free: str | Sequence[str] = (),
    form: Literal["standard", "urgent"] = "standard",
    evidence: Literal["proportional", "each"] | None = None,
    cost: Literal["growing", "constant"] = "growing",
    bound: Literal["soft", "hard"] = "soft",
    min_rt: float | None = None,
    max_rt: float | None = None,
    deadline: float | str | None = None,
    window: float | None = None,
    bootstrap: int = 200,
    seed: int = 0,
    out: str | Path | None = None,
    force: bool = False,
    progress: bool = False,
) -> "Fit | LearningFit":
    """Fit choices and whole reaction-time distributions by maximum likelihood, and score ``test`` trials.

    ``source`` is a file, a data frame or a data set's name. Each group of the columns ``by`` has a
    fit of its own. Within it, the values of ``condition`` share every parameter but those in ``vary`` (by
    default the reward ratio). ``fix`` holds parameters at given values, and ``free`` fits those that the
    ``form`` holds. The paper's model is ``cost="constant", bound="hard"``. A bias is fitted if the table has
    sides. By default ``evidence`` is proportional to a coherence or contrast, and fitted for each of other levels.
    Trials with no response by the ``deadline``, in seconds or as a column, count as missed. Lapses are uniform over
    ``window`` seconds. Intervals come from ``bootstrap`` resamples. If ``out`` names a folder, a report is
    written there.

    With ``model``, one name or several, models of learning are fitted to each choice instead. Each subject
    has its own parameters, which ``group_prior`` draws together.
    """
    if model is not None:
        from protocols.fitting.learning.fit import fit_learning

        return fit_learning(source, options, listed(model), **_for_learning(locals()))
    if group_prior:
        raise InputError("--group-prior is for models of learning. Name one with --model.")
    by, condition = listed(by), listed(condition)
    plan = Plan.checked(
        fix=fix or {},
        free=listed(free),
        vary=listed(vary),
        form=form,
        cost=cost,
        bound=bound,
        evidence=evidence,
        conditions=bool(condition),
    )
    _check_numbers(bootstrap, seed)
    limits = Limits.checked(min_rt, max_rt, deadline)
    if out is not None:
        check_output(out, force, None, source, test)
    sample = read_sample(source, options, by, condition, limits, evidence)
    _check_sizes(sample)
    plan, held_out = _suited(plan, sample), None
    if test is not None:
        held_out = _matched(read_sample(test, options, by, condition, limits, sample.coding), sample, plan)
    parts = [rows for each in (sample, held_out) if each for rows in each.parts.values()]
    window, kept = limits.window(window, parts, sample.deadlines.values()), limits.kept

    groups = list(dict.fromkeys(group for group, _ in sample.parts))
    estimates: list[Estimate] = []
    with progress_bar("Fitting", len(groups), progress) as advance:
        for done, group in enumerate(groups):
            cells = {key: Cells.of(rows, kept) for key, rows in sample.parts.items() if key[0] == group}
            search = Search(list(cells.values()), plan, window, [sample.deadlines.get(key) for key in cells])
            # A group's random numbers do not depend on which others are in the table.
            random = np.random.default_rng([seed, crc32(group.encode(errors="replace"))])
            estimates += _fit_group(cells, search, bootstrap, random, partial(_advance_from, done, advance))

    result = collect(estimates, plan, sample, held_out)
    if out is None:
        return result
    from protocols.fitting.report import write_fit

    with progress_bar("Writing the report", None, progress):
        return replace(result, folder=write_fit(result, sample, held_out, kept, out, force))


def _for_learning(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `fit`'s arguments that a model of learning takes. No other may have been changed."""
    for name, default in (fit.__kwdefaults__ or {}).items():
        if name not in ("model", *LEARNING_OPTIONS) and listed(given[name]) != listed(default):
            raise InputError(
                f"--{name.replace('_', '-')} is for the bound model, and does not go with --model."
            )
    _check_numbers(0, given["seed"])
    lists = {"by": listed(given["by"]), "free": listed(given["free"]), "fix": given["fix"] or {}}
    return {name: given[name] for name in LEARNING_OPTIONS} | lists


def _fit_group(
    cells: Mapping[Key, Cells],
    search: Search,
    bootstrap: int,
    random: np.random.Generator,
    advance: Callable[[float], None],
) -> Iterator[Estimate]:
    """``advance`` is told the share of the work that is done."""
    peaks, samples = search.peaks(random), []
    for point in islice(search.bootstrap(peaks, random), bootstrap if search.names else 0):
        samples.append(search.solutions(point))
        advance((SEARCH_WORTH + len(samples)) / (SEARCH_WORTH + bootstrap))
    advance(1)
    solutions, errors = search.solutions(peaks[0]), search.standard_errors(peaks)
    for place, (key, solution) in enumerate(zip(cells, solutions, strict=True)):
        yield Estimate(
            key,
            cells[key].at(solution.levels),
            solution,
            [each[place] for each in samples],
            errors[place],
            len(search.names) / len(cells),
        )


def _advance_from(done: int, advance: Callable[[float], None], share: float) -> None:
    advance(done + share)


def _check_numbers(bootstrap: int, seed: int) -> None:
    if not (
        isinstance(bootstrap, Integral) and (bootstrap == 0 or FEWEST_SAMPLES <= bootstrap <= MOST_SAMPLES)
    ):
        raise InputError(
            f"--bootstrap takes {FEWEST_SAMPLES} to {MOST_SAMPLES:,} samples, or 0 for no intervals, not {bootstrap!r}."
        )
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"The seed must be a whole number from 0 up, not {seed!r}.")


def _suited(plan: Plan, sample: Sample) -> Plan:
    trials = pd.concat(sample.parts.values())
    levels = trials["level"].unique().tolist() if "level" in trials else []
    both_ways = bool(levels) and trials.groupby("level", observed=True)["direction"].nunique().max() > 1
    return plan.suited(
        sided=bool(sample.coding.sides), both_ways=both_ways, levels=levels, blank=sample.blank
    )


def _check_sizes(sample: Sample) -> None:
    for key, rows in sample.parts.items():
        if (answered := rows["rt"].count()) < FEWEST_TRIALS:
            where = f" in {key_name(key)}" if any(key) else ""
            raise InputError(
                f"A fit needs at least {FEWEST_TRIALS} trials with a response, and {sample.name} has "
                f"{answered}{where}." + (" --where chooses the rows to fit." if any(key) else "")
            )


def _matched(held_out: Sample, sample: Sample, plan: Plan) -> Sample:
    """The test trials under the fitted groups' and levels' names, whatever their letter case."""
    known, parts = {key_name(key).casefold(): key for key in sample.parts}, {}
    for own, rows in held_out.parts.items():
        if (key := known.get(key_name(own).casefold())) is None:
            raise InputError(
                f"{held_out.name} has trials of {key_name(own)}, but {sample.name} has none to fit."
            )
        if held_out.deadlines.get(own) != sample.deadlines.get(key):
            raise InputError(f"{held_out.name} and {sample.name} differ in the deadline of {key_name(key)}.")
        parts[key] = rows
        if "level" in rows:
            sharing = [
                each
                for each in sample.parts
                if each == key or (each[0] == key[0] and "drift" not in plan.vary)
            ]
            fitted = {
                name.casefold(): name for each in sharing for name in sample.parts[each]["level"].unique()
            }
            names = rows["level"].astype(str)
            parts[key] = rows.assign(level=names.str.casefold().map(fitted))
            if len(new := names[parts[key]["level"].isna()]):
                raise InputError(
                    f"{held_out.name} has the level {shown(new.iloc[0])} in {key_name(key)}, but {sample.name} has no "
                    "trial to fit its drift to."
                )
    return replace(held_out, parts=parts)
