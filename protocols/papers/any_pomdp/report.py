"""The report of a pomdp run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.cluster.vq import vq
from scipy.special import softmax

from circuits.ideal.filter import filter_beliefs
from circuits.ideal.point_based import blind_returns
from circuits.ideal.pomdp import POMDP
from circuits.spool import blocks
from populations.basis import UNGATED, Basis
from populations.belief_model import safe_log
from protocols.papers.any_pomdp.figures import AtPoints, points_figure, returns_figure, trial_figure
from protocols.papers.any_pomdp.loop import POMDPSettings
from protocols.papers.any_pomdp.model_report import in_states, model_sections
from protocols.papers.any_pomdp.stored import stored_problem, stored_solution
from protocols.runs.raster import raster_sections
from protocols.runs.record import Run
from protocols.runs.report import Section, format_value

MOST_POINTS = 40
TICKS_SHOWN = 50


def pomdp_report(run: Run, settings: POMDPSettings) -> Iterator[Section]:
    problem, metrics = stored_problem(run), run.metrics
    yield _summary(run, settings, problem)
    yield Section(
        "learning",
        "Learning",
        f"A trial is {run.trials['steps'].iloc[0]:,} actions from the start belief. The circuit was paid each reward "
        f"less {format_value(metrics['reward_offset'])}, divided by {format_value(metrics['reward_scale'])}; "
        "all figures are in the problem's own units. Bands and bars are standard errors.",
        returns_figure(run.trials, metrics["return_solver"], metrics["return_blind"]),
    )
    yield from model_sections(run, settings, problem)
    probe = run.traces.under("probe")
    first = probe["trial"].searchsorted(settings.train_trials)
    ticks = {name: values[first:] for name, values in probe.items()}
    if ticks["trial"].size:
        ticks["belief"] = ticks["belief"].reshape(ticks["trial"].size, -1)
        yield _points_section(run, settings, problem, ticks["belief"])
        yield _trial_section(run, problem, ticks)
    yield from raster_sections(run, seconds=25 * settings.step)


def _summary(run: Run, settings: POMDPSettings, problem: POMDP) -> Section:
    metrics, blind = run.metrics, blind_returns(problem)
    actions, states, observations = problem.observations.shape
    policy = [*(f"always {name}" for name in problem.action_names), "at random"][blind.argmax()]
    share = (
        "The solver does no better than a blind policy, so there is no gap for the circuit to close."
        if metrics["optimality"] is None
        else f"The circuit gets {metrics['optimality']:.0%} of the way from the best blind policy to the solver."
    )
    model = (
        "LIP learned the transition and observation probabilities, which the solver is given."
        if settings.learn_model
        else "LIP is given the transition and observation probabilities, as the solver is."
    )
    text = (
        f"{settings.file.name if settings.file else 'The tiger problem'}: {states:,} states, {actions:,} actions, "
        f"{observations:,} observations, discount {problem.discount:g}. {share}\n\n"
        f"{model} Values and actions were "
        f"learned from reward in {settings.train_trials:,} trials, and nothing was fitted. The circuit's return is the "
        f"mean of the {settings.test_trials:,} trials that followed, with frozen weights. It can lie above the "
        "solver's, by chance or because the solver gives a lower bound on the optimum."
    )
    rows = [
        ("The circuit", metrics["return"], metrics["return_sem"], "return"),
        ("Point-based solver", metrics["return_solver"], None, "return_solver"),
        (f"Best blind policy: {policy}", metrics["return_blind"], None, "return_blind"),
    ]
    columns = ["Policy", "Discounted reward from the start belief", "Standard error", "Key in metrics.json"]
    return Section("summary", "Result", text, table=pd.DataFrame(rows, columns=columns))


def _points_section(run: Run, settings: POMDPSettings, problem: POMDP, visited: np.ndarray) -> Section:
    weights, solution, metrics = run.traces.under("weights"), stored_solution(run), run.metrics
    centres, precision = weights["striatum/centres"], weights["striatum/precision"]
    visits = np.bincount(np.concatenate([vq(each, centres.T)[0] for each in blocks(visited)]))
    points = centres.T[np.argsort(-visits)[: min(np.count_nonzero(visits), MOST_POINTS)]]
    # Spike noise, a lesion or learning can move a point off the simplex.
    beliefs = in_states(run, points).clip(1e-12)
    beliefs /= beliefs.sum(axis=1, keepdims=True)
    order = np.argsort(-solution.value_at(beliefs))
    points, beliefs = points[order], beliefs[order]
    basis = Basis(centres, precision, np.full(centres.shape[1], UNGATED))
    features = np.array([basis.activity(point, normalise=settings.striatum.normalise) for point in points])
    features *= 1 - settings.lesion.striatum
    discount = problem.discount if settings.dopamine.discount is None else settings.dopamine.discount
    learned = AtPoints(
        beliefs=in_states(run, points),
        policy=softmax(features @ weights["actor/action"] / settings.actor.temperature, axis=1),
        value=features @ weights["critic/value"] * metrics["reward_scale"]
        + metrics["reward_offset"] / (1 - discount),
        solver_action=solution.action_at(beliefs),
        solver_value=solution.value_at(beliefs),
    )
    text = (
        f"The striatum has {metrics['belief_points']:,} belief points, placed from the beliefs that LIP held while the "
        f"untrained circuit acted at random. These are the {len(points)} that the traced test trials used most, in "
        "order of the solver's value, with the policy and the value that the final weights give there. Crosses are "
        "the solver's. Where several actions are equally good, the two may differ at no cost."
    )
    figure = points_figure(learned, problem.state_names, problem.action_names)
    return Section("belief_points", "Belief points, policy and value", text, figure)


def _trial_section(run: Run, problem: POMDP, ticks: dict[str, np.ndarray]) -> Section:
    # A trial's last tick expects nothing more, and its error is never learned from.
    shown = {name: values[: min(TICKS_SHOWN, run.trials["steps"].iloc[0])] for name, values in ticks.items()}
    shown["belief"] = in_states(run, shown["belief"])
    shown["dopamine"] = np.where(shown["tick"] > 0, shown["dopamine"] * run.metrics["reward_scale"], np.nan)
    actions, seen = shown["action"][:-1].astype(int), shown["observation"][1:].astype(int)
    exact = filter_beliefs(
        problem.start, safe_log(problem.observations[actions, :, seen]), problem.transitions, actions
    )
    text = (
        "The start of the first test trial. Dots on the belief mark the true state, which the circuit never sees. A "
        "reward comes one step after the action that earned it. Over these steps LIP's output differs from the exact "
        f"Bayes filter by at most {abs(shown['belief'][1:] - exact).max():.1g}."
    )
    return Section("trial", "One trial", text, trial_figure(shown, problem.state_names, problem.action_names))
