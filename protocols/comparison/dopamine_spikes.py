"""A dots run's dopamine spikes beside recorded ones. Both go through `outcome_averages`, in real time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from protocols.analysis.outcome_averages import (
    FEWEST_TRIALS,
    WINDOWS,
    binned_rates,
    event_responses,
    fit_responses,
    outcome_averages,
)
from protocols.comparison.electrode import dots_trains
from protocols.comparison.figures import RATE, outcome_figure
from protocols.comparison.result import ComparisonResult
from protocols.recordings.parsing.cell_values import counted
from protocols.recordings.spikes import MARGIN, SpikeTable
from protocols.runs.report import Section


def compare_dopamine_spikes(
    trials: pd.DataFrame, traces: Mapping[str, np.ndarray], spikes: SpikeTable, name: str
) -> ComparisonResult:
    trains, activity = dots_trains(trials, traces, "dopamine", MARGIN, MARGIN, until="feedback")
    model, own = outcome_averages(trains, activity), spikes.trains.round({"coherence": 6})
    # Within a condition, or a design that takes its conditions in turn would leave the halves none in common.
    even = own.groupby(["coherence", "correct"])["trial"].rank("dense") % 2 == 1
    recorded, *halves = (outcome_averages(each, spikes.activity) for each in (own, own[even], own[~even]))
    fit, course = (
        fit_responses(*map(measure, (model, *halves))) for measure in (event_responses, binned_rates)
    )
    responses = pd.DataFrame(
        {"recorded": event_responses(recorded), "model": fit.offset + fit.gain * event_responses(model)}
    ).reset_index()
    text = (
        f"The model's side is {counted(trains['unit'].nunique(), 'neuron')} on "
        f"{counted(trains['trial'].nunique(), 'trial')}. A response is the mean rate over {1000 * WINDOWS['dots']:g} "
        f"ms after the dots, or {1000 * WINDOWS['feedback']:g} ms after the feedback, at one coherence and outcome. "
    )
    for what, each in ("responses", fit), ("time courses, in 20 ms bins,", course):
        if np.isfinite(each.r2):
            text += (
                f"The {what} have an R² of {each.r2:.2f} on half of the recorded trials, with a gain "
                f"({each.gain:.3g}) and an offset ({each.offset:.3g} spikes/s) fitted to the other half. "
                + "That gain is negative: these neurons fire less where the model's fire more. "
                * (each.gain < 0)
            )
        else:
            text += (
                f"The {what} could not be fitted: that takes four of them at shared coherences, with "
                f"{FEWEST_TRIALS} trials in the model and in each half of the recording. "
            )
    text += (
        "No latency was fitted.\n\nThe curves are rates as fired, smoothed over 60 ms. The model's responses, in "
        "the last row, have their gain and offset."
    )
    metrics: dict[str, float] = {}
    for key, each in ("dopamine", fit), ("dopamine_course", course):
        metrics |= {
            f"{key}_r2": each.r2,
            f"fitted_{key}_gain": each.gain,
            f"fitted_{key}_offset": each.offset,
        }
    return ComparisonResult(
        metrics,
        [Section("dopamine", "Dopamine", text, outcome_figure(recorded, name, model, responses, RATE))],
        tables={"dopamine_recorded": recorded, "dopamine_model": model, "dopamine_responses": responses},
    )
