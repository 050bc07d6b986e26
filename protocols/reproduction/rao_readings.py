"""The readings of Rao 2010 behind the claims that its stated parameters miss."""

from collections.abc import Iterator

import numpy as np

from circuits.ideal.cue_transfer import expected_errors
from protocols.papers.rao2010.maps import Maps, maps_of
from protocols.papers.rao2010.settings import ConditioningSettings, DeadlineSettings
from protocols.reproduction.claims import Claim, above, below, near, spread, within
from protocols.reproduction.rao_known import ACCURACY, STEPS, at_coherence, at_last_panel, points_moved
from protocols.reproduction.rao_trade_off import MARGIN, STEPS_AT_2, THRESHOLD, trade_off
from protocols.reproduction.study import Curves, Lab, Study, measure

VARIANT = "With `variant=paper`"
DENSER = {
    "65 cells, ratio 1.05": {"time_cells.ratio": 1.05},
    "170 cells, ratio 1.02": {"time_cells.ratio": 1.02, "time_cells.cells": 170},
}
LATE = 19  # the step that Fig 19 ends on


def limited_trials(lab: Lab) -> Iterator[Claim]:
    # Fig 10B's circuit would take four fifths of the time.
    runs = lab.levels(
        "known-coherence", {"variant": "paper", "point_coherences": 0.95, "test_trials": 11_000}
    )
    behaviour, points = "rao-limited-behaviour", "rao-converged-points"
    lab.picture(runs.rate[0], "behaviour", behaviour, "Figs 7 and 8, with trials cut after 1,000 samples.")
    lab.picture(runs.rate[0], "belief_points", points, "Fig 10C and D, after 2,000,000 trials.")
    limit = "Trials are cut after 1,000 samples. The paper names no limit: we found it by search."
    longer = "After 2,000,000 trials. The paper gives no number: we found it by search."

    yield Claim(
        "paper",
        "7",
        f"{VARIANT}: the Weibull threshold",
        f"{THRESHOLD}%",
        near(THRESHOLD, MARGIN),
        runs("threshold", scale=100),
        f"{limit} A cut trial counts as half correct.",
        digits=1,
        unit="%",
        see=behaviour,
    )
    yield Claim(
        "paper",
        "7",
        f"{VARIANT}: accuracy at 8% coherence",
        "Above 0.90",
        above(0.9),
        runs(at_coherence(ACCURACY, 0.08)),
        "The limit hardly touches it. Each value has a standard error of 0.01.",
        digits=3,
        see=behaviour,
    )
    yield Claim(
        "paper",
        "8",
        f"{VARIANT}: steps at 2% coherence",
        f"About {STEPS_AT_2}",
        near(STEPS_AT_2, MARGIN),
        runs(at_coherence(STEPS, 0.02)),
        "Over the correct trials that end within that limit.",
        digits=0,
        see=behaviour,
    )
    yield from trade_off(lab, runs.rate)
    yield Claim(
        "paper",
        "10D",
        f"{VARIANT}, belief points reach the extremes: their span",
        "Near 1",
        above(0.8),
        runs(lambda run: run.metrics["point_span_learned"][0]),
        f"{longer} One sample gives a belief of 0.025 or 0.975. MT's spike noise holds them back.",
        see=points,
    )
    yield Claim(
        "paper",
        "10D",
        f"{VARIANT}, few points move: their number",
        "2",
        within(2, 1),
        runs(points_moved),
        digits=0,
        see=points,
    )


