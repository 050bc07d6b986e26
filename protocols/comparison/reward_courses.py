"""The time courses of dopamine neurons around rewards of seven sizes, against Eshel et al.'s."""

from collections.abc import Mapping

import pandas as pd

from protocols.analysis.activity import SpikeTrains
from protocols.analysis.behaviour import r_squared
from protocols.analysis.reward_size import CONDITION, RESPONSE, cue_effect, reward_tables, saturation
from protocols.recordings import eshel

Tables = Mapping[str, pd.DataFrame]


def score_courses(events: pd.DataFrame, spikes: SpikeTrains, *, held_out: bool = True) -> dict[str, float]:
    """Scores of neurons as `model_dopamine` or `read_eshel` gives them. No gain or offset is fitted.

    For tuning, ``held_out=False`` leaves out all that depends on the held-out neurons.
    """
    return _metrics(reward_tables(events, spikes), eshel.HALVES.tables(), held_out)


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
