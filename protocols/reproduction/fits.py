"""What `fit` makes of the monkeys' trials, and of trials that the circuit made from known parameters."""

from collections.abc import Iterator

import numpy as np

from protocols.analysis.behaviour import by_coherence, rmse
from protocols.fitting.figures import fit_figure
from protocols.fitting.fit import fit
from protocols.fitting.prediction import predict
from protocols.fitting.recovery import recover
from protocols.fitting.simulate import simulate_trials
from protocols.recordings import roitman
from protocols.reproduction.claims import (
    Claim,
    above,
    at_least,
    below,
)
from protocols.reproduction.study import SEEDS, Lab, Study

SETS, TRIALS, SAMPLES = 16, 3000, 40


def recovery(lab: Lab) -> Iterator[Claim]:
    table = recover(range(1, SETS + 1), TRIALS, SAMPLES)
    for name, rows in table.groupby("parameter", sort=False):
        error, given = (
            100 * (rows[each] / rows["true"] - 1).abs().median() for each in ("estimate", "given_rate")
        )
        known = f", or {given:.0f}% with the spike rate known" * (name != "spike_rate")
        yield Claim(
            "check",
            "",
            f"`fit` recovers `{name}`: the correlation of its logarithm with the truth's",
            f"True values from {rows['true'].min():.3g} to {rows['true'].max():.4g}",
            at_least(0.8),
            np.corrcoef(np.log(rows["true"]), np.log(rows["estimate"]))[0, 1],
            f"One value, over {SETS} sets of {TRIALS:,} trials of the circuit. The median error is "
            f"{error:.0f}%{known}.",
        )
        yield Claim(
            "check",
            "",
            f"The share of 95% intervals of `{name}` that hold the truth",
            "0.95",
            at_least(0.8),
            rows["true"].between(rows["low"], rows["high"]).mean(),
            "The same sets.",
        )


def monkey_fits(lab: Lab) -> Iterator[Claim]:
    for subject, trials in roitman.read_roitman_trials().groupby("subject"):
        fitted, scored = trials.iloc[::2], trials.iloc[1::2]
        growing, constant = (
            fit(fitted, test=scored, cost=cost, bootstrap=0) for cost in ("growing", "constant")
        )
        yield Claim(
            "recording",
            "",
            "A cost that grows with time, against a constant one: its gain in held-out log-likelihood a trial",
            f"Monkey {subject}'s odd trials",
            above(0),
            constant.metrics["test_nll_per_trial"] - growing.metrics["test_nll_per_trial"],
            "One fit of each. It takes every trial and fits the lapse rate, unlike [the "
            "benchmark](../docs/fitting.md#beside-pyddm).",
            digits=3,
        )
        (model,), (coherences,) = growing.models.values(), growing.coherences.values()
        expected = predict(model, coherences)
        made = [by_coherence(simulate_trials(model, coherences, 12_000, seed=seed)) for seed in SEEDS]
        accuracy, rt = (
            np.array([rmse(each[name], expected[name]) for each in made])
            for name in ("accuracy", "rt_correct")
        )
        claim = f"With monkey {subject}'s fitted parameters the circuit behaves as predicted: RMSE in"
        yield Claim("check", "", f"{claim} accuracy", "The fit's prediction", below(0.02), accuracy, digits=3)
        yield Claim(
            "check",
            "",
            f"{claim} correct reaction time",
            "The fit's prediction",
            below(15),
            1000 * rt,
            digits=1,
            unit="ms",
        )
    whole = fit("roitman2002", by="subject", bootstrap=0)
    trials = roitman.read_roitman_trials().query("subject == 'B'")
    lab.keep(
        fit_figure(whole.models["subject B"], trials, None, None),
        "fit-monkey-b",
        "The fitted model over monkey B's trials.",
        "beliefloop data fetch roitman2002 && beliefloop fit roitman2002 --by subject",
        "fit_1",
        needs="roitman2002",
    )


STUDIES = (
    Study("fit-monkeys", "huang_rao2013", monkey_fits),
    Study("fit-recovery", "huang_rao2013", recovery),
)
