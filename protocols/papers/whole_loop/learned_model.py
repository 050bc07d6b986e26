"""How close the weights that LIP has learned are to the log likelihoods of MT's spikes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from populations.belief_model import BeliefModel
from protocols.figures.style import EXACT, GREY, MODEL, graded, label, legend, panels, thinned
from protocols.papers.whole_loop.loop import DIRECTIONS, DotsLoop, DotsSettings, expected_counts, states
from protocols.runs.record import Run
from protocols.runs.report import Section
from protocols.runs.traces import Traces
from protocols.runs.weight_history import WeightHistory

SNAPSHOTS = 300
FEWEST_COUNTS = 1e-3  # a step; the log of a silent pool's count would swamp every error


def history_of(loop: DotsLoop) -> WeightHistory:
    """Call this before the loop is compiled."""
    weights = {name: loop.circuit.lip.weights[name] for name in ("counts", "leak")}
    return loop.circuit.add(WeightHistory(loop.task, weights, loop.task.schedule.train_trials, SNAPSHOTS))


def true_counts(settings: DotsSettings, trial: float = np.inf) -> np.ndarray:
    """What each pool fires in a step of that trial, as (pool, state)."""
    direction, coherence = states(settings)
    retune, gain = settings.retune, 1 - settings.lesion.mt
    if retune.trial is not None and trial >= retune.trial:
        direction, gain = abs(direction - retune.reverse), gain * retune.gain
    return gain * expected_counts(settings, direction, coherence).T


def paired(weights: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """``weights`` (pool, unit) in the order of the states. A unit has a direction, but picks its own coherence."""
    order = [
        units[linear_sum_assignment(((truth[:, units, None] - weights[:, None, units]) ** 2).sum(axis=0))[1]]
        for units in np.split(np.arange(truth.shape[1]), DIRECTIONS)
    ]
    return weights[:, np.concatenate(order)]


def weight_courses(settings: DotsSettings, traces: Traces) -> tuple[np.ndarray, np.ndarray]:
    """The learned weights and the true log counts of the next trial, each as (snapshot, pool, state)."""
    truth = _logs(np.array([true_counts(settings, trial) for trial in traces["history/trials"]]))
    return np.array(list(map(paired, _logs(traces["history/counts"]), truth))), truth


def weight_errors(settings: DotsSettings, traces: Traces) -> np.ndarray:
    """The RMSE of each snapshot."""
    learned, truth = weight_courses(settings, traces)
    return np.sqrt(((learned - truth) ** 2).mean(axis=(1, 2)))


def model_metrics(settings: DotsSettings, traces: Traces) -> dict[str, float]:
    errors = weight_errors(settings, traces)
    return {
        "model_weight_rmse": errors[-1],
        "model_weight_rmse_start": errors[0],
        "model_leak": traces["weights/lip/leak"][0],
        "model_belief_error": _belief_error(settings, traces.under("probe")),
    }


def _belief_error(settings: DotsSettings, probe: dict[str, np.ndarray]) -> float:
    """Mean distance of LIP's belief in a direction from the exact one, over the samples of traced test trials."""
    trial = probe["trial"]
    # A trial's first row comes before the dots, and its last one brings the outcome.
    sampled = (probe["tick"] > 0) & (np.diff(trial, append=-1) == 0) & (trial >= settings.train_trials)
    if not sampled.any():
        return np.nan
    counts = true_counts(settings)
    exact = BeliefModel.poisson(np.full(counts.shape[1], 1 / counts.shape[1]), counts.T.clip(1e-9))
    evidence = (
        pd.DataFrame(probe["mt"][sampled] @ exact.weights + exact.bias).groupby(trial[sampled]).cumsum()
    )
    belief = softmax(evidence.to_numpy(), axis=1)[:, states(settings)[0] == 0].sum(axis=1)
    return float(abs(belief - probe["belief"][sampled, 0]).mean())


def _logs(counts: np.ndarray) -> np.ndarray:
    return np.log(counts.clip(FEWEST_COUNTS))


def model_sections(run: Run, settings: DotsSettings) -> Iterator[Section]:
    if not settings.learn_model:
        return
    metrics = run.metrics
    text = (
        "LIP was not given MT's tuning, nor told that the dots keep their direction: it learned both from MT's spikes, "
        "its choices and their rewards. Each unit is wired to a direction, and is paired here with the nearest "
        f"coherence. The input weights differ from the true log counts by {metrics['model_weight_rmse']:.2f} (RMSE), "
        f"from {metrics['model_weight_rmse_start']:.2f} at the start. The leak, truly 0, is "
        f"{metrics['model_leak']:.1g} a step. In A, each line is the mean of a coherence's two units, "
        "and the dashed lines are the truth."
    )
    yield Section("model", "What LIP has learned", text, _model_figure(run, settings))


def _model_figure(run: Run, settings: DotsSettings) -> Figure:
    figure, (course, final, error, leak) = panels(2, 2)
    trials, coherences = run.traces["history/trials"], settings.coherences
    learned, truth = weight_courses(settings, run.traces)

    def selectivity(weights: np.ndarray) -> np.ndarray:
        first, second = np.split(weights[:, 0] - weights[:, 1], DIRECTIONS, axis=1)
        return ((first - second) / 2).T

    for coherence, colour, ours, exact in zip(
        coherences, graded(len(coherences)), selectivity(learned), selectivity(truth), strict=True
    ):
        course.plot(trials, ours, color=colour, label=f"{100 * coherence:.3g}%")
        course.plot(trials, exact, "--", color=colour, linewidth=0.8, drawstyle="steps-post")
    label(course, "Trial", "Own less other pool's weight (nats)", "Input weights")
    legend(
        course,
        handles=thinned(course.get_legend_handles_labels()[0]),
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
    final.axline((truth[-1].mean(),) * 2, slope=1, color=EXACT, linestyle="--", linewidth=1)
    final.plot(truth[-1].ravel(), learned[0].ravel(), "x", color=GREY, markersize=4, label="At the start")
    final.plot(truth[-1].ravel(), learned[-1].ravel(), "o", color=MODEL, markersize=4, label="After training")
    label(final, "True log spike count in a step", "Weight", "Each synapse")
    legend(final)
    error.plot(trials, weight_errors(settings, run.traces), color=MODEL)
    error.set_ylim(bottom=0)
    label(error, "Trial", "RMSE (nats)", "Distance from the log likelihoods")
    leak.semilogy(trials, run.traces["history/leak"], color=MODEL)
    label(leak, "Trial", "Share of the belief lost a step", "Leak")
    for axes in (course, error, leak):
        axes.locator_params(axis="x", nbins=4)
    return figure
