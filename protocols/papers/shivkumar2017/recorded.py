"""A context-reversal run beside the monkeys of `costa-reversal`, or beside a user's own choices."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from protocols.analysis.choices import AFTER, BEFORE, RATES, choice_tables, pooled_rate, rms_difference
from protocols.comparison.result import ComparisonResult
from protocols.figures.style import DATA, label, literal, panels
from protocols.papers.shivkumar2017.cohort import models_of
from protocols.papers.shivkumar2017.drawing import COLOURS, MARKERS, NAMES, mark_change, share_axis
from protocols.papers.shivkumar2017.matching import CANDIDATES, SCORING_ANIMALS, Match, Matcher, mismatch
from protocols.papers.shivkumar2017.reversal import ReversalSettings
from protocols.recordings import costa
from protocols.recordings.choice_table import read_choice_table
from protocols.recordings.table_options import TableOptions
from protocols.recordings.tables import Source
from protocols.runs.record import Run
from protocols.runs.report import Section
from protocols.runs.rig import Rig
from protocols.runs.settings import resolve

HEADINGS = {
    "better": "Better option",
    "win_stay": "Win-stay",
    "lose_switch": "Lose-switch",
    "reversal_rmse": "Reversal curve, RMSE",
    "mismatch": "Mismatch",
}


def compare_with_monkeys(run: Run) -> ComparisonResult:
    note = "Each reversal is placed where the rewards show it, one trial before the file's own mark."
    return _compare(run, costa.SUMMARY.tables(), "Monkeys", f"{costa.SUMMARY.origin()} {note}")


def compare_with_table(run: Run, source: Source, options: TableOptions | None) -> ComparisonResult:
    table = read_choice_table(source, options)
    trials, assumptions, known = table.trials, table.assumptions, "better" in table.trials
    if not known:
        own = resolve(ReversalSettings, run.parameters)
        best, epsilon, length = own.best_chance(own.epsilon), own.epsilon, own.block_trials
        better = trials.groupby("block").cumcount() // length % len(table.options)
        trials = trials.assign(better=better, p_better=best, p_worse=epsilon)
        assumptions.append(
            "The table does not tell which option was better (--column better=NAME), so there are no reversal "
            f"curves, and the models get the run's own payoffs: {best:g} against {epsilon:g}, changing "
            f"every {length:,} trials of a block."
        )
    result = _compare(run, choice_tables(trials, len(table.options), known), "Recording", "")
    counts = {"trials": len(trials), "no_choice_trials": trials["choice"].isna().sum()}
    return replace(result, metrics=counts | result.metrics, assumptions=assumptions)


def _compare(run: Run, tables: Mapping[str, pd.DataFrame], name: str, origin: str) -> ComparisonResult:
    settings = resolve(ReversalSettings, run.parameters).in_force()
    rig = Rig(run.level, run.seed, show_progress=sys.stderr.isatty())
    matcher, matches = Matcher(tables, settings, rig), {}
    for model in models_of(settings):
        with rig.progress(f"Choosing parameters: {model}", None):
            matches[model] = matcher.match(model)
    held_out = matcher.recorded["held_out"]
    compared = {model: match.statistics for model, match in matches.items()}
    scores = {
        "recorded": {rate: pooled_rate(held_out, rate) for rate in RATES},
        "recorded_fit_half": _scores(matcher.recorded["fit"], held_out),
        **{model: _scores(statistics, held_out) for model, statistics in compared.items()},
    }
    metrics: dict[str, Any] = {
        key: {row: values[key] for row, values in scores.items() if key in values} for key in HEADINGS
    }
    metrics["chosen"] = {model: match.chosen for model, match in matches.items()}
    rows = {"recorded": f"{name}, held out", "recorded_fit_half": f"{name}, other half", **NAMES}
    table = pd.DataFrame(scores).T.rename(index=rows, columns=HEADINGS)
    table["Chosen on the other half"] = pd.Series(
        {NAMES[model]: _chosen(model, each) for model, each in matches.items()}
    )
    text = (
        "The models ran on the recording's own schedules, and drew their own choices and rewards. Parameters were "
        "chosen on every other block (or on the first half of a condition's only block), by the mismatch: the root "
        f"mean square of the differences in win-stay, in lose-switch and in the curve from {BEFORE} trials before a "
        f"reversal to {AFTER} after. Every number of a model is from {SCORING_ANIMALS * matcher.trials:,} new trials "
        "on the schedules of the held-out blocks, against those blocks. The row of the other half shows how far the "
        "recording differs from itself. A star marks a value at an end of the range that was searched.\n\nAll other "
        "parameters and the lesions are the run's; its weights and perturbations are not used. The full Bayesian "
        "model and the belief circuit are told the mean payoffs. The models start afresh in each block, except "
        f"that the belief circuit keeps its policy. {origin}"
    )
    sections = [
        Section("held_out", "Held-out scores", text.strip(), table=table.reset_index(names="")),
        Section(
            "choices",
            "Reversals, win-stay and lose-switch",
            "Held-out blocks only. Bars on the recording are binomial standard errors. The curves from the start "
            "of a block were not used to choose parameters.",
            _figure(held_out, compared, name),
        ),
    ]
    everything = pd.concat({"recorded": held_out, **compared}, names=["source", None]).reset_index("source")
    return ComparisonResult(metrics, sections, tables={"held_out": everything.reset_index(drop=True)})


def _scores(statistics: pd.DataFrame, recorded: pd.DataFrame) -> dict[str, float]:
    return {
        **{rate: pooled_rate(statistics, rate) for rate in RATES},
        "reversal_rmse": rms_difference(statistics, recorded, "reversal"),
        "mismatch": mismatch(statistics, recorded),
    }


def _chosen(model: str, match: Match) -> str:
    ends = {name: (values[0], values[-1]) for name, values in CANDIDATES[model].items()}
    return ", ".join(f"{name} {value:g}{'*' * (value in ends[name])}" for name, value in match.chosen.items())


def _figure(recorded: pd.DataFrame, models: Mapping[str, pd.DataFrame], name: str) -> Figure:
    curves = {"acquisition": "Trial of the block", "reversal": "Trials since the reversal"}
    curves = {measure: axis for measure, axis in curves.items() if (recorded["measure"] == measure).any()}
    conditions = sorted(recorded["condition"].unique())
    figure, axes = panels(len(conditions), len(curves) + 1, height=2.8)
    sources = {model: (each, COLOURS[model], NAMES[model]) for model, each in models.items()}
    sources["recorded"] = (recorded, DATA, name)
    for row, condition in enumerate(conditions):
        *courses, rates = axes[row * (len(curves) + 1) : (row + 1) * (len(curves) + 1)]
        for source, (statistics, colour, text) in sources.items():
            rows = statistics[statistics["condition"] == condition].set_index("measure")
            rows = rows.assign(error=np.sqrt(rows["share"] * (1 - rows["share"]) / rows["count"]))
            for panel, measure in zip(courses, curves, strict=True):
                curve = rows[rows.index == measure].sort_values("trial")
                trial = curve["trial"] + (measure == "acquisition")
                if source == "recorded":
                    panel.errorbar(
                        trial, curve["share"], curve["error"], fmt=".", color=colour, markersize=4, lw=0.7
                    )
                else:
                    panel.plot(trial, curve["share"], color=colour, linewidth=1.1)
            stay, switch = (rows["share"].get(measure, np.nan) for measure in ("win_stay", "lose_switch"))
            rates.plot(
                stay, switch, MARKERS.get(source, "*"), color=colour, label=text, markersize=7, alpha=0.85
            )
        for panel, (measure, axis) in zip(courses, curves.items(), strict=True):
            share_axis(panel)
            label(panel, axis, "P(better option)", literal(condition))
            if measure == "reversal":
                mark_change(panel, -1)
        rates.margins(0.25)
        label(rates, "Win-stay", "Lose-switch", literal(condition))
    handles, texts = axes[-1].get_legend_handles_labels()
    figure.legend(
        handles, texts, loc="outside lower center", ncols=6 if curves else 3, frameon=False, fontsize=8
    )
    return figure
