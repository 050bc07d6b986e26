"""Rao 2010, Example I and its conditioning task: Figs 4-11."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from protocols.analysis.reward_size import cue_effect
from protocols.papers.rao2010.belief_points import FOLDER as POINTS
from protocols.papers.rao2010.maps import BELIEFS, maps_of
from protocols.papers.rao2010.monkeys import compare_with_monkeys
from protocols.papers.rao2010.scores import recent_reward, restore_table
from protocols.papers.rao2010.variable_reward import FOLDER as REWARDS
from protocols.recordings import eshel
from protocols.reproduction.claims import (
    Claim,
    above,
    at_least,
    below,
    near,
    spread,
    within,
)
from protocols.reproduction.study import Lab, Study, measure
from protocols.runs.record import Run

ACCURACY, STEPS = "accuracy_by_coherence", "mean_steps_correct"
WEAK = {"coherences": (0.02, 0.04, 0.08, 0.2, 0.37, 0.6, 0.8, 1), "point_coherences": (), "test_trials": 4000}
SCATTERED = {
    "basis.start": "random",
    "basis.spread": 0.5,
    "test_coherences": (0.08, 0.37),
    "point_coherences": (),
}
MOVED = 0.05  # of belief


def at_coherence(key: str, coherence: float) -> Callable[[Run], float]:
    return lambda run: run.metrics[key][run.metrics["coherences"].index(coherence)]


def _learned_by_step_1500(run: Run) -> float:
    reward = recent_reward(run.trials[run.trials["phase"] == "train"], run.parameters["reward"]["sample"])
    final = reward[reward.index > reward.index[-1] / 2].mean()
    return (reward.loc[1250:1750].mean() - reward.min()) / (final - reward.min())


def _depth_of_the_u(run: Run) -> float:
    maps = maps_of(run)
    return maps.value([0, 1]).min() - maps.value(BELIEFS[30:71]).max()


def _least_sampling(run: Run) -> float:
    return maps_of(run).policy(BELIEFS[20:81])[:, 0].min()


def _least_choosing(run: Run) -> float:
    policy = maps_of(run).policy([1, 0])
    return min(policy[0, 1], policy[1, 2])


def _best_below_full_coherence(run: Run) -> float:
    return max(run.metrics[ACCURACY][:-1])


def _slowest_speed_up(run: Run) -> float:
    steps = np.array([at_coherence(STEPS, each)(run) for each in (0.04, 0.08, 0.2, 0.37)])
    return (steps[:-1] / steps[1:]).min()


def _span(key: str, index: int) -> Callable[[Run], float]:
    return lambda run: run.metrics[f"point_span_{key}"][index]


def points_moved(run: Run) -> int:
    """At the highest of `point_coherences`."""
    stored = run.traces.under(POINTS)
    return int((np.abs(stored["learned"][-1, 0] - stored["start"][0]) > MOVED).sum())


def known_coherence(lab: Lab) -> Iterator[Claim]:
    runs = lab.levels("known-coherence")
    shown = runs.rate[0]
    lab.picture(
        shown,
        "value_policy",
        "rao-value-policy",
        "Figs 5 and 6: value and policy, before and after learning.",
    )
    lab.picture(
        shown, "behaviour", "rao-behaviour", "Figs 7 and 8: choices and reaction times, beside the monkeys."
    )
    lab.picture(shown, "lip", "rao-lip", "Fig 9: beliefs in single trials, beside LIP.")
    lab.picture(
        shown, "belief_points", "rao-belief-points", "Fig 10: belief points, learned from a random start."
    )
    weak, scattered = (lab.runs("known-coherence", each) for each in (WEAK, SCATTERED))
    at_8, steps_2, steps_37 = (
        at_coherence(ACCURACY, 0.08),
        at_coherence(STEPS, 0.02),
        at_coherence(STEPS, 0.37),
    )
    monkeys = compare_with_monkeys(shown).metrics["threshold_recorded"]

    yield Claim(
        "paper",
        "4",
        "Most learning is done in 1,500 steps: share of the rise in reward",
        "Most of it",
        above(0.75),
        runs(_learned_by_step_1500),
    )
    yield Claim(
        "paper",
        "5",
        "Value is U-shaped: its lower end less its highest value between beliefs .3 and .7",
        "U-shaped",
        above(0),
        runs(_depth_of_the_u),
        digits=1,
    )
    yield Claim(
        "paper",
        "6",
        "The least probability of sampling between beliefs .2 and .8",
        "High",
        above(0.9),
        runs(_least_sampling),
    )
    yield Claim(
        "paper",
        "6",
        "The probability of the right choice at certainty",
        "High",
        above(0.9),
        runs(_least_choosing),
    )
    yield Claim(
        "paper",
        "7",
        "Accuracy at 8% coherence",
        "Above 0.90",
        above(0.9),
        runs(at_8),
        "About 550 trials a seed, so each value has a standard error of 0.013.",
        digits=3,
    )
    yield Claim(
        "paper",
        "7",
        "Accuracy at 100% coherence",
        "1",
        above(0.995),
        runs(at_coherence(ACCURACY, 1.0)),
        digits=3,
    )
    yield Claim(
        "paper",
        "7",
        "The best accuracy at any lower coherence",
        "Below 1",
        below(1),
        runs(_best_below_full_coherence),
        digits=3,
    )
    yield Claim(
        "paper",
        "7",
        "Weibull threshold",
        "4.3%",
        near(4.3, 0.25),
        runs("threshold", scale=100),
        "With the coherence known, one bound on belief gives nearly one accuracy at every coherence: at 2% it is "
        f"{np.median(measure(runs.rate, at_coherence(ACCURACY, 0.02))):.2f}. The paper's monkey has 6.8%, and both, "
        f"pooled by us, {100 * monkeys:.1f}%. A limit on samples gives the paper's: see `variant=paper` below.",
        digits=1,
        unit="%",
    )
    yield Claim("paper", "8", "Steps at 37% coherence", "Under 10", below(10), runs(steps_37), digits=1)
    yield Claim(
        "paper",
        "8",
        "Steps at 2% coherence",
        "About 680",
        near(680, 0.25),
        runs(steps_2),
        "The time to reach a belief near 0.9. A limit on samples gives the paper's: see `variant=paper` below.",
        digits=0,
    )
    yield Claim(
        "paper",
        "8",
        "The same, trained from 2% up, rate level",
        "About 680",
        near(680, 0.25),
        measure(weak, steps_2),
        f"Long trials lower the bound, and accuracy at 8% falls to {spread(measure(weak, at_8))}.",
        digits=0,
    )
    yield Claim(
        "paper",
        "9",
        "Belief rises faster with coherence: the least ratio of steps between neighbours of 4, 8, 20 and 37%",
        "Faster",
        above(1),
        runs(_slowest_speed_up),
        digits=1,
    )
    yield Claim(
        "paper", "9", "Belief at the choice", "About 0.9", within(0.9, 0.05), runs("belief_at_choice")
    )
    yield Claim(
        "paper",
        "10B",
        "At 30% coherence the belief points spread out: the growth of their span",
        "Wider",
        above(MOVED),
        runs(_span("learned", 0), less=_span("start", 0)),
    )
    yield Claim(
        "paper",
        "10D",
        f"At 95% coherence few points move: those that move by over {MOVED}",
        "2",
        within(2, 1),
        runs(points_moved),
        digits=0,
    )
    yield Claim(
        "paper",
        "10D",
        "They reach the extremes: the points' span afterwards",
        "Near 1",
        above(0.8),
        runs(_span("learned", 1)),
        "They have not converged in 6,000 trials: see `variant=paper` below.",
    )
    similar = "Belief points that start anywhere give similar results, rate level"
    yield Claim(
        "paper",
        "Text",
        f"{similar}: accuracy at 8%",
        "Similar",
        at_least(0.87),
        measure(scattered, at_8),
        digits=3,
    )
    yield Claim(
        "paper",
        "Text",
        f"{similar}: steps at 37%",
        "Similar",
        below(12),
        measure(scattered, steps_37),
        digits=1,
    )


def _least_cue_effect(run: Run) -> float:
    return cue_effect(restore_table(run.traces, f"{REWARDS}/responses")).min()


def _saturation(responses: pd.DataFrame) -> float:
    uncued = responses[~responses["cued"]].set_index("size")["evoked"]
    return uncued[20] / uncued[5]


def at_last_panel(event: str) -> Callable[[Run], float]:
    return lambda run: run.metrics[f"rpe_at_{event}_by_time"][-1]


def conditioning(lab: Lab) -> Iterator[Claim]:
    runs = lab.levels("conditioning")
    lab.picture(
        runs.rate[0],
        "transfer",
        "rao-conditioning",
        "Fig 11: the error moves from the reward to the cue.",
    )
    lab.picture(
        runs.spiking[0],
        "reward_sizes",
        "rao-eshel",
        "Spiking dopamine neurons beside those of Eshel et al. 2016.",
    )
    recorded = eshel.SUMMARY.tables()["responses"]
    saturation = _saturation(recorded)

    late = "Too soon for the paper's learning rate. It holds if t counts trials: see `variant=paper` below."
    for when, event, paper, what, note in (
        ("In the first rewarded trials", "cue", 0, "rpe_at_cue_before", ""),
        ("In the first rewarded trials", "reward", 20, "rpe_at_reward_before", ""),
        (
            "After 6,000 trials",
            "cue",
            20,
            "rpe_at_cue_after",
            "The one sample costs 1, so it can reach 19 at most.",
        ),
        ("After 6,000 trials", "reward", 0, "rpe_at_reward_after", ""),
        ("By time step 6,500", "cue", 20, at_last_panel("cue"), late),
        ("By time step 6,500", "reward", 0, at_last_panel("reward"), late),
    ):
        yield Claim(
            "paper",
            "11",
            f"{when}: the error at the {event}",
            f"About {paper}",
            within(paper, 5),
            runs(what),
            note,
            digits=1,
        )
    yield Claim(
        "recording",
        "",
        "A cue lowers the response to every size of reward: the least effect",
        f"Eshel 2016: {cue_effect(recorded).min():.1f} spikes/s",
        above(0),
        runs(_least_cue_effect),
        "The model's baseline and error scale are round numbers near the recording's.",
        digits=1,
        unit="spikes/s",
    )
    yield Claim(
        "recording",
        "",
        "Responses to 14 kinds of reward: correlation",
        "Eshel 2016, 40 neurons",
        above(0.9),
        runs("eshel_correlation"),
    )
    yield Claim(
        "recording",
        "",
        "Responses to cued rewards: R²",
        "The same neurons",
        above(0.8),
        runs("eshel_cued_r2"),
        "A gain and an offset are fitted to the uncued rewards.",
    )
    yield Claim(
        "recording",
        "",
        "The response saturates: uncued 20 µl over 5 µl",
        f"Eshel 2016: {saturation:.1f}",
        near(round(saturation, 1), 0.25),
        runs(lambda run: _saturation(restore_table(run.traces, f"{REWARDS}/responses"))),
        "The TD error is linear in reward. `variable_reward.utility_power` bends it.",
        digits=1,
    )


STUDIES = (
    Study("rao-known-coherence", "rao2010", known_coherence),
    Study("rao-conditioning", "rao2010", conditioning),
)
