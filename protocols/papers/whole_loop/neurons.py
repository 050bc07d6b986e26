"""A dots run in real time against Roitman & Shadlen's monkeys: its LIP neurons, choices and reaction times."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from protocols.analysis.behaviour import by_coherence
from protocols.comparison.lip_neurons import match_neurons
from protocols.comparison.real_time import behaviour_errors, error_slowing, in_real_time
from protocols.recordings import roitman


def score_neurons(
    trials: pd.DataFrame, traces: Mapping[str, np.ndarray], *, held_out: bool = True
) -> dict[str, float]:
    """Scores of the test trials. Behaviour is among them unless the circuit counts steps, whose length is fitted.

    For tuning, ``held_out=False`` leaves out all that depends on the held-out half of the monkeys' trials.
    """
    test = trials[trials["phase"] == "test"]
    monkeys = roitman.SUMMARY.tables() | roitman.NEURONS.tables()
    return _behaviour_metrics(test, monkeys, held_out) | match_neurons(test, traces, monkeys).metrics(
        held_out
    )


def _behaviour_metrics(
    trials: pd.DataFrame, monkeys: Mapping[str, pd.DataFrame], held_out: bool = True
) -> dict[str, float]:
    if not in_real_time(trials):
        return {}
    model = by_coherence(trials)
    metrics = behaviour_errors(model, monkeys["behaviour_fitted"], "_fitted")
    metrics["error_slowing"] = error_slowing(model)
    if not held_out:
        return metrics
    return (
        behaviour_errors(model, monkeys["behaviour"])
        | behaviour_errors(model, monkeys["behaviour_scored"], "_held_out")
        | metrics
        | {"error_slowing_recorded": error_slowing(monkeys["behaviour"])}
    )
