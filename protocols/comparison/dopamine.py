"""A dots run's TD error beside recorded dopamine neurons. Both go through `outcome_averages`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from protocols.analysis.behaviour import Timing
from protocols.analysis.outcome_averages import (
    FEWEST_TRIALS,
    WINDOWS,
    event_responses,
    fit_responses,
    outcome_averages,
)
from protocols.comparison.figures import outcome_figure
from protocols.comparison.result import ComparisonResult
from protocols.recordings.spikes import SpikeTable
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


def compare_dopamine(
    trials: pd.DataFrame, probe: Mapping[str, np.ndarray], timing: Timing, spikes: SpikeTable, name: str
) -> ComparisonResult:
    recorded = outcome_averages(spikes.trains, spikes.activity)
    model = model_averages(trials, probe, timing)
    even = spikes.trains["trial"] % 2 == 0
    halves = (
        event_responses(outcome_averages(spikes.trains[half], spikes.activity)) for half in (even, ~even)
    )
    fit = fit_responses(event_responses(model), *halves)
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
        f"\n\nA step of the model lasts {1000 * timing.step:.1f} ms here. Its error at the feedback is one "
        "impulse, so the time courses are shown but not scored. Its first error in a trial is "
        "the value of that whole trial, which is negative if trials cost more than they pay. Curves are "
        "smoothed over 60 ms."
    )
    return ComparisonResult(
        {"dopamine_r2": fit.r2, "fitted_dopamine_gain": fit.gain, "fitted_dopamine_offset": fit.offset},
        [Section("dopamine", "Dopamine", text, outcome_figure(recorded, name, model, responses))],
        tables={"dopamine_recorded": recorded, "dopamine_model": model, "dopamine_responses": responses},
    )
