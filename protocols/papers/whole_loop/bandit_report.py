"""The report of a bandit run, from its trial table and its signals alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from protocols.analysis.choices import AFTER, BEFORE, pooled_rate
from protocols.figures.style import DATA, GREY, MODEL, label, legend, panels
from protocols.papers.whole_loop.bandit_scores import LAST_TRIALS, bandit_statistics
from protocols.papers.whole_loop.dopamine_course import course_sections
from protocols.recordings import costa
from protocols.runs.raster import raster_sections
from protocols.runs.record import Run
from protocols.runs.report import Section
from protocols.tasks.reversal_bandit import ReversalParameters

SCORES = (
    ("share_better", f"Better arm, in the last {LAST_TRIALS} trials of a block", None),
    ("share_better_overall", "Better arm, in all trials", "better"),
    ("win_stay", "Same arm after a reward", "win_stay"),
    ("lose_switch", "Other arm after no reward", "lose_switch"),
)
BLOCKS_SHOWN, SMOOTHING = 6, 9  # the second in trials


def bandit_report(run: Run, settings: ReversalParameters) -> Iterator[Section]:
    yield from bandit_sections(run, settings)
    yield from raster_sections(run, seconds=6)


def bandit_sections(run: Run, settings: ReversalParameters) -> Iterator[Section]:
    high, low = sorted(settings.probabilities, reverse=True)
    monkeys = costa.SUMMARY.tables()["statistics"]
    monkeys = monkeys[monkeys["condition"] == f"{100 * high:g}/{100 * low:g}"]
    table = pd.DataFrame(
        [
            (meaning, run.metrics[key], pooled_rate(monkeys, measure) if measure else np.nan, key)
            for key, meaning, measure in SCORES
        ],
        columns=["Share of the test choices", "Model", "Monkeys", "Key in metrics.json"],
    )
    yield Section(
        "summary",
        "Result",
        f"One arm pays with probability {high:g} and the other with {low:g}, and they swap every "
        f"{settings.block_trials:,} trials, unannounced. The circuit learns from dopamine in every trial, test "
        "trials included. No parameter was fitted to an animal, but the default learning rates were chosen with "
        "these scores in view.",
        table=table if len(monkeys) else table.drop(columns="Monkeys"),
    )
    yield _reversal_section(run.trials, monkeys)
    yield from course_sections(run, "reward", {1: "Reward", 0: "No reward"})


def _reversal_section(trials: pd.DataFrame, monkeys: pd.DataFrame) -> Section:
    figure, (session, reversal) = panels(1, 2)
    first = trials[trials["block"] < BLOCKS_SHOWN]
    session.step(first["trial"], first["better"], where="mid", color=GREY, linewidth=1, label="Better arm")
    chosen = first["choice"].astype(float).rolling(SMOOTHING, center=True, min_periods=1).mean()
    session.plot(first["trial"], chosen, color=MODEL, linewidth=1.2, label="Choices")
    label(session, "Trial", "Share of arm 1", "The first blocks")
    session.set(ylim=(-0.04, 1.2), yticks=[0, 0.5, 1])
    legend(session, loc="upper center", ncols=2)
    for statistics, style, colour, name in (
        (monkeys, "o", DATA, "Monkeys"),
        (bandit_statistics(trials), "-", MODEL, "Model"),
    ):
        rows = statistics[statistics["measure"] == "reversal"]
        if len(rows):
            sums = (
                rows.assign(better=rows["share"] * rows["count"]).groupby("trial")[["better", "count"]].sum()
            )
            reversal.plot(sums["better"] / sums["count"], style, color=colour, markersize=3, label=name)
            legend(reversal, loc="lower right")
    reversal.axvline(-0.5, color=GREY, linewidth=0.6)
    reversal.set(xlim=(-BEFORE - 1, AFTER), ylim=(0, 1.02))
    label(reversal, "Trials since the reversal", "Share of the better arm", "Around a reversal")
    text = f"Left: choices as a running mean over {SMOOTHING} trials. Right: the mean over the test trials' reversals."
    if len(monkeys):
        text += (
            " The monkeys had the same probabilities, but new options every 80 trials and one reversal in each such "
            f"block, which they could learn to expect. {costa.SUMMARY.origin()}"
        )
    return Section("reversal", "Reversals", text, figure)
