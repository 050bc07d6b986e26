"""The report of an optimal-bound run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from circuits.ideal.beta_bound import BetaBound
from protocols.papers.huang_rao2013 import exact, figures, paper
from protocols.papers.huang_rao2013.recordings import SMOOTH_COHERENCES, compare_with_monkeys
from protocols.papers.huang_rao2013.settings import BoundSettings
from protocols.runs.raster import raster_sections
from protocols.runs.record import Run
from protocols.runs.report import Section, format_value
from protocols.tasks.dots import MONKEY_COHERENCES

SIGNIFICANT = 0.001


def bound_report(run: Run, settings: BoundSettings) -> Iterator[Section]:
    policy = exact.solve(settings)
    yield _summary(run, policy)
    bounds = {ratio: exact.solve(settings, ratio).bound(paper.BOUND_STEPS)[0] for ratio in paper.RATIOS}
    yield Section(
        "policy",
        "Optimal value and bound (Fig 2)",
        "The estimate is the share of spikes that came from the rightward pool, with the prior's added. The bound "
        "falls with no deadline, because a long trial is probably a hard one. It zigzags because spikes are whole. "
        f"Half-times are of a hyperbola fitted to the first {paper.BOUND_STEPS} steps.",
        figures.policy_figure(policy, bounds, paper.half_times(settings)),
    )
    yield _circuit(run, settings, policy)
    yield from compare_with_monkeys(run).sections
    yield _trade_off(settings)
    if "learned" in run.metrics:
        yield _learned(run, settings)
    yield from raster_sections(run)


def _summary(run: Run, policy: BetaBound) -> Section:
    metrics, circuit = run.metrics, run.metrics["circuit"]
    text = (
        f"A step is one MT spike. With a reward ratio of {policy.ratio:g}, the optimal value at the start is "
        f"{metrics['value_at_start']:.6f}. That is an expectation under the model's prior, not over this run's "
        f"coherences. The earliest choice comes after {metrics['first_stop']} spikes."
    )
    if policy.too_short:
        text += (
            f"\n\nWarning: the horizon of {policy.horizon:,} steps is too short. It forces choices that the optimal "
            "policy would put off, and every result here is for that deadline. Leave horizon unset to remove it."
        )
    columns = {"Coherence": metrics["coherences"]}
    for key, name in {
        "accuracy": "Accuracy",
        "mean_steps_correct": "Steps, correct",
        "mean_steps_error": "Steps, error",
    }.items():
        columns |= {f"{name}: exact": metrics[key], f"{name}: circuit": circuit[key]}
    return Section("summary", "Result", text, table=pd.DataFrame(columns))


def _circuit(run: Run, settings: BoundSettings, policy: BetaBound) -> Section:
    scores = run.metrics["circuit"]
    # Runs that were stored without their threshold all used Eq. 23.
    lip = settings.lip if "lip_threshold" in scores else settings.lip.but(code="eq23")
    lip = lip.settled(run.level, settings.step)
    read = f"the spikes of {lip.neurons:,} neurons a side" if run.level == "spiking" else "its rate"
    code = "Eq. 23" if lip.code == "eq23" else "the spikes that a side still lacks, not Eq. 23"
    text = (
        f"One compiled Brian2 network holds the task, {settings.mt.neurons:,} Poisson MT neurons a side, LIP, and a "
        f"threshold that reads {read} every {1000 * settings.step:g} ms. It ran {settings.test_trials:,} "
        f"trials, of which {scores['cut_trials']:,} were cut at {settings.max_time:g} s with no choice. "
        f"LIP's rate follows {code}. Nothing was fitted.\n\n"
    )
    if scores["agreement_p"] is None:
        text += (
            "There are too few trials, or too few possible outcomes, to test them against the exact solution."
        )
    else:
        finding = "differ from" if scores["agreement_p"] < SIGNIFICANT else "are within sampling error of"
        text += (
            f"Its outcomes and spike counts {finding} the exact solution: p = {scores['agreement_p']:.2g} in a "
            "chi-square test of their joint distribution at every coherence."
        )
    if not settings.intact:
        text += (
            " The exact solution is for an intact circuit with independent MT neurons, which this one is not."
        )
    passage = exact.outcomes(policy, settings, settings.coherences)
    figure = figures.agreement_figure(
        run.trials,
        passage,
        np.array(settings.coherences),
        run.traces.under("probe"),
        settings,
        lip.baseline + lip.gain * lip.heights(settings.prior),
    )
    return Section("circuit", "The circuit (Fig 3)", text, figure)


def _trade_off(settings: BoundSettings) -> Section:
    by_ratio = {
        ratio: exact.behaviour(exact.solve(settings, ratio), settings, SMOOTH_COHERENCES)
        for ratio in paper.RATIOS[1::2]
    }
    table = pd.DataFrame({"Coherence": MONKEY_COHERENCES})
    for name, rows in paper.trade_off(settings, np.array(MONKEY_COHERENCES)).items():
        ratio = paper.HUMAN_RATIOS[name]
        table[f"Accuracy at {ratio}"] = rows["accuracy"]
        table[f"Correct RT at {ratio} (ms)"] = 1000 * paper.HUMAN_TIMING(rows["rt_correct"])
    instructed = {
        f"{name} ({paper.HUMAN_RATIOS[name]})": rows
        for name, rows in paper.trade_off(settings, SMOOTH_COHERENCES).items()
    }
    return Section(
        "trade_off",
        "Speed against accuracy (Fig 5)",
        "The exact solution at other reward ratios. The lower row has the ratios, the 7.7 ms step and the 204 ms "
        "non-decision time that the paper fitted to one person of Hanks et al. 2011. Those data are not available "
        "here, so only the model is drawn.",
        figures.trade_off_figure(by_ratio, instructed, paper.HUMAN_TIMING),
        table,
    )


def _learned(run: Run, settings: BoundSettings) -> Section:
    scores = run.metrics["learned"]
    text = (
        f"The actor-critic circuit of random-dots learned for {settings.train_trials:,} trials from dopamine "
        "alone, with that protocol's own rewards and coherences. It was never given a bound, and its test "
        f"trials went {scores['optimality']:.0%} of the way from guessing to the optimum. Its policy is "
        "stochastic, so its bound is measured as the belief that would stop as many trials as it did at that "
        "time. The optimal bound is for the same task, by backward induction over both MT counts. Nothing "
        "was fitted.\n\n"
    )
    if scores["bound_fall"] is None:
        text += "There were too few choices to measure the learned bound."
    else:
        text += (
            f"The two bounds differ by {format_value(scores['bound_rmse'])} in belief (RMSE). Where both are measured, "
            f"the learned one changes by {-scores['bound_fall']:+.2f} a second and the optimal one by "
            f"{-scores['optimal_fall']:+.2f}. Where the band lies below the learned bound, choices follow the "
            "time that has passed more than the belief."
        )
    figure = figures.learned_figure(run.traces.under("learned"))
    return Section("learned_bound", "The bound that dopamine teaches", text, figure)
