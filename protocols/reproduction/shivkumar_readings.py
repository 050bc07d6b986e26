"""Shivkumar et al. 2017 leave out some payoffs. These studies show what Figs 6D, 7A and 8 owe to them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from circuits.ideal.contexts import TheoryParameters, window_ceiling
from protocols.papers.shivkumar2017.cohort import stored_sessions
from protocols.papers.shivkumar2017.cues import CueSettings
from protocols.reproduction.claims import Claim, above, below, spread
from protocols.reproduction.shivkumar_measures import (
    IDENTIFIED,
    ORDER,
    SPREAD,
    draw_identification,
    identification,
    least_gap,
    recovery,
)
from protocols.reproduction.study import Curves, Lab, measure
from protocols.runs.record import Run

HALVING = (0.125, 0.25, 0.5, 1)
VARIANT = "With `variant=paper`"


def _better_by_pair(run: Run) -> pd.Series:
    """How often the better shape was chosen in the late trials, by the pair's difference and state."""
    settings = CueSettings()
    sessions = stored_sessions(run.traces, "cues", settings.but(models=("single",)))["single"]
    state, correct = (each[:, settings.late].ravel() for each in (sessions.state, sessions.correct))
    difference = np.ptp(np.array(settings.probabilities)[settings.pairs], axis=1).round(9)
    return pd.Series(correct).groupby([difference[state], state]).mean()


def cue_payoffs(lab: Lab) -> Iterator[Claim]:
    single, see = {"models": "single", "animals": 200}, "shivkumar-cue-payoffs"
    pairs = [_better_by_pair(run) for run in lab.runs("cue-choice", single)]
    by_difference = [each.groupby(level=0) for each in pairs]
    halving = lab.runs("cue-choice", single | {"probabilities": HALVING})
    chosen = measure(halving, "choice_by_ratio.single")

    yield Claim(
        "paper",
        "6D",
        "With payoffs of 1/8, 1/4, 1/2 and 1, choice rises with the ratio throughout: its least rise",
        "A sigmoid",
        above(0),
        np.diff(chosen).min(axis=1),
        "Rate level. The paper gives no payoffs; we chose these so that the mean difference rises with the ratio. "
        f"The late share correct is {spread(measure(halving, 'late_correct.single'))}.",
        see=see,
    )
    yield Claim(
        "check",
        "",
        "In the cue task, choice rises with the difference of the payoffs: its least rise",
        "The paper plots their ratio",
        above(0),
        [each.mean().diff().min() for each in by_difference],
        "Rate level, 200 animals.",
        see=see,
    )
    yield Claim(
        "check",
        "",
        "Pairs with the same difference are chosen alike, whatever their ratio: the widest gap in share",
        "Matching would give 0.4",
        below(0.1),
        [(each.max() - each.min()).max() for each in by_difference],
        "Rate level, 200 animals.",
        see=see,
    )

    thirds = (3 * np.array(CueSettings().probabilities)[CueSettings().pairs]).round().astype(int)
    names = [f"{thirds[state, 1]}:{thirds[state, 0]}" for _, state in pairs[0].index]
    lab.curves(
        see,
        f"Choice follows the difference of the payoffs, so Fig 6D depends on which they are: {SPREAD}.",
        Curves(
            names,
            {"0, 1/3, 2/3, 1": np.array(pairs)},
            "The pair's chances of reward (thirds)",
            "Share of the better shape",
        ),
        Curves(
            np.round(halving[0].metrics["ratios"], 2).tolist(),
            {"1/8, 1/4, 1/2, 1": chosen},
            "P₁ / (P₁ + P₂)",
            "P(choose shape 1)",
        ),
    )


def sure_best_arm(lab: Lab) -> Iterator[Claim]:
    animals = {"animals": 50, "sweep_animals": 50}
    runs = lab.runs("context-reversal", {"variant": "paper", "models": ORDER, **animals})
    told = lab.runs("context-reversal", {"models": ("bayesian", "modular"), "animals": 25})
    theory, neural = (identification(runs, model) for model in ORDER[:2])
    see = "shivkumar-sure-arm"

    yield Claim(
        "paper",
        "7A",
        "If the better arm pays 1 − ε, five outcomes can identify the context at ε 0.4: the most they allow",
        "Identified",
        above(IDENTIFIED),
        window_ceiling(0.4, TheoryParameters().window),
        "Exact, for an observer who is told the payoffs and bets all on the likelier context. The paper gives "
        "the window only for the T-maze, and never the better arm's payoff.",
        digits=3,
    )
    for figure, claim, paper, criterion, values in (
        (
            "7A",
            "the theoretical model identifies the context at ε 0 to 0.8: the least mean probability of the truth",
            "Identified",
            above(IDENTIFIED),
            theory.min(axis=1),
        ),
        (
            "7B",
            "the modular striatum identifies it at ε 0 and 0.2: the least mean probability of the truth",
            "Identified",
            above(IDENTIFIED),
            neural[:, :2].min(axis=1),
        ),
        (
            "7B",
            "it fails to at ε 0.8: the mean probability of the truth",
            "Not identified",
            below(IDENTIFIED),
            neural[:, -1],
        ),
        (
            "8",
            "the theoretical model recovers faster at every ε: its least lead in the 100 trials after a change",
            "Faster",
            above(0),
            (recovery(runs, "theoretical") - recovery(runs, "modular")).min(axis=1),
        ),
        (
            "9",
            "theoretical > modular > single module, for ε up to 0.6: the least gap in share correct",
            "That order",
            above(0),
            least_gap(runs),
        ),
    ):
        note = "Rate level, 50 animals."
        yield Claim("paper", figure, f"{VARIANT}, {claim}", paper, criterion, values, note, digits=3, see=see)
    yield Claim(
        "check",
        "",
        "With the default payoffs, the full Bayesian model recovers faster than the modular striatum at every ε: "
        "its least lead",
        "The theoretical model does not (Fig 8)",
        above(0),
        (recovery(told, "bayesian") - recovery(told, "modular")).min(axis=1),
        "25 animals. It has the same window, but is told the payoffs and does not explore.",
        digits=3,
    )
    draw_identification(lab, runs, see, "Figs 7 and 8 when the better arm always pays (`variant=paper`)")
