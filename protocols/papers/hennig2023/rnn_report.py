"""The report of a value-rnn run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from protocols.analysis.dynamics import LONGEST
from protocols.figures.style import panels
from protocols.papers.hennig2023 import figures, rnn_figures
from protocols.papers.hennig2023.belief_reports import NO_RECORDINGS
from protocols.papers.hennig2023.figures import floats
from protocols.papers.hennig2023.loop import probed_session
from protocols.papers.hennig2023.rnn_figures import SCORES, scored
from protocols.papers.hennig2023.rnn_settings import RNNSettings
from protocols.papers.hennig2023.sessions import Session
from protocols.runs.raster import raster_sections
from protocols.runs.record import Run
from protocols.runs.report import Section, format_value

PAPER_R2 = {1: (0.61, 0.38), 2: (0.67, 0.41)}  # trained and untrained, with 50 units
STATISTICS = ("rpe_mse", "belief_r2", "log_likelihood")


def network_table(run: Run) -> pd.DataFrame:
    """The scores of the main networks, one row for each before training and one after."""
    names = (*STATISTICS, "fixed_points", "odour_memory", "reward_memory")
    kinds = [
        pd.DataFrame({name: floats(run.metrics[f"{name}_{kind}"]) for name in names}).assign(kind=kind)
        for kind in ("trained", "untrained")
    ]
    return scored(pd.concat(kinds, ignore_index=True))


def sweep_table(run: Run, name: str) -> pd.DataFrame:
    return scored(pd.DataFrame(run.metrics["sweeps"][name]))


def rnn_report(run: Run, settings: RNNSettings) -> Iterator[Section]:
    table = network_table(run)
    yield from _score_sections(run, settings, table)
    yield from _example_sections(run, settings)
    yield Section(
        "dynamics",
        "Dynamics (Fig 7G, S3 Fig)" if settings.design.has_blocks else "Dynamics (Fig 5)",
        "The first network's path through a trial, in its first two principal components, and every network's "
        "distance from its resting fixed point after a lone event.",
        rnn_figures.dynamics_figure(
            run.traces.under("trajectories"), run.traces.under("distances"), settings.design
        ),
    )
    yield from _sweep_sections(run, settings, table[table["kind"] == "trained"])
    if probed := probed_session(run, settings.design):
        dopamine = settings.circuit(settings.design.has_blocks).dopamine
        yield Section(
            "dopamine",
            "Dopamine from exact and from learned beliefs",
            "The first network, with its LSTD readout, runs in Brian2 in the place of LIP. Beside it, on the same "
            f"{settings.test_trials:,} trials, runs the belief circuit with its exact values. Each drives a pool of "
            f"{dopamine.neurons:,} spiking dopamine neurons, whose mean rate is shown. The GRU's activity differs from "
            f"the trainer's by {format_value(run.metrics['gru_largest_gap'])} at most"
            + (", since its input comes as spikes." if run.level == "spiking" else "."),
            rnn_figures.dopamine_figure(*probed, run.trials, dopamine.baseline, dopamine.error_scale),
        )
    if run.level == "spiking":
        yield from raster_sections(run, seconds=10)


def _score_sections(run: Run, settings: RNNSettings, table: pd.DataFrame) -> Iterator[Section]:
    metrics = run.metrics
    text = (
        f"Over {settings.networks} networks of {settings.hidden} units, the mean belief R² is "
        f"{format_value(metrics['belief_r2_trained_mean'])} after training and "
        f"{format_value(metrics['belief_r2_untrained_mean'])} before."
    )
    if settings.task in PAPER_R2:
        text += " The paper has {} and {}, with 50 units.".format(*PAPER_R2[int(settings.task)])
    text += (
        "\n\nThe networks saw odours and rewards alone. Value weights, the belief readout and the state decoder were "
        f"fitted on one new session of {settings.analysis.trials:,} trials and scored on another, with "
        f"{settings.analysis.noise:.0%} noise on each unit. Each dot is a network, and lines are medians."
    )
    if settings.analysis.decoded is not None and settings.analysis.decoded < settings.networks:
        text += f" States were decoded from only {settings.analysis.decoded} of the networks."
    figure = rnn_figures.scores_figure(table, metrics["log_likelihood_belief"])
    yield Section("scores", "How belief-like are the networks? (Figs 3D, 4, 5E and 7D-E)", text, figure)

    trained = table[table["kind"] == "trained"]
    listed = {
        "Network": 1 + np.arange(len(trained)),
        "Epochs": metrics["epochs"],
        "Missed the value": np.where(metrics["missed_value"], "yes", "no"),
        "Belief R² untrained": metrics["belief_r2_untrained"],
        **{SCORES[name]: trained[name] for name in (*STATISTICS, "odour_memory", "reward_memory")},
        "Fixed points": trained["fixed_points"],
    }
    losses = [curve for curve in run.traces.under("losses").values() if curve.size]
    yield Section(
        "networks",
        "Every network",
        f"{sum(metrics['missed_value'])} of {settings.networks} missed the value: their RPE error is over half that of "
        f"a model whose TD error is always zero ({format_value(metrics['rpe_mse_silent'])}). They count in every mean. "
        f"A memory of {LONGEST + 1:,} steps means that activity never came back."
        + " Dots mark each network's lowest loss."
        * bool(losses),
        rnn_figures.losses_figure(losses) if losses else None,
        pd.DataFrame(listed),
    )


def _example_sections(run: Run, settings: RNNSettings) -> Iterator[Section]:
    metrics, design, example = run.metrics, settings.design, run.traces.under("example")
    session = Session(design, pd.DataFrame(run.traces.under("example/trials")))
    if design.has_blocks:
        figure, axes = panels(1, 2, height=3.3)
        curves = metrics["rpe_by_block_trial"], metrics["rpe_by_block_trial_belief"]
        figures.draw_by_block_trial(axes[0], axes[1], *curves, ("Mean of the networks, by block", "Beliefs"))
        yield Section("rpe", "The error in each trial of a block (Fig 7C)", NO_RECORDINGS, figure)
        yield Section(
            "intermediate",
            "Intermediate rewards (S2 Fig)",
            "The networks were trained on rewards of 1 and 10 alone. LSTD fits their value weights again, on a "
            "session that has the other sizes too. Those are rare, so each point rests on a few blocks.",
            figures.sizes_figure(
                floats(metrics["rpe_by_size"]), floats(metrics["rpe_by_size_belief"]), ("Networks", "Beliefs")
            ),
        )
    else:
        figure, axes = panels(1, 3, sharey=True)
        figures.draw_by_reward_time(axes[0], session, example["belief_errors"], title="Beliefs")
        figures.draw_by_reward_time(axes[1], session, example["errors"], "", "The first network")
        figures.draw_at_reward(
            axes[2],
            design,
            ("Networks", "Beliefs"),
            metrics["rpe_at_reward"],
            metrics["rpe_at_reward_belief"],
        )
        axes[2].set_ylabel("")
        yield Section("rpe", "The error at each reward time (Fig 3)", NO_RECORDINGS, figure)
    shown = session.example_steps()
    maps = {
        "Belief\n(state)": session.beliefs[shown],
        "Network\n(unit)": example["activity"],
        "Readout\n(state)": example["readout"],
    }
    errors = {"Network": example["errors"][shown], "Beliefs": example["belief_errors"][shown]}
    yield Section(
        "example",
        "Example trials (Figs 2 and 4A)",
        "Held-out trials: exact beliefs, the first network's activity, and the beliefs read from it.",
        figures.example_figure(session.observations[shown], maps, {"TD error\n(reward)": errors}),
    )
    yield Section(
        "tuning",
        "Tuning to elapsed time (S1 Fig)",
        "The first network's mean activity until the next event, sorted on one session and shown on the other.",
        rnn_figures.tuning_figure(run.traces.under("example/tuning")),
    )


def _sweep_sections(run: Run, settings: RNNSettings, trained: pd.DataFrame) -> Iterator[Section]:
    each = f"Networks at each point: {settings.swept_networks}. Lines join the medians."
    if settings.sweep.hidden:
        figure = rnn_figures.sweep_figure(
            sweep_table(run, "hidden"), "Units", (*STATISTICS, "memory_difference"), log=True
        )
        yield Section("hidden", "Size of the network (Fig 6)", each, figure)
    else:
        text = "Not run, since it trains more networks. Add --set sweep.hidden=2,5,10,20,50,100."
        yield Section("hidden", "Size of the network (Fig 6)", text)
    if settings.sweep.gains:
        yield Section(
            "reservoirs",
            "Echo-state networks (Fig 8A-B)",
            "Some units of a network with fixed, orthogonal recurrent weights, after an odour.",
            rnn_figures.reservoirs_figure(run.traces["echo_state/odour"], settings.sweep.gains),
        )
        yield Section(
            "gain",
            "Echo-state networks over gain (Fig 8C-H)",
            f"Only their readouts are fitted. {each} A network that never rests has no memory to show.",
            rnn_figures.sweep_figure(sweep_table(run, "gain"), "Gain", tuple(SCORES), trained=trained),
        )
    if settings.sweep.noise:
        figure = rnn_figures.sweep_figure(
            sweep_table(run, "noise"), "Noise (standard deviations)", STATISTICS, log=True
        )
        yield Section("noise", "Analysis noise (S4 Fig)", each, figure)
