"""Huang & Rao 2013: the exact solution, its circuit, and fits of the model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from protocols.analysis.behaviour import by_coherence, rmse
from protocols.figures.style import save_figure
from protocols.fitting.figures import fit_figure
from protocols.fitting.fit import fit
from protocols.fitting.prediction import predict
from protocols.fitting.recovery import recover
from protocols.fitting.simulate import simulate_trials
from protocols.papers.huang_rao2013 import exact, paper
from protocols.papers.huang_rao2013.settings import BoundSettings
from protocols.papers.huang_rao2013.urgency import WINDOWS, exact_urgency, measured_urgency
from protocols.recordings import roitman
from protocols.reproduction.study import SEEDS, Claim, Lab, Study, spread, verdict
from protocols.runs.record import Run

PAPER = "Huang & Rao 2013"
CLOSE = 0.1  # a value within this share of the paper's reproduces it
SIGNIFICANT = 0.01
RECOVERED_SETS, RECOVERED_TRIALS, RECOVERED_SAMPLES = 16, 3000, 40


def _close(ours: float, theirs: float) -> bool:
    return abs(ours / theirs - 1) <= CLOSE


def optimal_bound(lab: Lab) -> Iterator[Claim]:
    runs = lab.runs("optimal-bound")
    settings = BoundSettings()
    yield from _policy(settings)
    yield from _circuit(lab, runs)
    yield from _behaviour(runs[0], settings)
    yield from _lip(runs, settings)
    learned = pd.DataFrame([run.metrics["learned"] for run in runs])
    yield Claim(
        "Beyond the paper",
        "The bound that random-dots learns from dopamine collapses",
        f"optimal: falls by {spread(learned['optimal_fall'])} a second, over the same times",
        f"falls by {spread(learned['bound_fall'])} a second",
        verdict(learned["bound_fall"] > 0),
    )
    yield Claim(
        "Beyond the paper",
        "That bound is the optimal one for its task",
        "target: RMSE of .05 in belief",
        f"{spread(learned['bound_rmse'], 3)}, at an optimality of {spread(learned['optimality'])}",
        verdict(learned["bound_rmse"] <= 0.05),
        "Reward changes little with the bound near the optimum, so dopamine has little left to teach.",
    )
    for section, caption in {
        "policy": "Fig 2: the optimal value, policy and collapsing bound.",
        "circuit": "Fig 3: the circuit, over the exact solution.",
        "behaviour": "Fig 4: the exact solution over the monkeys.",
        "trade_off": "Fig 5: speed against accuracy.",
        "urgency": "Fig 6: urgency and build-up rates, beside 54 real LIP neurons.",
        "learned_bound": "The bound that random-dots learns from dopamine, over the optimal bound for that task.",
    }.items():
        lab.picture(runs[0], section, f"huang-rao-{section.replace('_', '-')}", caption)


def _policy(settings: BoundSettings) -> Iterator[Claim]:
    policy = exact.solve(settings)
    row, bound = policy.values(50)[50], policy.bound(200)[0, [10, 50, 200]]
    yield Claim(
        "2a",
        "Value is lowest at an estimate of .5, and highest at the extremes",
        "U-shaped",
        f"after 50 spikes {row[25]:.1f} and {row[50]:.1f}; {policy.value_at_start:.6f} at the start (exact)",
        verdict((np.diff(row[25:]) >= 0).all() and row[50] > row[25]),
    )
    yield Claim(
        "2b",
        "The bound collapses with no deadline",
        "falls from 1 toward .5",
        f"{', '.join(f'{each:.3f}' for each in bound)} after 10, 50 and 200 spikes (exact)",
        verdict((np.diff(bound) < 0).all()),
    )
    halves = paper.half_times(settings)
    r2 = np.corrcoef(np.log(paper.RATIOS), halves)[0, 1] ** 2
    yield Claim(
        "2c",
        "The half-time grows with the reward ratio",
        "nearly logarithmic",
        f"{halves[0]:.1f} to {halves[-1]:.1f} spikes for ratios 50 to 5,000; R² {r2:.2f} on the logarithm (exact)",
        verdict((np.diff(halves) > 0).all() and r2 > 0.95),
    )


def _circuit(lab: Lab, runs: list[Run]) -> Iterator[Claim]:
    exact_steps = runs[0].metrics["mean_steps_correct"][0]
    small = {"train_trials": 0, "test_trials": 5000, "lip.neurons": 10_000}
    for name, group, note in (
        ("Rate level", runs, ""),
        (
            "Spiking level, 10⁸ LIP neurons a side",
            lab.runs("optimal-bound", {"train_trials": 0}, level="spiking"),
            "",
        ),
        (
            "Spiking level, 10⁴ LIP neurons a side",
            lab.runs("optimal-bound", small, level="spiking"),
            "One late spike moves Eq. 23 by under 1 spike/s, so a small pool's noise crosses the threshold early.",
        ),
    ):
        chances = [run.metrics["circuit"]["agreement_p"] for run in group]
        steps = spread([run.metrics["circuit"]["mean_steps_correct"][0] for run in group], 1)
        yield Claim(
            "3",
            f"{name}: the circuit's choices and spike counts are those of the exact solution",
            f"exact: {exact_steps:.1f} spikes at 0%",
            f"{steps} spikes; chi-square p {spread(chances)}",
            verdict(np.array(chances) > SIGNIFICANT / len(chances)),
            note,
        )


def _behaviour(run: Run, settings: BoundSettings) -> Iterator[Claim]:
    metrics = run.metrics
    yield Claim(
        "4",
        "One reward ratio gives the monkeys' accuracy",
        "500",
        f"RMSE {metrics['accuracy_rmse']:.3f} at 500; the best ratio is {metrics['best_reward_ratio']:.0f} (exact)",
        verdict(metrics["accuracy_rmse"] <= 0.02),
        "Both monkeys pooled; the paper shows one.",
    )
    step, rest = 1000 * metrics["fitted_step"], 1000 * metrics["fitted_non_decision"]
    yield Claim(
        "4",
        "Mean correct reaction time is linear in the model's steps",
        "9.20 ms a step, plus 358.5 ms",
        f"{step:.2f} ms a step, plus {rest:.1f} ms; RMSE {1000 * metrics['rt_rmse']:.1f} ms (exact)",
        verdict(_close(step, 9.2) and _close(rest, 358.5)),
        "Without the factor of total rate in Eq. 22.",
    )
    monkeys = roitman.SUMMARY.tables()["behaviour"].iloc[3]
    slower = 1000 * (monkeys["rt_error"] - monkeys["rt_correct"])
    ours = step * (metrics["mean_steps_error"][3] - metrics["mean_steps_correct"][3])
    yield Claim(
        "Beyond the paper",
        "Errors are slower than correct choices at 12.8%, as the monkeys' are",
        f"monkeys: {slower:+.0f} ms",
        f"{ours:+.0f} ms (exact)",
        verdict(ours > 0),
        "Counted in spikes, the bound widens before it narrows, so errors come early.",
    )
    fast, slow = (rows.iloc[0] for rows in paper.trade_off(settings, np.array([0.064])).values())
    times = [1000 * paper.HUMAN_TIMING(each["rt_correct"]) for each in (fast, slow)]
    yield Claim(
        "5",
        "A reward ratio of 1250 is slower and more accurate than 450",
        "slower and more accurate",
        f"at 6.4%: {slow['accuracy']:.3f} in {times[1]:.0f} ms, against {fast['accuracy']:.3f} in "
        f"{times[0]:.0f} ms (exact)",
        verdict(slow["accuracy"] > fast["accuracy"] and times[1] > times[0]),
        "The human data of Fig 5b are not available, so that fit is not checked.",
    )


def _lip(runs: list[Run], settings: BoundSettings) -> Iterator[Claim]:
    metrics = runs[0].metrics
    halves = 1000 * np.array(metrics["half_time_by_window"])
    circuit = pd.DataFrame([run.metrics["circuit_lip"] for run in runs])
    matches = [_close(each, 123) for each in halves]
    yield Claim(
        "6a",
        "Urgency is a hyperbola with this half-time",
        "123 ms",
        f"{', '.join(f'{each:.0f}' for each in halves)} ms over {', '.join(map(str, WINDOWS))} spikes (exact); "
        f"circuit {spread(1000 * circuit['urgency_half_time'], 0, 'ms')}",
        "yes" if all(matches) else "partly" if any(matches) else "no",
        "It depends on the stretch that is fitted, which the paper does not give.",
    )
    model = exact_urgency(exact.solve(settings), settings, metrics["fitted_step"])
    real = measured_urgency(roitman.SUMMARY.tables()["dots"])
    late = real.time[real.time > 0.3]
    rises = [np.interp(late, each.time, each.rise).mean() for each in (real, model)]
    yield Claim(
        "6a",
        "Roitman & Shadlen's LIP neurons have that urgency, within a factor of 2",
        f"neurons: a rise of {rises[0]:.1f} spikes/s after 300 ms",
        f"{rises[1]:.1f} spikes/s (exact)",
        verdict(0.5 <= rises[1] / rises[0] <= 2),
        "The paper compares with other neurons, those of Churchland et al. 2008.",
    )
    r2 = np.corrcoef(model.build_up.index, model.build_up)[0, 1] ** 2
    yield Claim(
        "6b",
        "Build-up rate is linear in coherence",
        "about linear",
        f"R² {r2:.3f} (exact)",
        verdict(r2 > 0.95),
    )
    yield Claim(
        "6b",
        "The slope of that line, in spikes/s² per unit coherence",
        f"227.7; Roitman & Shadlen's neurons {real.slope:.0f}",
        f"{model.slope:.0f} (exact); circuit {spread(circuit['build_up_slope'], 0)}",
        verdict(_close(model.slope, 227.7)),
        "Table 1's form of mu, or steps that shorten with coherence, do not close the gap.",
    )


def recovery(lab: Lab) -> Iterator[Claim]:
    table = recover(range(1, RECOVERED_SETS + 1), RECOVERED_TRIALS, RECOVERED_SAMPLES)
    for name, rows in table.groupby("parameter", sort=False):
        r = np.corrcoef(np.log(rows["true"]), np.log(rows["estimate"]))[0, 1]
        error, given = (
            100 * (rows[each] / rows["true"] - 1).abs().median() for each in ("estimate", "given_rate")
        )
        covered = rows["true"].between(rows["low"], rows["high"])
        yield Claim(
            "Beyond the paper",
            f"`fit` recovers `{name}` from {RECOVERED_TRIALS:,} trials of the circuit",
            f"true: {rows['true'].min():.4g} to {rows['true'].max():.4g}; target: r of .8, and 4 in 5 "
            "intervals hold it",
            f"r {r:.2f}; median error {error:.0f}%; {covered.sum()} of {len(rows)} intervals hold it",
            verdict([r >= 0.8, covered.mean() >= 0.8]),
            "" if name == "spike_rate" else f"With the spike rate known, the median error is {given:.0f}%.",
        )


def monkey_fits(lab: Lab) -> Iterator[Claim]:
    for subject, trials in roitman.read_roitman_trials().groupby("subject"):
        fitted, scored = trials.iloc[::2], trials.iloc[1::2]
        growing, constant = (
            fit(fitted, test=scored, cost=cost, bootstrap=0) for cost in ("growing", "constant")
        )
        nll = [each.metrics["test_nll_per_trial"] for each in (constant, growing)]
        yield Claim(
            "Beyond the paper",
            f"Monkey {subject}: a cost that grows with time predicts held-out RT distributions better",
            f"constant cost: NLL {nll[0]:.3f} a trial",
            f"{nll[1]:.3f}",
            verdict(nll[1] < nll[0]),
        )
        (model,), (coherences,) = growing.models.values(), growing.coherences.values()
        expected = predict(model, coherences)
        made = [by_coherence(simulate_trials(model, coherences, 12_000, seed=seed)) for seed in SEEDS]
        accuracy, rt = (
            [rmse(each[name], expected[name]) for each in made] for name in ("accuracy", "rt_correct")
        )
        yield Claim(
            "Beyond the paper",
            f"Monkey {subject}: the fitted parameters make the circuit behave as the fit predicts",
            "target: RMSE under .02 in accuracy and 15 ms in correct RT",
            f"{spread(accuracy, 3)} and {spread(1000 * np.array(rt), 1, 'ms')}",
            verdict((np.array(accuracy) < 0.02) & (np.array(rt) < 0.015)),
        )
    whole = fit("roitman2002", by="subject", bootstrap=0)
    trials = roitman.read_roitman_trials().query("subject == 'B'")
    lab.gallery.mkdir(parents=True, exist_ok=True)
    save_figure(fit_figure(whole.models["subject B"], trials, None, None), lab.gallery / "fit-monkey-b.png")
    caption, command = "The fitted model over monkey B's trials.", "beliefloop fit roitman2002 --by subject"
    lab.pictures.append({"name": "fit-monkey-b", "caption": caption, "command": command, "section": "fit_1"})


STUDIES = (
    Study("optimal-bound", PAPER, optimal_bound),
    Study("fit-monkeys", PAPER, monkey_fits),
    Study("fit-recovery", PAPER, recovery),
)
