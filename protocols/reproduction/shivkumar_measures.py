"""What the studies of Shivkumar et al.'s hidden-context task measure."""

import numpy as np

from protocols.papers.shivkumar2017.cohort import share, stored_sessions
from protocols.papers.shivkumar2017.reversal import ReversalSettings
from protocols.reproduction.study import Curves, Lab, measure
from protocols.runs.record import Run
from protocols.runs.settings import resolve

ORDER = ("theoretical", "modular", "single")
IDENTIFIED = 0.7  # mean probability given to the truth, above which a context counts as identified
EPSILON = "ε, the worse arm's chance of reward"
SPREAD = "medians and ranges over five seeds"


def identification(runs: list[Run], model: str) -> np.ndarray:
    """The mean probability given to the true context, as (run, epsilon)."""
    return measure(runs, f"context_accuracy_by_epsilon.{model}")


def recovery(runs: list[Run], model: str) -> np.ndarray:
    """The share correct in the 100 trials after each change, as (run, epsilon)."""
    settings = resolve(ReversalSettings, runs[0].parameters)
    trial = np.arange(settings.train_trials)
    early = (trial >= settings.block_trials) & (trial % settings.block_trials < 100)
    return measure(
        runs,
        lambda run: [
            share(stored_sessions(run.traces, f"epsilon={each}", settings)[model].correct[:, early])
            for each in run.metrics["epsilons"]
        ],
    )


def least_gap(runs: list[Run]) -> np.ndarray:
    """Between neighbours in Fig 9's order, at the four lowest values of epsilon."""
    theory, modular, single = (measure(runs, f"share_correct_by_epsilon.{model}")[:, :4] for model in ORDER)
    return np.minimum(theory - modular, modular - single).min(axis=1)


def draw_identification(lab: Lab, runs: list[Run], name: str, caption: str) -> None:
    models = {"Theoretical": "theoretical", "Modular striatum": "modular"}
    lab.curves(
        name,
        f"{caption}: {SPREAD}.",
        *(
            Curves(
                runs[0].metrics["epsilons"],
                {title: measured(runs, model) for title, model in models.items()},
                EPSILON,
                text,
            )
            for measured, text in (
                (identification, "Mean probability of the true context"),
                (recovery, "Share correct, 100 trials after a change"),
            )
        ),
    )
