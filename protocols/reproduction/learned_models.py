"""LIP learns the probabilities of its world, which Rao 2010 takes as given."""

from collections.abc import Iterator

import numpy as np

from protocols.papers.whole_loop.learned_model import weight_errors
from protocols.papers.whole_loop.loop import DotsSettings
from protocols.recordings.datasets import data_file
from protocols.reproduction.claims import Claim, at_least, at_most, spread
from protocols.reproduction.pomdp import FILES
from protocols.reproduction.study import Lab, Levels, Study, measure
from protocols.runs.record import Run

LEARNING = {"learn_model": True}
CHANGE = {"retune.trial": 30_000, "retune.gain": 1.5}
CLOSE = 0.1  # nats, and total variation


def dots(lab: Lab) -> Iterator[Claim]:
    both = lab.levels("random-dots", LEARNING)
    yield Claim(
        "check",
        "",
        "LIP learns its model of the dots: optimality",
        "The exact optimum is 1",
        at_least(0.93),
        both("optimality"),
        digits=3,
    )
    yield Claim(
        "check",
        "",
        "Its input weights approach the log likelihoods: RMSE",
        f"At the start: {spread(measure(both.rate, 'model_weight_rmse_start'))}",
        at_most(CLOSE),
        both("model_weight_rmse"),
        digits=3,
        unit="nats",
        see="learned-dots",
    )
    yield Claim(
        "check",
        "",
        "It becomes an integrator: the share of its belief that leaks away in a step",
        "Truly 0; 1 at the start",
        at_most(0.001),
        both("model_leak"),
        f"Its rate-level belief is {spread(measure(both.rate, 'model_belief_error'), 3)} from the exact one.",
        digits=4,
    )
    changed, given = (lab.runs("random-dots", each) for each in (LEARNING | CHANGE, CHANGE))
    yield Claim(
        "check",
        "",
        "MT's pools swap their directions and fire 1.5 times as much, halfway through training: optimality",
        f"With the old model given and fixed: {spread(measure(given, 'optimality'))}",
        at_least(0.93),
        measure(changed, "optimality"),
        "Rate level, against the new tuning's optimum. "
        "A fixed LIP has the direction backward, and the actor makes up for it.",
        digits=3,
    )
    yield Claim(
        "check",
        "",
        "The weights adapt to that change: RMSE",
        f"Just after it: {spread(measure(changed, lambda run: _errors_since_change(run)[1][0]))}",
        at_most(CLOSE),
        measure(changed, "model_weight_rmse"),
        f"It first meets the criterion after {spread(measure(changed, _trials_to_adapt), 0, 'trials')}.",
        digits=3,
        unit="nats",
        see="learned-dots",
    )
    caption = "LIP learns MT's tuning and becomes an integrator. At trial 30,000 the tuning changes."
    lab.picture(changed[0], "model", "learned-dots", caption)


def _errors_since_change(run: Run) -> tuple[np.ndarray, np.ndarray]:
    settings = DotsSettings(**run.parameters)
    since = run.traces["history/trials"] - CHANGE["retune.trial"]
    return since[since >= 0], weight_errors(settings, run.traces)[since >= 0]


def _trials_to_adapt(run: Run) -> float:
    trials, errors = _errors_since_change(run)
    return min(trials[errors <= CLOSE], default=np.nan)


def problems(lab: Lab) -> Iterator[Claim]:
    for name in ("tiger", "cheese"):
        parameters = {"file": data_file("pomdp", FILES[name]), **LEARNING}
        both = Levels(
            lab.runs("pomdp", parameters, seeds=range(1, 11)), lab.runs("pomdp", parameters, level="spiking")
        )
        yield Claim(
            "check",
            "",
            f"LIP learns its model of {name}: the share of the way from the best blind policy to the solver",
            "The solver is given the model",
            at_least(0.85),
            both("optimality"),
            "Seeds 1 to 10 at the rate level, here and in the next three rows.",
        )
        yield Claim(
            "check",
            "",
            f"Its prediction of the next observation in {name}: divergence from the exact filter's",
            "On random actions that it has not seen",
            at_most(CLOSE / 2),
            both("model_prediction_error"),
            digits=4,
            unit="nats",
        )
        for table in ("observations", "transitions"):
            yield Claim(
                "check",
                "",
                f"Its {table} approach those of {name}: mean total variation",
                f"At the start: {spread(measure(both.rate, f'model_{table}_error_start'))}",
                at_most(CLOSE),
                both(f"model_{table}_error"),
                digits=3,
                see=f"learned-{name}",
            )
        command = (
            "beliefloop data fetch pomdp --to data && "
            f"beliefloop run pomdp --seed 1 --set file=data/pomdp/{FILES[name]} --set learn_model=true"
        )
        caption = f"The probabilities that LIP learns on {name}, beside the true ones."
        lab.picture(both.rate[0], "model", f"learned-{name}", caption, command, needs="pomdp")


STUDIES = (Study("learned-dots", "whole_loop", dots), Study("learned-pomdp", "any_pomdp", problems))
