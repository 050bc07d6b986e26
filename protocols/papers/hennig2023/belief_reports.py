"""The reports of reward-timing and reward-blocks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from circuits.ideal.lstd import td_errors
from protocols.figures.style import panels
from protocols.papers.hennig2023 import figures
from protocols.papers.hennig2023.figures import floats
from protocols.papers.hennig2023.loop import exact_weights, probed_session
from protocols.papers.hennig2023.settings import LearningSettings
from protocols.runs.raster import raster_sections
from protocols.runs.record import Run
from protocols.runs.report import Section, format_value
from protocols.tasks.designs import Design

NO_RECORDINGS = (
    "We have no recordings of this task, so only the published direction of an effect can be compared."
)


def timing_report(run: Run, settings: LearningSettings, design: Design) -> Iterator[Section]:
    metrics, probed = run.metrics, probed_session(run, design)
    figure, axes = panels(1, 2 if probed else 1)
    if probed:
        figures.draw_by_reward_time(axes[0], probed[0], probed[1]["dopamine"], title="By reward time")
    figures.draw_at_reward(
        axes[-1], design, ("Circuit", "Exact"), metrics["rpe_at_reward"], metrics["rpe_at_reward_exact"]
    )
    published = "rises" if design.omission else "falls"
    columns = {"Reward time (s)": "reward_times", "Circuit": "rpe_at_reward", "Exact": "rpe_at_reward_exact"}
    yield Section(
        "rpe",
        "The error at each reward time (Fig 3)",
        f"{_method(settings)} The largest gap from the exact error is {format_value(metrics['rpe_largest_error'])}.\n\n"
        f"In the mice of Starkweather et al. 2017, with {1 - design.omission:.0%} of odours rewarded, dopamine at "
        f"the reward {published} with its delay. {NO_RECORDINGS}",
        figure,
        pd.DataFrame({name: metrics[key] for name, key in columns.items()}),
    )
    if "spikes/dopamine/time" in run.traces and run.traces["raster_trials"].size:
        trials = run.trials.iloc[run.traces["raster_trials"]]
        # The last trial's spikes end at its reward, before the window does.
        trials = trials.iloc[:-1].query("reward > 0")
        neurons = run.traces["spikes/dopamine/channel_of_neuron"].size
        yield Section(
            "dopamine_spikes",
            "Dopamine neurons",
            f"The explicit neurons in {len(trials):,} rewarded test trials; the raster shows up to "
            f"{figures.RASTER_TRIALS} for each reward time, which a coloured line marks. Error bars are "
            "standard errors over trials.",
            figures.spikes_figure(trials, run.traces["spikes/dopamine/time"], neurons, design),
        )
    yield from _circuit_sections(run, settings, design)


def blocks_report(run: Run, settings: LearningSettings, design: Design) -> Iterator[Section]:
    metrics = run.metrics
    figure, (odour, reward) = panels(1, 2, height=3.3)
    curves = metrics["rpe_by_block_trial"], metrics["rpe_by_block_trial_exact"]
    figures.draw_by_block_trial(odour, reward, *curves, ("Circuit, by block", "Exact"))
    rows = [
        (
            event.capitalize(),
            case.replace("_", " " if event == "odour" else ", then "),
            error,
            metrics[f"rpe_at_{event}_exact"][case],
        )
        for event in ("odour", "reward")
        for case, error in metrics[f"rpe_at_{event}"].items()
    ]
    yield Section(
        "rpe",
        "The error in each trial of a block (Fig 7)",
        f"{_method(settings)} The belief in the block follows the last reward alone.\n\nIn the mice of Babayan et "
        f"al. 2018, dopamine depends on the trial's place in the block, and on the block before. {NO_RECORDINGS}",
        figure,
        pd.DataFrame(rows, columns=["TD error at", "Rewards", "Circuit", "Exact"]),
    )
    if "rpe_by_size" in metrics:
        yield Section(
            "intermediate",
            "Intermediate rewards (S2 Fig)",
            "A second animal has 13% of its blocks at sizes 2, 4, 6 and 8, and puts each reward down to the "
            "small or the large block. In the mice, the response is not linear in the size of the reward.",
            figures.sizes_figure(
                floats([metrics["rpe_by_size"]]), floats(metrics["rpe_by_size_exact"]), ("Circuit", "Exact")
            ),
        )
    yield from _circuit_sections(run, settings, design)


def _method(settings: LearningSettings) -> str:
    return (
        f"The dopamine neurons taught the value weights for {settings.train_trials:,} trials; then came "
        f"{settings.test_trials:,} with frozen weights. Exact values are those at which TD learning on exact "
        "beliefs settles. Nothing was fitted."
    )


def _circuit_sections(run: Run, settings: LearningSettings, design: Design) -> Iterator[Section]:
    exact = exact_weights(design, settings.discount)
    if probed := probed_session(run, design):
        session, probe = probed
        shown, values = session.example_steps(), session.beliefs @ exact
        errors = td_errors(values, session.rewards, settings.discount)
        lines = {
            "Value\n(reward)": {"Circuit": probe["value"][shown], "Exact": values[shown]},
            "TD error\n(reward)": {"Circuit": probe["dopamine"][shown], "Exact": errors[shown]},
        }
        second = f" States {design.block_states + 1} to {exact.size} repeat these for the large block."
        yield Section(
            "example",
            "Example trials (Fig 2)",
            f"LIP's belief in test trials. States 1 to {design.delay_states} count the steps since the odour, and "
            f"{design.delay_states + 1} to {design.block_states} those of the pause.{second * design.has_blocks}",
            figures.example_figure(
                session.observations[shown], {"Belief\n(state)": np.clip(probe["belief"][shown], 0, 1)}, lines
            ),
        )
    yield Section(
        "learning",
        "Learning",
        "Mean errors in blocks of trials, and the weight of each hidden state.",
        figures.learning_figure(run.trials, run.traces["weights/critic/value"], exact),
    )
    yield from raster_sections(run, seconds=20)
