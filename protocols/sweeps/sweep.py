"""Running a protocol over a grid of parameters and seeds."""

import sys
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, nullcontext, suppress
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from circuits.builds.compiler import find_compiler
from populations.errors import InputError
from populations.parameters import Level
from protocols.runs.finding import ProtocolSource
from protocols.runs.progress import progress_bar
from protocols.runs.record import Run
from protocols.sweeps.cluster import connected, run_on_dask
from protocols.sweeps.local import run_locally
from protocols.sweeps.plan import Point, make_plan
from protocols.sweeps.report import chosen_metrics, write_sweep_report
from protocols.sweeps.store import SweepFolder
from protocols.sweeps.summary import summary_table, write_summary

SUMMARY_SHARE = 0.02  # of the time may go to keeping summary.csv up to date


def sweep(
    protocol: ProtocolSource,
    grid: Mapping[str, Any] | None = None,
    *,
    out: str | Path,
    seeds: int | Iterable[int] = 1,
    parameters: Mapping[str, Any] | None = None,
    level: Level = "rate",
    config: str | Path | None = None,
    quick: bool = False,
    start_from: str | Path | Run | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    index: int | None = None,
    figures: bool = True,
    plot: str | Sequence[str] = (),
    force: bool = False,
    dry_run: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Run every combination of ``grid`` with every seed, and return the table that is in ``summary.csv``.

    ``grid`` is as ``{"reward.error": [-100, -400]}``. ``seeds`` is a list, or a count of seeds from 0.
    Points run in ``jobs`` local processes, or on Dask if ``scheduler`` is an address, a cluster or a client.
    ``index`` runs that point alone. Points that ``out`` already holds are not run again, unless ``force``.
    A point that fails gives a warning, not an exception: see the columns ``status`` and ``error``.

    ``figures=False`` leaves the figures out of each point's report. ``plot`` names the metrics to draw.
    ``dry_run`` only lists the points. The other arguments are those of `run`.
    """
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise InputError(f"--jobs must be a whole number of at least 1, not {jobs!r}.")
    plan = make_plan(
        protocol,
        {} if grid is None else grid,
        seeds,
        parameters or {},
        level=level,
        config=config,
        quick=quick,
        start_from=start_from,
        figures=figures,
    )
    last = len(plan.points) - 1
    if index is not None and not (isinstance(index, Integral) and 0 <= index <= last):
        raise InputError(f"--index must be from 0 to {last} for this sweep, not {index!r}.")
    asked = plan.points if index is None else [plan.points[index]]
    # Each task of a job array would otherwise delete the work of the others.
    replace_all = force and index is None
    store = SweepFolder(out, plan)
    store.check(replace_all)
    if dry_run:
        return summary_table(store)

    points = [point for point in asked if force or store.metrics(point) is None]
    if points and scheduler is None:
        find_compiler()
    with connected(scheduler) if points and scheduler is not None else nullcontext() as client:
        store.claim(replace_all)
        if progress and len(points) < len(asked):
            print(
                f"{len(asked) - len(points):,} of {len(asked):,} points were done already.", file=sys.stderr
            )
        if points:
            _run_points(store, points, jobs, client, progress)

    table = write_summary(store)
    if index is None or "pending" not in set(table["status"]):
        _report(store, table, [plot] if isinstance(plot, str) else plot)
    failed = table.iloc[[point.index for point in asked]].query("status == 'failed'")
    if len(failed) and not progress:
        message = f"{len(failed):,} of {len(asked):,} points failed. The first: {failed['error'].iloc[0]}"
        warnings.warn(message, stacklevel=2)
    return table


def _run_points(store: SweepFolder, points: list[Point], jobs: int | None, client: Any, shown: bool) -> None:
    for point in points:
        store.reset(point)
    ends = (
        run_locally(points, store.path, jobs)
        if client is None
        else run_on_dask(points, store.path, jobs, client, shown)
    )
    label = f"Running {len(points):,} point{'s' * (len(points) > 1)}"
    summary_due = 0.0
    try:
        with closing(ends), progress_bar(label, len(points), shown) as advance:
            for count, (point, failure) in enumerate(ends, 1):
                if (error := store.record(point, failure)) and shown:
                    print(f"Point {point.index} failed: {error}", file=sys.stderr)
                advance(count)
                if count < len(points) and (started := time.monotonic()) >= summary_due:
                    write_summary(store)
                    summary_due = started + (time.monotonic() - started) / SUMMARY_SHARE
    except BaseException:
        with suppress(InputError):
            write_summary(store)
        raise
    finally:
        store.tidy(points)


def _report(store: SweepFolder, table: pd.DataFrame, plot: Sequence[str]) -> None:
    # Metrics have no names until a point has run, so a mistyped one is found only now.
    try:
        metrics = chosen_metrics(table, plot)
    except InputError as error:
        write_sweep_report(store, table, chosen_metrics(table, ()))
        raise InputError(f"{error} The points are stored, so the corrected command only draws.") from None
    write_sweep_report(store, table, metrics)
