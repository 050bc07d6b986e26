"""A dots run beside recorded behaviour and LIP activity. Both sides go through the same analysis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from circuits.spool import end_to_end
from protocols.analysis.activity import SampledTrace
from protocols.analysis.behaviour import Timing, by_coherence, fit_timing, rmse
from protocols.analysis.lip import LIPFit, fit_lip, lip_averages
from protocols.analysis.long_tables import probed_trials


@dataclass(frozen=True)
class BehaviourMatch:
    """``model`` and ``recorded`` are tables of `by_coherence`; the model's times are in steps."""

    model: pd.DataFrame
    recorded: pd.DataFrame
    timing: Timing
    accuracy_rmse: float
    rt_rmse: float

    def metrics(self) -> dict[str, float]:
        return {
            "accuracy_rmse": self.accuracy_rmse,
            "rt_rmse": self.rt_rmse,
            "fitted_step": self.timing.step,
            "fitted_non_decision": self.timing.non_decision,
        }


def match_behaviour(trials: pd.DataFrame, recorded: pd.DataFrame) -> BehaviourMatch:
    """Score a model's ``trials`` at the coherences that ``recorded`` has too."""
    model = by_coherence(trials, "steps")
    both = model.round({"coherence": 6}).merge(
        recorded.round({"coherence": 6}), on="coherence", suffixes=("_model", "")
    )
    timing = fit_timing(both["rt_correct_model"], both["rt_correct"])
    return BehaviourMatch(
        model,
        recorded,
        timing,
        rmse(both["accuracy_model"], both["accuracy"]),
        rmse(timing(both["rt_correct_model"]), both["rt_correct"]),
    )


@dataclass(frozen=True)
class LIPMatch:
    """``model`` and ``recorded`` hold the averages ``dots`` and ``saccade``, both in spikes/s."""

    model: dict[str, pd.DataFrame]
    recorded: Mapping[str, pd.DataFrame]
    fit: LIPFit

    def metrics(self) -> dict[str, float]:
        fit = self.fit
        return {
            "lip_r2": fit.r2,
            "lip_r2_ceiling": fit.ceiling,
            "fitted_lip_gain": fit.gain,
            "fitted_lip_offset": fit.offset,
            "fitted_lip_latency": fit.latency,
        }


def match_lip(
    trials: pd.DataFrame,
    probe: Mapping[str, np.ndarray],
    timing: Timing,
    recorded: Mapping[str, pd.DataFrame],
) -> LIPMatch:
    """Score the direction belief of the probed ``trials``, on the time scale that behaviour gave."""
    neurons, delayed = model_neurons(trials, probe, timing)
    fit = fit_lip(dict(recorded), neurons, delayed) if np.isfinite(timing.step) and len(neurons) else LIPFit()
    averages = {}
    if np.isfinite(fit.gain):
        for align in ("dots", "saccade"):
            table = lip_averages(neurons, delayed(fit.latency), align)  # type: ignore[arg-type]
            averages[align] = table.assign(
                rate=fit.offset + fit.gain * table["rate"], sem=abs(fit.gain) * table["sem"]
            )
    return LIPMatch(averages, recorded, fit)


def model_neurons(
    trials: pd.DataFrame, probe: Mapping[str, np.ndarray], timing: Timing
) -> tuple[pd.DataFrame, Callable[[float], SampledTrace]]:
    """Each trial once for each direction's belief, as if a neuron had that target in its response field."""
    probed = probed_trials(probe, trials)
    rows, directions = probe["belief"].shape
    neurons = pd.concat(
        [
            probed.assign(first=probed["first"] + each * rows, toward=(probed["choice"] == each).astype(bool))
            for each in range(directions)
        ],
        ignore_index=True,
    )
    neurons["rt"] = timing(neurons["steps"])
    values, first, samples = (
        end_to_end(probe["belief"]),
        neurons["first"].to_numpy(),
        neurons["steps"].to_numpy() + 1,
    )
    return neurons, lambda latency: SampledTrace(values, first, samples, timing.step, latency)
