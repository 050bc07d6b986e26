"""The report of an unknown-coherence run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize

from protocols.analysis.long_tables import filtered, joined, row_blocks
from protocols.figures.style import BLUE, GREY, VERMILION, label, legend, panels
from protocols.papers.rao2010.maps import BELIEFS, Maps
from protocols.papers.rao2010.mice import compare_with_mice
from protocols.papers.rao2010.scores import onset_errors
from protocols.papers.rao2010.sections import (
    ACTIONS,
    EASY,
    FEWEST,
    LEFT,
    TD_ERROR,
    VALUE,
    closing_sections,
    draw_mean,
    draw_policy,
    draw_surface,
    learning_section,
    mean_by,
    number,
    summary_section,
    ticks_of,
    typical_trials,
)
from protocols.papers.rao2010.settings import UnknownSettings
from protocols.runs.record import Run
from protocols.runs.report import Section

Difficulties = dict[float, tuple[str, str]]  # name and colour, by coherence


def unknown_report(run: Run, settings: UnknownSettings) -> Iterator[Section]:
    maps, ticks = Maps.of(run.traces, settings), ticks_of(run)
    hard, easy = min(settings.coherences), max(settings.coherences)
    difficulties = {hard: (f"Hard ({100 * hard:.3g}%)", VERMILION), easy: (f"Easy ({100 * easy:.3g}%)", BLUE)}
    yield summary_section(
        run,
        settings,
        "LIP infers direction and coherence together from binary samples. The striatum has one set of units for the "
        "belief in the direction and one for the belief that the trial is easy, and their outputs add.",
    )
    yield learning_section(run, settings)
    yield _value(run, maps)
    yield _policy(run, maps)
    yield _beliefs(run, ticks, difficulties, settings.coherences)
    yield _dopamine(run, ticks, difficulties)
    yield from compare_with_mice(run).sections
    yield from closing_sections(run)


def _value(run: Run, maps: Maps) -> Section:
    figure, (surface, slices) = panels(1, 2, height=3.2)
    mesh = draw_surface(surface, BELIEFS, maps.value(BELIEFS, BELIEFS[:, None]), "viridis", Normalize())
    figure.colorbar(mesh, label=VALUE)
    label(surface, LEFT, EASY)
    for easy, colour, style in ((1, BLUE, "-"), (0, VERMILION, "--")):
        slices.plot(BELIEFS, maps.value(BELIEFS, easy), style, color=colour, label=f"{EASY} = {easy}")
    label(slices, LEFT, VALUE)
    legend(slices, loc="upper center")
    text = (
        "Computed from the learned weights. With the direction unknown, a trial believed easy is worth "
        f"{number(run.metrics['value_uncertain_easy'], 1)}, and one believed hard "
        f"{number(run.metrics['value_uncertain_hard'], 1)}. The surface includes pairs of beliefs that no trial "
        "reaches."
    )
    return Section("value", "Value (Fig 13)", text, figure)


def _policy(run: Run, maps: Maps) -> Section:
    figure, axes = panels(2, 3, height=2.7)
    policy = maps.policy(BELIEFS, BELIEFS[:, None])
    for action, (each, name) in enumerate(zip(axes, ACTIONS, strict=False)):
        mesh = draw_surface(each, BELIEFS, policy[..., action], "cividis", Normalize(0, 1))
        label(each, LEFT, "" if action else EASY, name)
    figure.colorbar(mesh, ax=axes[2], label="Probability")
    for each, easy in zip(axes[3:], (1, 0), strict=False):
        draw_policy(each, maps.policy(BELIEFS, easy), f"{EASY} = {easy}")
    axes[5].set_title("", loc="left")
    axes[5].axis("off")
    legend(axes[5], handles=axes[3].get_lines(), loc="center left")
    text = (
        f"Choosing becomes as likely as sampling at a belief of {number(run.metrics['bound_easy'])} in the "
        f"direction if the trial is believed easy, and {number(run.metrics['bound_hard'])} if it is believed hard."
    )
    return Section("policy", "Policy (Fig 14)", text, figure)


def _beliefs(
    run: Run, ticks: pd.DataFrame, difficulties: Difficulties, coherences: tuple[float, ...]
) -> Section:
    figure, (direction, coherence, *joints) = panels(2, 2, height=2.7)
    examples = {key: rows for key, rows in typical_trials(ticks).items() if key[0] in difficulties}
    for (strength, side), rows in examples.items():
        name, colour = difficulties[strength]
        style = "--" if side else "-"
        direction.plot(
            rows["tick"], rows["left"], style, color=colour, label=f"{name}, {'right' if side else 'left'}"
        )
        coherence.plot(rows["tick"], rows["easy_belief"], style, color=colour)
    label(direction, "Time from dots onset (steps)", LEFT, "Direction")
    label(coherence, "Time from dots onset (steps)", EASY, "Coherence")
    for axes in (direction, coherence):
        axes.set_ylim(0, 1)
    if examples:
        figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    states = [f"{side} {100 * each:.3g}%" for side in ("Left", "Right") for each in coherences]
    named = np.unique(np.linspace(0, len(states) - 1, 8).round().astype(int))
    for each, strength in zip(joints, (coherences[-1], coherences[0]), strict=True):
        if (strength, 0) in examples:
            joint = run.traces["probe/joint_belief"][examples[strength, 0]["row"]]
            image = each.imshow(
                joint.T, aspect="auto", cmap="cividis", vmin=0, vmax=1, interpolation="nearest"
            )
            each.set_yticks(named, [states[state] for state in named])
            figure.colorbar(image, label="Joint belief")
        label(each, "Time from dots onset (steps)", "LIP state", f"{difficulties[strength][0]}, left")
    text = (
        "Single correct trials, each of median length for its kind, up to the choice. A and B are the marginal "
        "beliefs that the striatum reads. C and D are LIP's joint belief in the two leftward trials."
    )
    return Section("beliefs", "Joint and marginal beliefs (Fig 15)", text, figure)


def _dopamine(run: Run, ticks: pd.DataFrame, difficulties: Difficulties) -> Section:
    figure, (onset, reward, error) = panels(1, 3, height=3.1)
    ends = filtered(ticks, lambda rows: (rows["tick"] > 0) & (rows["to_outcome"] >= -4))
    for strength, (name, colour) in difficulties.items():
        errors = onset_errors(joined(rows[rows["coherence"] == strength] for rows in row_blocks(ticks)))
        style = ".-" if colour == BLUE else ".--"
        if len(errors) >= FEWEST:
            draw_mean(onset, errors.fillna(0).agg(["mean", "sem"]).T, colour, name, style)
            onset.plot(errors.mean()[errors.count() >= 10 * FEWEST], ":", color=colour, linewidth=1)
        for axes, correct in ((reward, 1), (error, 0)):
            late = ends[(ends["coherence"] == strength) & (ends["correct"] == correct)]
            draw_mean(axes, mean_by(late, "to_outcome", "dopamine"), colour, name, style)
    label(onset, "Time from dots onset (steps)", TD_ERROR, "Motion onset, correct trials")
    label(reward, "Time from feedback (steps)", TD_ERROR, "Feedback, correct trials")
    label(error, "Time from feedback (steps)", TD_ERROR, "Feedback, errors")
    legend(reward, loc="upper left")
    for axes in figure.axes:
        axes.axhline(0, color=GREY, linewidth=0.6)
    at = {
        name.removeprefix("rpe_outcome_"): number(value, 0)
        for name, value in run.metrics.items()
        if "rpe_" in name
    }
    text = (
        "The dopamine neurons' mean output, with standard errors. In A a trial that has chosen counts as 0, and "
        "the dotted lines are of the trials that are still sampling. At a reward the error is "
        f"{at['easy_rewarded']} on easy trials and {at['hard_rewarded']} on hard ones; at a penalty it is "
        f"{at['easy_error']} and {at['hard_error']}. The paper sets these beside the monkeys of Nomoto et al. "
        "2010, whose recordings are not part of this package."
    )
    return Section("dopamine", "Dopamine at motion onset and at feedback (Figs 16 and 17)", text, figure)
