"""A dots run's dopamine beside recorded neurons: its TD errors, and its time course, averaged as theirs are."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.analysis.behaviour import Timing
from protocols.analysis.outcome_averages import (
    BIN,
    CONDITION,
    FEWEST_TRIALS,
    SPANS,
    WINDOWS,
    binned_rates,
    event_responses,
    fit_responses,
    outcome_averages,
)
from protocols.comparison.figures import RATE, outcome_figure
from protocols.comparison.result import ComparisonResult
from protocols.recordings.spikes import SpikeTable
from protocols.runs.record import Run
from protocols.runs.report import Section


@dataclass(frozen=True, eq=False)
class Errors:
    """TD errors as impulses, so that a bin's `rate` is their sum per second, whatever the length of a step.

    Trial ``k`` has one every ``step`` from row ``first[k]`` on, ``samples[k]`` in all, and then the error of
    its outcome at ``feedback[k]``.
    """

    values: np.ndarray
    first: np.ndarray
    samples: np.ndarray
    step: float
    feedback: np.ndarray

    def rate(self, trials: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
        first, samples, feedback = (each[trials, None] for each in (self.first, self.samples, self.feedback))
        total = np.append(0, np.cumsum(self.values))

        def summed_until(time: np.ndarray) -> np.ndarray:
            # Each step's error is spread over that step, or bins would hold unequal numbers of steps.
            rows = np.where(time > feedback + 1e-9, samples + 1, np.clip(time / self.step, 0, samples))
            return np.interp(first + rows, np.arange(total.size), total)

        return (summed_until(centres + width / 2) - summed_until(centres - width / 2)) / width


def model_averages(trials: pd.DataFrame, probe: Mapping[str, np.ndarray], timing: Timing) -> pd.DataFrame:
    starts = np.flatnonzero(probe["tick"] == 0)
    probed = pd.DataFrame({"trial": probe["trial"][starts], "row": starts}).merge(
        trials.dropna(subset="choice")
    )
    samples = probed["steps"].to_numpy() + 1
    feedback = np.maximum(timing(probed["steps"]), timing.step * samples)
    errors = Errors(np.ravel(probe["dopamine"]), probed["row"].to_numpy(), samples, timing.step, feedback)
    return outcome_averages(probed.assign(feedback=feedback, first=-np.inf, last=np.inf), errors)


def dopamine_signal(run: Run) -> str | None:
    """The signal that holds the dopamine neurons' rate in real time: the whole pool's, or else their spikes."""
    signals = run.signals
    if "course/dopamine" in signals:
        return "course/dopamine"
    stored = any(np.size(run.traces.get(name, ())) for name in ("course/dopamine", "spikes/dopamine/time"))
    return "dopamine" if stored and "dopamine" in signals and "targets_time" in run.trials else None


def course_averages(run: Run) -> pd.DataFrame | None:
    """The model's rate as a table of `outcome_averages`. None if the run holds no time course of a choice."""
    if (signal := dopamine_signal(run)) is None:
        return None
    try:
        tables = [
            run.psth(
                signal,
                "stimulus" if event == "dots" else event,
                CONDITION[1:],
                where={"choice": run.trials["choice"].dropna().unique()},
                until="feedback",
                window=span,
                bin=BIN,
                count=True,
            ).assign(event=event)
            for event, span in SPANS.items()
        ]
    except InputError:
        return None
    table = pd.concat(tables, ignore_index=True)
    return table[[*CONDITION, "time", "rate", "sem", "trials"]].assign(distinct_trials=table["trials"])


def compare_dopamine(
    trials: pd.DataFrame,
    probe: Mapping[str, np.ndarray],
    timing: Timing,
    spikes: SpikeTable,
    name: str,
    run: Run | None = None,
) -> ComparisonResult:
    """The TD errors in ``probe`` are scored by their means, and the time course of ``run`` bin by bin."""
    recorded = outcome_averages(spikes.trains, spikes.activity)
    model = model_averages(trials, probe, timing)
    even = spikes.trains["trial"] % 2 == 0
    halves = [outcome_averages(spikes.trains[half], spikes.activity) for half in (even, ~even)]
    fit = fit_responses(*map(event_responses, (model, *halves)))
    responses = pd.DataFrame(
        {"recorded": event_responses(recorded), "model": fit.offset + fit.gain * event_responses(model)}
    ).reset_index()
    text = (
        f"A response is the mean over {1000 * WINDOWS['dots']:g} ms after the dots, or "
        f"{1000 * WINDOWS['feedback']:g} ms after the feedback, at one coherence and outcome. "
    )
    if np.isfinite(fit.r2):
        text += (
            f"The model's response is {fit.offset:.3g} + {fit.gain:.3g} × its TD error per second. These two "
            f"numbers were fitted to half of the trials. On the other half R² is {fit.r2:.2f}."
        )
        if fit.gain < 0:
            text += " The gain is negative: these neurons fire less where the TD error is larger."
    else:
        text += (
            "The TD error could not be fitted. That takes an error that changes, and four responses at "
            f"shared coherences with {FEWEST_TRIALS} trials in each half."
        )
    text += (
        f" For these responses a step of the model lasts {1000 * timing.step:.1f} ms, and its first error in a trial "
        "counts with the dots. That is the value of the whole trial, which is negative if trials cost more "
        "than they pay."
    )
    metrics = {"dopamine_r2": fit.r2, "fitted_dopamine_gain": fit.gain, "fitted_dopamine_offset": fit.offset}
    tables = {"dopamine_recorded": recorded, "dopamine_model": model, "dopamine_responses": responses}
    course = None if run is None else course_averages(run)
    if course is None:
        text += "\n\nThis run holds each error as one impulse, so the time courses are shown but not scored."
        figure = outcome_figure(recorded, name, model, responses)
    else:
        scores, remark = _score_course(course, *halves)
        text, metrics, tables = f"{text}\n\n{remark}", metrics | scores, tables | {"dopamine_course": course}
        figure = outcome_figure(recorded, name, course, responses, RATE)
    section = Section("dopamine", "Dopamine", f"{text} Curves are smoothed over 60 ms.", figure)
    return ComparisonResult(metrics, [section], tables=tables)


def _score_course(*averages: pd.DataFrame) -> tuple[dict[str, float], str]:
    """``averages`` are the model's, and those of the fitted and the scored half of the recording."""
    shared = pd.concat(map(binned_rates, averages), axis=1, keys=range(3)).dropna()
    fit = fit_responses(*(shared[column] for column in shared))
    ceiling = shared[1].corr(shared[2]) if np.isfinite(fit.r2) else np.nan
    scores = {
        "dopamine_course_r2": fit.r2,
        "dopamine_course_r2_ceiling": ceiling,
        "fitted_dopamine_course_gain": fit.gain,
        "fitted_dopamine_course_offset": fit.offset,
    }
    text = "The model's curves are its dopamine neurons' own rate, in the run's real time. "
    if not np.isfinite(fit.r2):
        return scores, text + "They share too few bins with the recording to be scored."
    return scores, text + (
        f"As {fit.offset:.3g} + {fit.gain:.3g} × that rate, fitted to half of the trials, they give R² "
        f"{fit.r2:.2f} over {len(shared):,} bins of {1000 * BIN:g} ms of the other half. No latency or duration was "
        f"fitted. The two halves correlate at {ceiling:.2f}, about the most that a model could score."
    )
