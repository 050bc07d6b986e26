"""Scores and report sections for an optimal-bound run against the public recordings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from circuits.ideal.beta_bound import BetaBound
from protocols.figures.lip import lip_figure
from protocols.papers.huang_rao2013 import exact
from protocols.papers.huang_rao2013.figures import recording_figure, urgency_figure
from protocols.papers.huang_rao2013.paper import RecordingFit, fit_recording
from protocols.papers.huang_rao2013.settings import BoundSettings
from protocols.papers.huang_rao2013.urgency import (
    WINDOWS,
    Urgency,
    circuit_averages,
    exact_urgency,
    measured_urgency,
)
from protocols.recordings import palmer, roitman
from protocols.recordings.summaries import Summary
from protocols.runs.record import Run
from protocols.runs.report import Comparison, Section
from protocols.runs.settings import resolve

SMOOTH_COHERENCES = np.concatenate([np.linspace(0, 0.032, 5)[:-1], np.geomspace(0.032, 0.512, 25)])


class _Monkeys:
    def __init__(
        self,
        policy: BetaBound,
        settings: BoundSettings,
        trials: pd.DataFrame,
        probe: Mapping[str, np.ndarray],
    ) -> None:
        self.tables = roitman.SUMMARY.tables()
        self.fit = fit_recording(policy, settings, self.tables["behaviour"])
        step = self.fit.timing.step
        self.step = step if np.isfinite(step) else 1 / settings.pool_rates([0.0]).sum()
        self.averages = circuit_averages(trials, probe, settings)
        self.urgency: dict[str, Urgency] = {
            "exact": exact_urgency(policy, settings, self.step),
            "circuit": measured_urgency(self.averages["dots"]),
            "monkeys": measured_urgency(self.tables["dots"]),
        }
        self.variant = settings.variant
        self.windows = [self.step * policy.half_time(steps) for steps in WINDOWS]

    def metrics(self) -> dict[str, Any]:
        return {
            **self.fit.metrics(),
            **self.urgency["exact"].metrics(),
            "half_time_by_window": self.windows,
            "circuit_lip": self.urgency["circuit"].metrics(),
            "monkey_lip": self.urgency["monkeys"].metrics(),
        }


def monkey_metrics(
    policy: BetaBound, settings: BoundSettings, trials: pd.DataFrame, probe: Mapping[str, np.ndarray]
) -> dict[str, Any]:
    return _Monkeys(policy, settings, trials, probe).metrics()


def compare_with_monkeys(run: Run) -> Comparison:
    settings = resolve(BoundSettings, run.parameters)
    policy = exact.solve(settings)
    monkeys, origin = (
        _Monkeys(policy, settings, run.trials, run.traces.under("probe")),
        roitman.SUMMARY.origin(),
    )
    fit = monkeys.fit
    table = pd.DataFrame(
        [
            ("Reward ratio that fits accuracy best", fit.best_ratio, 500),
            ("Duration of a step (ms)", 1000 * fit.timing.step, 9.2),
            ("Non-decision time (ms)", 1000 * fit.timing.non_decision, 358.5),
            ("RMSE of mean correct reaction time (ms)", 1000 * fit.rt_rmse, None),
            ("The same, by Eq. 22 as printed (ms)", 1000 * fit.printed_rmse, None),
        ],
        columns=["Quantity", "This run", "Paper"],
    )
    lip = Section(
        "lip",
        "LIP activity",
        "The circuit's LIP through the same analysis as the recorded neurons, 200 ms late and held from the decision "
        f"on, with reaction times {1000 * settings.non_decision:.0f} ms after the decision. Nothing was fitted. "
        f"Correct trials, and all at 0%, in 20 ms bins; the recorded curves are smoothed over 60 ms. {origin}",
        lip_figure(
            monkeys.averages if len(monkeys.averages["dots"]) else {}, monkeys.tables, "54 LIP neurons"
        ),
    )
    sections = [
        _behaviour_section(fit, policy, settings, roitman.SUMMARY, "Monkeys", table),
        _urgency_section(monkeys, origin),
        lip,
    ]
    return Comparison(monkeys.metrics(), sections)


def compare_with_people(run: Run) -> Comparison:
    settings = resolve(BoundSettings, run.parameters)
    policy = exact.solve(settings)
    fit = fit_recording(policy, settings, palmer.SUMMARY.tables()["behaviour"])
    table = pd.DataFrame(fit.metrics().items(), columns=["Key in metrics.json", "Value"])
    return Comparison(
        fit.metrics(), [_behaviour_section(fit, policy, settings, palmer.SUMMARY, "People", table)]
    )


def _behaviour_section(
    fit: RecordingFit,
    policy: BetaBound,
    settings: BoundSettings,
    summary: Summary,
    name: str,
    table: pd.DataFrame,
) -> Section:
    text = (
        f"The exact solution at this run's reward ratio of {policy.ratio:g}, over the pooled {name.lower()}. "
    )
    text += (
        "The duration of a step and the non-decision time were fitted to the mean correct reaction times above 0%. "
        "Error trials were not fitted."
        if np.isfinite(fit.timing.step)
        else "Its decisions are not slower where the recorded ones are, so its times stay in steps."
    )
    curves = exact.behaviour(policy, settings, SMOOTH_COHERENCES)
    return Section(
        "behaviour",
        "Choices and reaction times (Fig 4)",
        f"{text} Bars are standard errors. {summary.origin()}",
        recording_figure(curves, fit.recorded, fit.timing, name),
        table,
    )


def _urgency_section(monkeys: _Monkeys, origin: str) -> Section:
    names = {"exact": "Eq. 23", "circuit": "Circuit", "monkeys": "54 LIP neurons"}
    rows = [(names[key], 1000 * each.hyperbola[0], each.slope) for key, each in monkeys.urgency.items()]
    rows += [
        ("The paper's model", 123, 227.7),
        ("Churchland et al. 2008, as the paper quotes it", 133.2, 222.5),
    ]
    windows = ", ".join(
        f"{1000 * half:.0f} ms over {steps} steps" if np.isfinite(half) else f"none over {steps} steps"
        for half, steps in zip(monkeys.windows, WINDOWS, strict=True)
    )
    reading = " Its build-up lines start at the baseline, with mu from Table 1." * (
        monkeys.variant == "paper"
    )
    return Section(
        "urgency",
        "Urgency and build-up rates (Fig 6)",
        f"Eq. 23 is drawn as in the paper: for the mean input, with a step of {1000 * monkeys.step:.2f} ms "
        f"and no trial ending.{reading} The bound's half-time depends on how much of it is fitted: {windows}. The "
        "table gives the last; a dash is a rise that does not level off as a hyperbola does.\n\nThe circuit "
        "and the neurons go through one analysis of their dots-aligned averages, from 200 ms on. Urgency is "
        "the mean of both choices at 0%. Build-up is the slope over the first 120 ms, in correct trials (all "
        f"at 0%) that end in the response field. Selecting trials so makes these differ from Eq. 23. {origin}",
        urgency_figure({names[key]: each for key, each in monkeys.urgency.items()}),
        pd.DataFrame(
            rows, columns=["Source", "Half-time (ms)", "Build-up slope (spikes/s² per unit coherence)"]
        ),
    )
