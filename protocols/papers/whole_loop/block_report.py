"""The report's sections on blocks of unequal priors or payoffs."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from protocols.analysis.priors import FEWEST_CHOICES, learned_bound
from protocols.comparison.perturbed import signed_trials
from protocols.figures.style import GREY, PALETTE, label, panels
from protocols.papers.whole_loop.block_scores import BlockResult
from protocols.runs.record import Run
from protocols.runs.report import Section

COLUMNS = {
    "trials": "Test trials",
    "reward_guessing": "Guessing earns",
    "reward_per_trial": "Circuit earns",
    "reward_optimal": "Optimum earns",
    "optimality": "Optimality",
    "optimality_sem": "±",
    "optimality_expected": "Expected optimality",
    "optimality_expected_sem": " ±",
    "accuracy": "Correct",
    "share_direction_0": "Chose 0",
    "mean_rt": "Reaction time (s)",
}
EXACT_LINE: dict[str, Any] = {"linestyle": "--", "linewidth": 1.1}


def deciding_ticks(run: Run, trials: pd.DataFrame) -> pd.DataFrame:
    """The traced ticks of ``trials`` in which the circuit acted: `tick`, `belief` in direction 0, and `action`."""
    probe = run.traces.under("probe")
    # Spike counts do not sum to exactly 1.
    belief = probe["belief"][:, 0] / probe["belief"].sum(axis=1).clip(1e-12)
    ticks = pd.DataFrame({name: probe[name] for name in ("trial", "tick", "action")} | {"belief": belief})
    ticks = ticks.merge(trials[["trial", "steps"]])
    return ticks[ticks["tick"] <= ticks["steps"]]


def bound_for(ticks: pd.DataFrame, choice: int) -> pd.DataFrame:
    """The learned bound on the belief in the direction ``choice``."""
    belief = 1 - ticks["belief"] if choice else ticks["belief"]
    return learned_bound(ticks.assign(belief=belief, chose=ticks["action"] == choice + 1))


def block_sections(run: Run, results: list[BlockResult]) -> Iterator[Section]:
    names = _names(results)
    table = pd.DataFrame(list(run.metrics["blocks"].values()))[list(COLUMNS)].rename(columns=COLUMNS)
    table.insert(0, "Block", names)
    yield Section(
        "blocks",
        "Choices and reaction times in each block",
        "A cue names the kind of block. Through fixed synapses it sets LIP's starting belief to the block's prior, "
        "the probability of direction 0. It also selects striatal units, whose values and policy were learned from "
        "reward. Each kind learns from its own trials alone, so blocks need longer training: the manual's page on "
        "priors has settings that suit them. The other sections pool all blocks.\n\n"
        "Points are the circuit's test trials, with standard errors. Dashed lines are the exact optimum of each "
        "block, with nothing fitted. Reaction times are of correct choices, so 0% has one for each direction. "
        "Optimality runs from naming the likelier direction at once (0) to the optimum (1). Expected optimality "
        "averages each trial's reward over the direction, given MT's spikes, which leaves the mean and lowers "
        "the standard error.",
        _behaviour_figure(results, names),
        table,
    )
    yield Section(
        "block_bounds",
        "Bounds and bias in each block",
        "A: LIP's starting belief (squares), and the bounds that the striatum learned: in each span of time, the "
        "belief that would stop as many of the traced steps as the circuit did. LIP carries belief alone, so all "
        "urgency is in these bounds.\n\nB: the bias toward direction 0, in spikes: minus the midpoint between the "
        "leads of MT's pool 0 over pool 1 at which the two choices were made. A long trial is probably a weak one, "
        "whose spikes say less, so a prior comes to outweigh more of them. Dashed lines are the exact optimum. "
        f"Spans with fewer than {FEWEST_CHOICES} choices are left out.",
        _bounds_figure(run, results, names),
    )


def _names(results: list[BlockResult]) -> list[str]:
    """Each kind by what sets it apart."""
    kinds = pd.DataFrame([each.kind for each in results])
    varied = kinds.loc[:, kinds.nunique() > 1] if len(kinds) > 1 else kinds
    return [
        ", ".join(f"{name} {value:g}" for name, value in row.items()).capitalize().replace(" -", " −")
        for _, row in varied.iterrows()
    ]


def _key(figure: Figure, names: list[str]) -> None:
    handles = [
        Line2D([], [], color=colour, marker="o", ms=4, label=name)
        for name, colour in zip(names, cycle(PALETTE))
    ]
    handles.append(Line2D([], [], color=GREY, label="Exact optimum", **EXACT_LINE))
    figure.legend(
        handles=handles, loc="outside lower center", ncols=min(len(handles), 5), frameon=False, fontsize=8
    )


def _behaviour_figure(results: list[BlockResult], names: list[str]) -> Figure:
    figure, (choices, times) = panels(1, 2, height=3.7)
    for result, colour in zip(results, cycle(PALETTE)):
        trials, settings = signed_trials(result.trials), result.settings
        _points(choices, trials, "first", colour)
        for _, correct in trials[trials["correct"] == 1].groupby("choice"):
            _points(times, correct, "rt", colour)
        if not result.best:
            continue
        delays = settings.timing.latency, settings.timing.motor_delay
        outside = sum(round(each / settings.step) for each in delays)
        for _, curve in result.optimal_curves().groupby("direction"):
            signed, rt = 100 * curve["signed"], settings.step * (outside + curve["steps"])
            choices.plot(signed, curve["first"], color=colour, **EXACT_LINE)
            times.plot(signed, rt, color=colour, **EXACT_LINE)
    for each, name in ((choices, "P(choose direction 0)"), (times, "Reaction time (s)")):
        each.axvline(0, color=GREY, linewidth=0.6)
        label(each, "Coherence toward direction 0 (%)", name)
    _key(figure, names)
    return figure


def _points(axes: Axes, trials: pd.DataFrame, column: str, colour: str) -> None:
    groups = trials.groupby(100 * trials["signed"])[column]
    axes.errorbar(groups.mean().index, groups.mean(), groups.sem().fillna(0), fmt="o", ms=3.5, color=colour)


def _bounds_figure(run: Run, results: list[BlockResult], names: list[str]) -> Figure:
    figure, (bounds, bias) = panels(1, 2, height=3.9)
    last = max(4, *(each.trials["steps"].quantile(0.9) for each in results))
    # Blocks may start at the same belief, so each square is smaller than the last.
    for result, colour, size in zip(results, cycle(PALETTE), np.linspace(9, 4, len(results))):
        ticks, step = deciding_ticks(run, result.trials), 1000 * result.settings.step
        drawn: dict[str, Any] = {"color": colour, "marker": "o", "markersize": 3.5}
        bounds.plot(0, ticks["belief"][ticks["tick"] == 0].mean(), "s", ms=size, color=colour, clip_on=False)
        for choice in (0, 1):
            learned = bound_for(ticks, choice)
            bounds.plot(step * learned["tick"], abs(choice - learned["bound"]), **drawn)
            if result.best:
                exact = np.array(result.best.bounds[choice])
                bounds.plot(step * np.arange(exact.size), abs(choice - exact), color=colour, **EXACT_LINE)
        worth = result.prior_in_spikes()
        bias.plot(step * worth["steps"], worth["worth"], **drawn)
        if result.best:
            worth = result.optimal_prior_in_spikes()
            bias.plot(step * worth["steps"], worth["worth"], color=colour, **EXACT_LINE)
    bounds.set(xlim=(0, step * last), ylim=(0, 1))
    label(bounds, "Decision time (ms)", "Belief in direction 0", "Start and bounds")
    label(bias, "Decision time (ms)", "Bias toward direction 0 (spikes)", "What the prior is worth")
    _key(figure, names)
    return figure
