"""A dots run in real time against Roitman & Shadlen's monkeys: its LIP neurons, choices and reaction times."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from protocols.analysis.behaviour import by_coherence
from protocols.analysis.long_tables import tested
from protocols.comparison.lip_neurons import match_neurons
from protocols.comparison.neuron_sections import neuron_sections
from protocols.comparison.real_time import behaviour_errors, error_slowing, in_real_time, real_time_section
from protocols.recordings import roitman
from protocols.runs.record import Run
from protocols.runs.report import Comparison


def score_neurons(
    trials: pd.DataFrame, traces: Mapping[str, np.ndarray], *, held_out: bool = True
) -> dict[str, float]:
    """Scores of the test trials. Behaviour is among them unless the circuit counts steps, whose length is fitted.

    For tuning, ``held_out=False`` leaves out all that depends on the held-out half of the monkeys' trials.
    """
    test = tested(trials)
    monkeys = roitman.SUMMARY.tables() | roitman.NEURONS.tables()
    return _behaviour_metrics(test, monkeys, held_out) | match_neurons(test, traces, monkeys).metrics(
        held_out
    )


def compare_neurons_with_monkeys(run: Run) -> Comparison:
    """The scores of `score_neurons`, and the sections that show them."""
    test, origin = run.test_trials, roitman.SUMMARY.origin()
    monkeys = roitman.SUMMARY.tables() | roitman.NEURONS.tables()
    neurons = match_neurons(test, run.traces, monkeys)
    metrics = _behaviour_metrics(test, monkeys) | neurons.metrics()
    sections = neuron_sections(neurons, metrics, "54 LIP neurons", origin)
    if in_real_time(test):
        remark = f"The figure has all the monkeys' trials. {origin}"
        if np.isfinite(metrics["accuracy_rmse_held_out"] + metrics["rt_rmse_held_out"]):
            remark = (
                f"Against the held-out half of the monkeys' trials alone, the RMSEs are "
                f"{metrics['accuracy_rmse_held_out']:.3f} and {1000 * metrics['rt_rmse_held_out']:.0f} ms. {remark}"
            )
        sections.insert(0, real_time_section(by_coherence(test), monkeys["behaviour"], "Monkeys", remark))
    return Comparison(metrics, sections)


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
