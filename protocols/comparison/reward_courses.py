"""The time courses of dopamine neurons around rewards of seven sizes, against Eshel et al.'s."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from protocols.analysis.activity import SpikeTrains
from protocols.analysis.behaviour import r_squared
from protocols.analysis.reward_size import CONDITION, RESPONSE, cue_effect, reward_tables, saturation
from protocols.comparison.electrode import model_dopamine
from protocols.figures.rewards import reward_figure
from protocols.recordings import eshel
from protocols.recordings.parsing.cell_values import counted
from protocols.runs.record import Run
from protocols.runs.report import Comparison, Section

TITLE = "Seven reward sizes, cued and uncued"
Tables = Mapping[str, pd.DataFrame]


def score_courses(events: pd.DataFrame, spikes: SpikeTrains, *, held_out: bool = True) -> dict[str, float]:
    """Scores of neurons as `model_dopamine` or `read_eshel` gives them. No gain or offset is fitted.

    For tuning, ``held_out=False`` leaves out all that depends on the held-out neurons.
    """
    return _metrics(reward_tables(events, spikes), eshel.HALVES.tables(), held_out)


def compare_courses(run: Run) -> Comparison:
    """The scores of `score_courses` for the run's recorded dopamine neurons, and the section that shows them."""
    events, spikes = model_dopamine(run.trials, run.traces)
    model, mice = reward_tables(events, spikes), eshel.HALVES.tables()
    metrics = _metrics(model, mice)
    if events.empty:
        text = "No reward has dopamine spikes from 2.1 s before it to 1.2 s after it, so nothing was scored."
        return Comparison(metrics, [Section("reward_courses", TITLE, text)])
    shown = {key: f"{value:.2f}" if np.isfinite(value) else "unknown" for key, value in metrics.items()}
    held_out = {name: mice[f"{name}_scored"] for name in model}
    shared = len(model["responses"].merge(held_out["responses"], on=CONDITION))
    neurons = counted(len(spikes.times), "model neuron")
    text = (
        f"The mean rate of {neurons} around {counted(events['trial'].nunique(), 'reward')} is scored in 100 ms bins "
        f"from 2.1 s before the reward to 1.2 s after it, in {shared} of the mice's {len(held_out['responses'])} "
        f"conditions, with no gain, offset or latency. On the 20 held-out neurons R² is {shown['eshel_course_r2']}, "
        f"and over the 600 ms after the reward {shown['eshel_response_r2']}. The other 20 neurons, to which a model "
        f"may be tuned, predict them with {shown['eshel_course_r2_ceiling']} and {shown['eshel_response_r2_ceiling']}."
        "\n\nThe response's slope from 10 to 20 µl, over its slope from 0.1 to 2.5 µl, is "
        f"{shown['size_saturation']} in the model and {shown['size_saturation_recorded_held_out']} in the held-out "
        f"neurons; a straight line gives 1. A cue lowers the response by {shown['cue_effect']} and "
        f"{shown['cue_effect_recorded_held_out']} spikes/s.\n\nResponses are over 600 ms, less the baseline; bars "
        f"are standard errors over neurons. {eshel.HALVES.origin()}"
    )
    figure = reward_figure({neurons: model, "20 held-out neurons": held_out})
    return Comparison(metrics, [Section("reward_courses", TITLE, text, figure)])


def _metrics(model: Tables, mice: Tables, held_out: bool = True) -> dict[str, float]:
    metrics = _scores(model["averages"], mice["averages_fitted"], "_fitted")
    metrics |= _shape(model["responses"], "") | _shape(mice["responses_fitted"], "_recorded_fitted")
    if not held_out:
        return metrics
    shared = mice["averages_fitted"].merge(model["responses"][CONDITION])
    return (
        _scores(model["averages"], mice["averages_scored"], "")
        | _scores(shared, mice["averages_scored"], "_ceiling")
        | metrics
        | _shape(mice["responses_scored"], "_recorded_held_out")
    )


def _scores(predicted: pd.DataFrame, recorded: pd.DataFrame, ending: str) -> dict[str, float]:
    both = predicted.merge(recorded, on=[*CONDITION, "time"], suffixes=("_predicted", ""))
    response = both[both["time"].between(0, RESPONSE)]
    return {
        f"eshel_course_r2{ending}": r_squared(both["rate_predicted"], both["rate"]),
        f"eshel_response_r2{ending}": r_squared(response["rate_predicted"], response["rate"]),
    }


def _shape(responses: pd.DataFrame, ending: str) -> dict[str, float]:
    return {
        f"size_saturation{ending}": saturation(responses),
        f"cue_effect{ending}": float(cue_effect(responses).mean()),
    }
