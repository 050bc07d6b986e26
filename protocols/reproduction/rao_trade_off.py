"""Which policies give both Rao's threshold (Fig 7) and his decision time at 2% (Fig 8), by the exact walk."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.optimize import brentq

from circuits.ideal.belief_walk import Policy, hasty_policy, solve_walk
from protocols.analysis.behaviour import fit_weibull
from protocols.figures.style import GREY, PALETTE, label, legend, panels
from protocols.papers.rao2010.maps import maps_of
from protocols.papers.rao2010.settings import FIGURE_COHERENCES
from protocols.reproduction.claims import Claim, at_most, near
from protocols.reproduction.study import Lab
from protocols.runs.record import Run

THRESHOLD, STEPS_AT_2 = 4.3, 680  # the paper's, in percent and in samples
MARGIN = 0.25
BOUNDS = np.arange(0.7, 0.995, 0.01)
SHOWN_BOUND = 0.92  # near the circuit's belief at the choice
TRAININGS: dict[str, dict[str, object]] = {
    "1,500 trials": {"train_trials": 1500},
    "2,500 trials": {"train_trials": 2500},
    "4,000 trials": {"train_trials": 4000},
    "Trained on 2%, 4%, ... 100%": {"coherences": tuple(each / 50 for each in range(1, 51))},
    "Temperature 3": {"actor.temperature": 3},
}
UNTESTED = {"test_trials": 1, "point_coherences": ()}


def _figures(policy: Policy, limit: int | None = None) -> tuple[float, float]:
    """The steps at 2% and the Weibull threshold in percent. A cut trial counts as half correct."""
    walks = [solve_walk(policy, each, limit) for each in FIGURE_COHERENCES]
    accuracy = [each.correct + each.cut / 2 for each in walks]
    table = pd.DataFrame({"coherence": FIGURE_COHERENCES, "trials": 1, "accuracy": accuracy})
    return walks[0].steps_correct, 100 * fit_weibull(table).threshold


def _threshold_at(steps: float, bound: float, informed: bool) -> float:
    """With the least hazard that brings the time at 2% down to ``steps``. More would only raise the threshold."""

    def excess(hazard: float) -> float:
        return solve_walk(hasty_policy(bound, hazard, informed), FIGURE_COHERENCES[0]).steps_correct - steps

    hazard = brentq(excess, 0, 0.1) if excess(0) > 0 else 0.0
    return _figures(hasty_policy(bound, hazard, informed))[1]


def trade_off(lab: Lab, trained: list[Run]) -> Iterator[Claim]:
    """``trained`` are runs with the default training."""
    runs = {"6,000 trials (default)": trained}
    runs |= {name: lab.runs("known-coherence", UNTESTED | changes) for name, changes in TRAININGS.items()}
    learned = {name: np.array([_figures(maps_of(run).policy) for run in each]) for name, each in runs.items()}
    misses = np.abs(np.array(list(learned.values())) / (STEPS_AT_2, THRESHOLD) - 1).max(axis=2)
    longest, see = STEPS_AT_2 * (1 + MARGIN), "rao-trade-off"
    guessing, informed = (
        min(_threshold_at(longest, each, kind) for each in BOUNDS) for kind in (False, True)
    )

    yield Claim(
        "paper",
        "7, 8",
        f"A bound and a steady chance of guessing give both: the lowest threshold within {longest:.0f} steps at 2%",
        f"{THRESHOLD}%",
        near(THRESHOLD, MARGIN),
        guessing,
        f"Exact, over bounds from 0.70 to 0.99. If the early choice names the likelier direction it is "
        f"{informed:.1f}%, so the paper's two numbers do not contradict each other.",
        digits=1,
        unit="%",
        see=see,
    )
    yield Claim(
        "paper",
        "7, 8",
        f"Another training gives both with no limit: the larger relative miss, in the best of {len(runs)}",
        f"{THRESHOLD}% and {STEPS_AT_2} steps",
        at_most(MARGIN),
        misses.min(axis=0),
        "Exact, for the policies that the rate level learns with fewer trials, weaker coherences or a higher "
        "temperature.",
        see=see,
    )
    lab.keep(
        _draw(learned, maps_of(trained[0]).policy),
        see,
        "Fig 7's threshold against Fig 8's time, computed exactly for each policy. The box is within 25% of the paper. "
        f"The two hazards run from 1/5,000 to 1/400 a step, under a bound of {SHOWN_BOUND}.",
    )


def _draw(learned: dict[str, np.ndarray], default: Policy) -> Figure:
    figure, (axes,) = panels(height=4.2)
    corner, size = ((share * STEPS_AT_2, share * THRESHOLD) for share in (1 - MARGIN, 2 * MARGIN))
    axes.add_patch(Rectangle(corner, *size, color=GREY, alpha=0.2, linewidth=0))
    axes.plot(STEPS_AT_2, THRESHOLD, "*", color="black", markersize=11, label="The paper")
    for (name, points), colour, marker in zip(learned.items(), PALETTE, "osD^vP", strict=False):
        axes.plot(*points.T, marker, color=colour, markersize=4, label=name)
    hazards = 1 / np.geomspace(5000, 400, 12)
    for name, style, informed in (
        ("Hazard of a guess", "--", False),
        ("Hazard of the likelier choice", ":", True),
    ):
        curve = [_figures(hasty_policy(SHOWN_BOUND, each, informed)) for each in hazards]
        axes.plot(*np.transpose(curve), style, color=GREY, label=name)
    limits = (500, 750, 1000, 1500, 2000, 3000, 5000)
    curve = [_figures(default, each) for each in limits]
    axes.plot(
        *np.transpose(curve), ".-", color="black", linewidth=1, label="Default, with a limit on samples"
    )
    for limit, point in zip(limits, curve, strict=True):
        axes.annotate(f"{limit:,}", point, (-3, -3), textcoords="offset points", ha="right", va="top", size=7)
    label(axes, "Steps in correct trials at 2% coherence", "Weibull threshold (%)")
    legend(axes, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
