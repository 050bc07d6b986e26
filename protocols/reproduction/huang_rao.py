"""Huang & Rao 2013: the exact solution and its circuit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from protocols.papers.huang_rao2013 import exact, paper
from protocols.papers.huang_rao2013.settings import BoundSettings
from protocols.papers.huang_rao2013.urgency import WINDOWS, exact_urgency, measured_urgency
from protocols.recordings import roitman
from protocols.reproduction.claims import (
    Claim,
    Criterion,
    above,
    at_most,
    below,
    near,
    spread,
)
from protocols.reproduction.study import SEEDS, Curves, Lab, Study, measure
from protocols.runs.record import Run

CLOSE = 0.1  # a value within this share of the paper's reproduces it
SIGNIFICANT = 0.01
EQ23 = {"train_trials": 0, "lip.code": "eq23"}
POOLS = (500, 1500, 5000, 50_000, 500_000, 5_000_000)  # neurons a side


def optimal_bound(lab: Lab) -> Iterator[Claim]:
    runs = lab.runs("optimal-bound")
    settings = BoundSettings()
    yield from _policy(settings)
    yield from _circuit(lab, runs)
    yield from _behaviour(runs[0], settings)
    yield from _lip(runs, settings)
    (reading,) = lab.runs("optimal-bound", {"train_trials": 0, "variant": "paper"}, seeds=SEEDS[:1])
    lab.picture(
        reading, "urgency", "huang-rao-urgency-paper", "Fig 6, with the reading that gives the paper's slope."
    )
    learned = pd.DataFrame([run.metrics["learned"] for run in runs])
    yield Claim(
        "check",
        "",
        "The bound that `random-dots` learns from dopamine collapses: its fall in belief a second",
        f"The optimal bound, over the same times: {spread(learned['optimal_fall'])}",
        above(0),
        learned["bound_fall"],
    )
    yield Claim(
        "check",
        "",
        "That bound is the optimal one for its task: RMSE in belief",
        "The optimal bound",
        at_most(0.05),
        learned["bound_rmse"],
        f"Optimality is {spread(learned['optimality'])}. Reward changes little with the bound near the "
        "optimum, so dopamine has little left to teach.",
        digits=3,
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
        "paper",
        "2a",
        "Value is U-shaped: after 50 spikes, at an extreme estimate less at .5",
        "U-shaped",
        above(0),
        row[50] - row[25],
        f"Exact. It is lowest at {row[:51].argmin() / 50:g}, and is {policy.value_at_start:.6f} at the start.",
        digits=1,
        see="huang-rao-policy",
    )
    yield Claim(
        "paper",
        "2b",
        "The bound collapses with no deadline: its least fall between 10, 50 and 200 spikes",
        "Falls from 1 toward .5",
        above(0),
        -np.diff(bound).max(),
        f"Exact. It ends at {bound[-1]:.3f}.",
        digits=3,
        see="huang-rao-policy",
    )
    halves = paper.half_times(settings)
    yield Claim(
        "paper",
        "2c",
        "The half-time grows with the reward ratio: its correlation with the logarithm",
        "Nearly logarithmic",
        above(0.975),
        np.corrcoef(np.log(paper.RATIOS), halves)[0, 1],
        f"Exact. It goes from {halves[0]:.1f} to {halves[-1]:.1f} spikes for ratios of 50 to 5,000.",
        digits=3,
    )


def _circuit(lab: Lab, runs: list[Run]) -> Iterator[Claim]:
    exact_steps = runs[0].metrics["mean_steps_correct"][0]
    small = EQ23 | {"test_trials": 5000, "lip.neurons": 10_000}
    for name, group, note in (
        ("Rate level", runs, ""),
        (
            "Spiking level by Eq. 23, 10⁸ LIP neurons a side",
            lab.runs("optimal-bound", EQ23, level="spiking"),
            "",
        ),
        (
            "Spiking level by Eq. 23, 10⁴ LIP neurons a side",
            lab.runs("optimal-bound", small, level="spiking"),
            "One late spike moves Eq. 23 by under 1 spike/s, so a small pool's noise crosses the threshold early. "
            "The spiking level's default code mends that.",
        ),
    ):
        steps = spread(measure(group, "circuit.mean_steps_correct")[:, 0], 1)
        yield Claim(
            "paper" if group is runs else "check",
            "3",
            f"{name}: the circuit's choices and spike counts are the exact solution's: chi-square p",
            f"Exact: {exact_steps:.1f} spikes at 0%",
            above(SIGNIFICANT / len(group)),
            measure(group, "circuit.agreement_p"),
            f"The circuit takes {steps} spikes. {note}",
        )


def small_pools(lab: Lab) -> Iterator[Claim]:
    runs = lab.runs("optimal-bound", {"train_trials": 0, "test_trials": 60_000}, level="spiking")
    title = "Spiking level, 10⁴ LIP neurons in all: the largest difference from the exact"
    accuracy, steps = (measure(runs, key) for key in ("accuracy", "mean_steps_correct"))
    yield Claim(
        "check",
        "3",
        f"{title} accuracy at any coherence",
        "The exact solution",
        at_most(0.02),
        abs(measure(runs, "circuit.accuracy") - accuracy).max(axis=1),
        "LIP's rate follows the spikes that a side still lacks. Sampling alone has a standard error of up to 0.005.",
        digits=3,
        see="huang-rao-pools",
    )
    yield Claim(
        "check",
        "3",
        f"{title} mean spike count of correct trials",
        f"Exact: {steps[0, 0]:.1f} spikes at 0%, and {steps[0, -1]:.1f} at 51.2%",
        at_most(10),
        100 * abs(measure(runs, "circuit.mean_steps_correct") / steps - 1).max(axis=1),
        f"The chi-square p of choices and counts is {spread(measure(runs, 'circuit.agreement_p'))}.",
        digits=1,
        unit="%",
        see="huang-rao-spiking",
    )
    lab.picture(
        runs[0],
        "circuit",
        "huang-rao-spiking",
        "The circuit with 10⁴ spiking LIP neurons, over the exact solution.",
    )

    def by_pool(code: str) -> list[Run]:
        shared = {"train_trials": 0, "test_trials": 5000, "coherences": [0.064], "lip.code": code}
        return [
            lab.runs("optimal-bound", shared | {"lip.neurons": size}, level="spiking", seeds=SEEDS[:1])[0]
            for size in POOLS
        ]

    codes = {"Spikes still lacking": by_pool("distance"), "Eq. 23": by_pool("eq23")}
    lab.curves(
        "huang-rao-pools",
        "How many LIP neurons each code needs, at 6.4% coherence. A point is 5,000 trials of one seed.",
        *(
            Curves(
                [f"{2 * size:.0e}".replace("e+0", "e") for size in POOLS],
                {name: measure(group, f"circuit.{key}").T for name, group in codes.items()}
                | {"Exact": measure(codes["Eq. 23"], key).T},
                "LIP neurons in all",
                y_label,
            )
            for key, y_label in (
                ("accuracy", "Accuracy"),
                ("mean_steps_correct", "MT spikes in a correct trial"),
            )
        ),
    )


def _behaviour(run: Run, settings: BoundSettings) -> Iterator[Claim]:
    metrics = run.metrics
    yield Claim(
        "paper",
        "4",
        "A reward ratio of 500 gives the monkeys' accuracy: RMSE",
        "A good fit",
        at_most(0.02),
        metrics["accuracy_rmse"],
        f"Exact. The best ratio is {metrics['best_reward_ratio']:.0f}. Both monkeys are pooled; the paper shows one.",
        digits=3,
    )
    step, rest = 1000 * metrics["fitted_step"], 1000 * metrics["fitted_non_decision"]
    yield Claim(
        "paper",
        "4",
        "Mean correct reaction time is linear in the model's steps: a step",
        "9.20 ms",
        near(9.2, CLOSE),
        step,
        f"Exact, without the factor of total rate in Eq. 22. The line's RMSE is {1000 * metrics['rt_rmse']:.1f} ms.",
        unit="ms",
    )
    yield Claim(
        "paper",
        "4",
        "That line's non-decision time",
        "358.5 ms",
        near(358.5, CLOSE),
        rest,
        "Exact.",
        digits=1,
        unit="ms",
    )
    monkeys = roitman.SUMMARY.tables()["behaviour"].iloc[3]
    yield Claim(
        "recording",
        "",
        "Errors are slower than correct choices at 12.8%",
        f"Roitman & Shadlen's monkeys: {1000 * (monkeys['rt_error'] - monkeys['rt_correct']):.0f} ms",
        above(0),
        step * (metrics["mean_steps_error"][3] - metrics["mean_steps_correct"][3]),
        "Exact. Counted in spikes, the bound widens before it narrows, so errors come early.",
        digits=0,
        unit="ms",
    )
    fast, slow = (rows.iloc[0] for rows in paper.trade_off(settings, np.array([0.064])).values())
    times = [1000 * paper.HUMAN_TIMING(each["rt_correct"]) for each in (fast, slow)]
    note = "Exact. The human data of Fig 5b are not available, so that fit is not checked."
    yield Claim(
        "paper",
        "5",
        "A reward ratio of 1250 is more accurate than 450, at 6.4% by",
        "More accurate",
        above(0),
        slow["accuracy"] - fast["accuracy"],
        note,
        digits=3,
    )
    yield Claim(
        "paper",
        "5",
        "It is also slower, by",
        "Slower",
        above(0),
        times[1] - times[0],
        "Exact.",
        digits=0,
        unit="ms",
    )


def _lip(runs: list[Run], settings: BoundSettings) -> Iterator[Claim]:
    metrics = runs[0].metrics
    halves = 1000 * np.array(metrics["half_time_by_window"])
    policy, step = exact.solve(settings), metrics["fitted_step"]
    tried = np.arange(WINDOWS[0], 2 * WINDOWS[-1] + 1)
    missed = tried[~near(0.123, CLOSE).met(step * np.array([policy.half_time(each) for each in tried]))]
    for place, note in (
        (-1, f"The circuit's is {spread(1000 * measure(runs, 'circuit_lip.urgency_half_time'), 0, 'ms')}."),
        (
            0,
            "The bound is no hyperbola, so the half-time depends on the stretch, which the paper does not give. "
            f"It is {halves[1]:.0f} ms over {WINDOWS[1]} spikes, and within 10% of the paper's over any "
            f"from {missed[-1] + 1} to {tried[-1]}, the longest tried.",
        ),
    ):
        yield Claim(
            "paper",
            "6a",
            f"The half-time of urgency, fitted over {WINDOWS[place]} spikes",
            "123 ms",
            near(123, CLOSE),
            halves[place],
            f"Exact. {note}",
            digits=0,
            unit="ms",
        )
    model = exact_urgency(policy, settings, step)
    real = measured_urgency(roitman.SUMMARY.tables()["dots"])
    late = real.time[real.time > 0.3]
    recorded, ours = (np.interp(late, each.time, each.rise).mean() for each in (real, model))
    yield Claim(
        "recording",
        "",
        "The rise that urgency gives LIP after 300 ms",
        f"Roitman & Shadlen's neurons: {recorded:.1f} spikes/s",
        Criterion(round(recorded / 2, 1), round(2 * recorded, 1)),
        ours,
        "Exact. The paper compares with other neurons, those of Churchland et al. 2008.",
        digits=1,
        unit="spikes/s",
    )
    yield Claim(
        "paper",
        "6b",
        "Build-up rate is linear in coherence: R²",
        "About linear",
        above(0.95),
        np.corrcoef(model.build_up.index, model.build_up)[0, 1] ** 2,
        "Exact.",
        digits=3,
    )
    yield Claim(
        "paper",
        "6b",
        "The slope of that line, in spikes/s² per unit coherence",
        "227.7",
        near(227.7, CLOSE),
        model.slope,
        f"Exact. The circuit has {spread(measure(runs, 'circuit_lip.build_up_slope'), 0)}, and Roitman "
        f"& Shadlen's neurons {real.slope:.0f}. "
        "The next two rows give the cause.",
        digits=0,
    )
    yield Claim(
        "check",
        "6b",
        "No choice of coherences gives that slope with a freely fitted line: the most that Eq. 3 and 23 allow",
        "227.7",
        below(227.7),
        exact_urgency(policy, settings.but(coherences=(0, 1e-6)), step).slope,
        "Exact. Build-up is linear in mu, and mu is steepest at 0%.",
        digits=0,
    )
    yield Claim(
        "paper",
        "6b",
        "That slope with `variant=paper`: lines that start at the baseline, and mu from Table 1",
        "227.7",
        near(227.7, CLOSE),
        exact_urgency(policy, settings.but(variant="paper"), step).slope,
        "Exact. This reading was found by searching for the paper's number, and is not the only one that comes near.",
        digits=0,
        see="huang-rao-urgency-paper",
    )


STUDIES = (
    Study("optimal-bound", "huang_rao2013", optimal_bound),
    Study("optimal-bound-spiking", "huang_rao2013", small_pools),
)
