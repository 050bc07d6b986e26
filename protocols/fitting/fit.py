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

from populations.errors import InputError
from protocols.fitting.estimates import Estimate, collect
from protocols.fitting.likelihood import Cells
from protocols.fitting.plan import Plan
from protocols.fitting.result import Fit
from protocols.fitting.sample import LONGEST_RT, Key, Sample, key_name, read_sample
from protocols.fitting.search import Search
from protocols.recordings.table_options import TableOptions, listed
from protocols.recordings.tables import Source
from protocols.runs.progress import progress_bar
from protocols.runs.results import check_output

if TYPE_CHECKING:
    from protocols.fitting.learning.result import LearningFit

LEARNING_OPTIONS = ("test", "by", "fix", "free", "group_prior", "seed", "out", "force", "progress")
FEWEST_TRIALS = 20  # in each condition
FEWEST_SAMPLES, MOST_SAMPLES = 20, 10_000
SHORTEST_WINDOW = 2.0  # s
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
) -> "Fit | LearningFit":
    """Fit choices and whole reaction-time distributions by maximum likelihood, and score ``test`` trials.

    ``source`` is a file, a data frame or a data set's name. Each group of the columns ``by`` has a
    fit of its own. Within it, the values of ``condition`` share every parameter but those in ``vary`` (by
    default the reward ratio). ``fix`` holds parameters at given values, and ``free="prior"`` fits the
    prior. The paper's model is ``cost="constant", bound="hard"``. Lapses are uniform over ``window``
    seconds. Intervals come from ``bootstrap`` resamples. If ``out`` names a folder, a report is written there.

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
    estimates: list[Estimate] = []
    with progress_bar("Fitting", len(groups), progress) as advance:
        for done, group in enumerate(groups):
            cells = {key: Cells.of(rows, kept) for key, rows in sample.parts.items() if key[0] == group}
            search = Search(
                list(cells.values()), fixed=plan.fixed, vary=plan.vary, window=window, soft=plan.soft
            )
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
        samples.append(search.models(point))
        advance((SEARCH_WORTH + len(samples)) / (SEARCH_WORTH + bootstrap))
    advance(1)
    for place, (key, model) in enumerate(zip(cells, search.models(peaks[0]), strict=True)):
        yield Estimate(
            key, cells[key], model, [each[place] for each in samples], len(search.names) / len(cells)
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


def _kept_range(min_rt: float | None, max_rt: float | None) -> tuple[float, float] | None:
    if min_rt is None and max_rt is None:
        return None
    low, high = min_rt or 0.0, LONGEST_RT if max_rt is None else max_rt
    if not 0 <= low < high <= LONGEST_RT:
        raise InputError(
            f"--min-rt and --max-rt are in seconds, from 0 to {LONGEST_RT:g} and in that order, not {low:g} "
            f"and {high:g}."
        )
    return low, high


def _window(window: float | None, slowest: float) -> float:
    if window is None:
        return max(SHORTEST_WINDOW, float(np.ceil(slowest)))
    if not max(slowest, 0.1) <= window <= LONGEST_RT:
        raise InputError(
            f"--window must reach the slowest trial, or --max-rt ({slowest:g} s), and lie from 0.1 to "
            f"{LONGEST_RT:g} s, not {window:g}. --max-rt leaves slow trials out."
        )
    return float(window)


def _check_sizes(sample: Sample) -> None:
    for key, rows in sample.parts.items():
        if len(rows) < FEWEST_TRIALS:
            where = f" in {key_name(key)}" if any(key) else ""
            raise InputError(
                f"A fit needs at least {FEWEST_TRIALS} trials with a response, and {sample.name} has "
                f"{len(rows)}{where}." + (" --where chooses the rows to fit." if any(key) else "")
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