def transfer_clock(lab: Lab) -> Iterator[Claim]:
    unused = {"variable_reward.train_trials": 0, "variable_reward.test_trials": 1}
    runs, see = lab.levels("conditioning", {"variant": "paper", **unused}), "rao-conditioning-trials"
    lab.picture(runs.rate[0], "transfer", see, "Fig 11, if its t counts trials.")
    settings, basis = (
        ConditioningSettings(),
        Maps.of(runs.rate[0].traces, ConditioningSettings(), "before").basis,
    )
    by_steps, by_trials = (
        expected_errors(
            basis.activity(np.array([0.5, 0.5])),
            basis.activity(np.eye(2)),
            rate=settings.critic.rate,
            trials=trials,
            sample=settings.reward.sample,
            reward=settings.reward.correct,
        )
        for trials in (6500 // 2, 6500)
    )
    for place, (event, paper) in enumerate((("cue", 20), ("reward", 0))):
        yield Claim(
            "paper",
            "11",
            f"By time step 6,500, if every trial samples once and is rewarded: the error at the {event}",
            f"About {paper}",
            within(paper, 5),
            by_steps[place],
            "Exact, at the paper's learning rate with fixed belief points. "
            f"By trial 6,500 it is {by_trials[place]:.1f}.",
            digits=1,
        )
        yield Claim(
            "paper",
            "11",
            f"{VARIANT}, at t = 6,500 trials: the error at the {event}",
            f"About {paper}",
            within(paper, 5),
            runs(at_last_panel(event)),
            digits=1,
            see=see,
        )


def _time_share(maps: Maps) -> float:
    """A lesson changes a preference by the summed squares of the features. The time cells' part, in percent."""
    assert isinstance(maps.settings, DeadlineSettings)
    timed = maps.settings.time_cells.activity(LATE)
    features = maps.basis.activity(np.array([0.5, 0.5, 0, 1]), timed)
    return 100 * (timed @ timed) / (features @ features)


def time_cells(lab: Lab) -> Iterator[Claim]:
    untested, see = {"test_trials": 1}, "rao-deadline-time-cells"
    layouts = {"The paper's: 65 cells, ratio 1.25": {}, **DENSER}
    runs = {name: lab.runs("deadline", untested | changes) for name, changes in layouts.items()}
    papers, *_, densest = runs.values()
    spiking = lab.runs("deadline", untested | list(DENSER.values())[-1], level="spiking")
    shares = [_time_share(maps_of(each[0])) for each in runs.values()]
    late = [measure(each, "bound_late") for each in runs.values()]

    yield Claim(
        "paper",
        "19",
        "With 170 time cells at a ratio of 1.02: the bound at step 19",
        "Near 0.5",
        below(0.55),
        {"Rate": measure(densest, "bound_late"), "Spiking": measure(spiking, "bound_late")},
        "These are not the paper's cells. They test the cause, and we found them by search.",
        see=see,
    )
    yield Claim(
        "check",
        "",
        "The bound at step 19 is held up by the time cells' small part in learning: its fall when that part "
        f"grows from {shares[0]:.0f}% to {shares[-1]:.0f}%",
        "Fig 19 has it near 0.5",
        above(0),
        measure(papers, "bound_late") - late[-1],
        f"Rate level. At {shares[1]:.0f}% it falls by {spread(late[0] - late[1])}. The parts are exact, for a trial "
        "believed hard whose direction is unknown.",
        see=see,
    )
    steps = list(range(1, 21, 2))
    lab.curves(
        see,
        "Fig 19 with denser time cells, for a trial believed hard: medians and ranges over five seeds.",
        Curves(
            [f"{each:.0f}" for each in shares],
            {"The three layouts of B": np.transpose(late)},
            "The time cells' part in learning (%)",
            f"Bound at step {LATE}",
        ),
        Curves(
            steps,
            {
                name: measure(each, lambda run: 1 - maps_of(run).policy(0.6, 0, steps)[:, 0])
                for name, each in runs.items()
            },
            "Time (steps)",
            "P(choose) at a belief of 0.6",
        ),
    )


STUDIES = (
    Study("rao-limited-trials", "rao2010", limited_trials),
    Study("rao-transfer-clock", "rao2010", transfer_clock),
    Study("rao-time-cells", "rao2010", time_cells),
)
