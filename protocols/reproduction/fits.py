"""What `fit` makes of the monkeys' trials, and of trials that the circuit made from known parameters."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from protocols.analysis.behaviour import by_coherence, rmse
from protocols.figures.style import GREY, PALETTE, label, legend, panels
from protocols.fitting.figures import fit_figure
from protocols.fitting.fit import fit
from protocols.fitting.limits import Limits
from protocols.fitting.model import DERIVED
from protocols.fitting.plan import range_of
from protocols.fitting.prediction import predict
from protocols.fitting.recovery import recover
from protocols.fitting.report import short
from protocols.fitting.sample import read_sample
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
DRAWN = ("bound_height", "bound_collapse", "sensitivity", "decision_time", "side_bias", "reward_ratio")


def recovery(lab: Lab) -> Iterator[Claim]:
    tables = {
        "the standard form": recover(range(1, SETS + 1), TRIALS, SAMPLES),
        "the urgent form, with biases and a deadline": recover(
            range(1, SETS + 1), TRIALS, SAMPLES, urgent=True
        ),
    }
    for form, table in tables.items():
        # What the data determine comes first.
        for name in sorted(table["parameter"].unique(), key=lambda each: each not in DERIVED):
            yield _recovered(form, name, table[table["parameter"] == name])
        held = table["true"].between(table["low"], table["high"]).groupby(table["parameter"]).mean()
        yield Claim(
            "check",
            "",
            f"The share of 95% intervals that hold the truth, in {form}",
            "0.95",
            at_least(0.8),
            held.to_numpy(),
            f"One value for each parameter, over the same sets. The lowest is of `{held.idxmin()}`.",
        )
    lab.keep(
        _recovery_figure(tables),
        "fit-recovery",
        "Estimates against the values from which the circuit made the trials, with 95% intervals.",
    )


def _recovered(form: str, name: str, rows: pd.DataFrame) -> Claim:
    pairs, limits = rows[["true", "estimate"]], range_of(name)
    if signed := limits.low < 0:
        error = f"{(rows['estimate'] - rows['true']).abs().median():.2g} {limits.unit}"
    else:
        error = f"{(rows['estimate'] / rows['true'] - 1).abs().median():.0%}"
    return Claim(
        "check",
        "",
        f"`fit` recovers `{name}` in {form}: the correlation of {'it with the truth' if signed else 'the logarithms'}",
        f"True values from {short(rows['true'].min())} to {short(rows['true'].max())}",
        at_least(0.8),
        np.corrcoef((pairs if signed else np.log(pairs)).T)[0, 1],
        f"One value, over {SETS} sets of {TRIALS:,} trials of the circuit. The median error is {error}, and the fit "
        f"calls it undetermined in {(~rows['determined']).sum()} sets.",
    )


def _recovery_figure(tables: dict[str, pd.DataFrame]) -> Figure:
    figure, axes = panels(2, 3, height=2.6)
    for each, name in zip(axes, DRAWN, strict=True):
        for (form, table), colour in zip(tables.items(), PALETTE, strict=False):
            rows = table[table["parameter"] == name]
            each.vlines(rows["true"], rows["low"], rows["high"], color=colour, linewidth=0.8)
            each.plot(rows["true"], rows["estimate"], ".", color=colour, label=form.split()[1].capitalize())
        if name == "reward_ratio":
            each.set(xscale="log", yscale="log")
        each.plot(*[each.get_xlim()] * 2, color=GREY, linewidth=0.8, zorder=0)
        unit = range_of(name).unit
        label(each, f"True ({unit})" if unit else "True", "Estimate", name)
    legend(axes[0], loc="upper left")
    return figure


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
    sample = read_sample("roitman2002", None, ["subject"], [], Limits.checked(None, None, None), None)
    lab.keep(
        fit_figure(whole.models["subject B"], sample.parts["subject B", ""], None, None, sample.coding.sides),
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
