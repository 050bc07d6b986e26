"""Rao 2010, Example I and its conditioning task: Figs 4-11."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from protocols.analysis.reward_size import cue_effect
from protocols.papers.rao2010.belief_points import FOLDER as POINTS
from protocols.papers.rao2010.maps import BELIEFS
from protocols.papers.rao2010.monkeys import compare_with_monkeys
from protocols.papers.rao2010.scores import recent_reward, restore_table
from protocols.papers.rao2010.variable_reward import FOLDER as REWARDS
from protocols.recordings import eshel
from protocols.reproduction.rao_levels import Levels, at_coherence, maps_of
from protocols.reproduction.study import Claim, Lab, Study, Verdict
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


def _points_moved(run: Run) -> int:
    stored = run.traces.under(POINTS)
    return int((np.abs(stored["learned"][1, 0] - stored["start"][0]) > MOVED).sum())


def known_coherence(lab: Lab) -> Iterator[Claim]:
    runs = Levels.both(lab, "known-coherence")
    shown = runs.runs["Rate"][0]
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
    weak, scattered = (Levels.rate(lab, "known-coherence", each) for each in (WEAK, SCATTERED))
    at_8, steps_2, steps_37 = (
        at_coherence(ACCURACY, 0.08),
        at_coherence(STEPS, 0.02),
        at_coherence(STEPS, 0.37),
    )
    monkeys = compare_with_monkeys(shown).metrics["threshold_recorded"]

    yield Claim(
        "4",
        "Most learning is done in 1,500 steps: share of the rise in reward",
        "Most of it",
        *runs.result(lambda share: share > 0.75, _learned_by_step_1500),
    )
    yield Claim(
        "5",
        "Value is U-shaped: the lower end less the highest value between beliefs .3 and .7",
        "Above 0",
        *runs.result(lambda depth: depth > 0, _depth_of_the_u, digits=1),
    )
    yield Claim(
        "6",
        "Least probability of sampling between beliefs .2 and .8; of the right choice at certainty",
        "Both high",
        *runs.result(lambda *both: min(both) > 0.9, _least_sampling, _least_choosing),
    )
    yield Claim(
        "7",
        "Accuracy at 8% coherence, against the project's target",
        "At least 0.87",
        *runs.result(lambda at: at >= 0.87, at_8, digits=3),
    )
    yield Claim(
        "7",
        "Accuracy at 8% coherence, against the paper",
        "Above 0.90",
        *runs.result(lambda at: at > 0.9, at_8, digits=3),
        "About 550 trials a seed, so each value has a standard error of 0.013.",
    )
    yield Claim(
        "7",
        "Accuracy is perfect only at 100% coherence: accuracy there; best accuracy elsewhere",
        "1; below 1",
        *runs.result(
            lambda full, rest: full > 0.995 and rest < 1,
            at_coherence(ACCURACY, 1.0),
            _best_below_full_coherence,
            digits=3,
        ),
    )
    yield Claim(
        "7",
        "Weibull threshold (held to within a quarter)",
        f"4.3% (one monkey 6.8%; both, pooled by us, {100 * monkeys:.1f}%)",
        *runs.result(lambda threshold: abs(threshold / 0.043 - 1) < 0.25, "threshold", digits=1, unit="%"),
        "With the coherence known, one bound on belief gives nearly one accuracy at every coherence, so the curve is "
        f"almost flat. Accuracy at 2%: {runs.show(at_coherence(ACCURACY, 0.02))}.",
    )
    yield Claim(
        "8",
        "Steps at 37% coherence",
        "Under 10 (the project's target: under 12)",
        *runs.result(lambda steps: steps < 10, steps_37, digits=1),
    )
    yield Claim(
        "8",
        "Steps at 2% coherence (held to within a quarter)",
        "About 680",
        *runs.result(lambda steps: abs(steps / 680 - 1) < 0.25, steps_2, digits=0),
        "The paper does not give its training coherences; ours are 10%, 20%, ... 100%.",
    )
    yield Claim(
        "7, 8",
        "Trained from 2% up instead: steps at 2%; accuracy at 8% (%)",
        "About 680; above 90",
        *weak.result(
            lambda steps, at: abs(steps / 680 - 1) < 0.25 and at > 90,
            steps_2,
            lambda run: 100 * at_8(run),
            digits=0,
        ),
        "Long trials lower the bound, which shortens weak trials and costs accuracy.",
    )
    yield Claim(
        "9",
        "Belief rises faster with coherence: least ratio of steps between neighbours of 4, 8, 20 and 37%",
        "Above 1",
        *runs.result(lambda ratio: ratio > 1, _slowest_speed_up, digits=1),
    )
    yield Claim(
        "9",
        "Belief at the choice",
        "About 0.9",
        *runs.result(lambda belief: abs(belief - 0.9) < 0.05, "belief_at_choice"),
    )
    yield Claim(
        "10B",
        "At 30% coherence the belief points spread out: their span before; after",
        "Wider after",
        *runs.result(lambda before, after: after > before + MOVED, _span("start", 0), _span("learned", 0)),
    )
    yield Claim(
        "10D",
        "At 95% two points move to the extremes: points that move by over .05; span after",
        "2; near 1",
        runs.show(_points_moved, _span("learned", 1)),
        _in_two_respects(
            runs.judge(lambda moved: 1 <= moved <= 3, _points_moved),
            runs.judge(lambda span: span > 0.8, _span("learned", 1)),
        ),
        "Held to 1 to 3 points and a span above 0.8. The paper does not give its random start or its training time.",
    )
    yield Claim(
        "Text",
        "Belief points that start anywhere give similar results: accuracy at 8%; steps at 37%",
        "At least 0.87; under 12",
        *scattered.result(lambda at, steps: at >= 0.87 and steps < 12, at_8, steps_37),
        "The paper says only that the results are similar; these are the project's targets.",
    )


def _in_two_respects(first: Verdict, second: Verdict) -> Verdict:
    return first if first == second else "partly"


def _least_cue_effect(run: Run) -> float:
    return cue_effect(restore_table(run.traces, f"{REWARDS}/responses")).min()


def _saturation(responses: pd.DataFrame) -> float:
    uncued = responses[~responses["cued"]].set_index("size")["evoked"]
    return uncued[20] / uncued[5]


def _at_step_6500(event: str) -> Callable[[Run], float]:
    return lambda run: run.metrics[f"rpe_at_{event}_by_time"][-1]


def conditioning(lab: Lab) -> Iterator[Claim]:
    runs = Levels.both(lab, "conditioning")
    lab.picture(
        runs.runs["Rate"][0],
        "transfer",
        "rao-conditioning",
        "Fig 11: the error moves from the reward to the cue.",
    )
    lab.picture(
        runs.runs["Spiking"][0],
        "reward_sizes",
        "rao-eshel",
        "Spiking dopamine neurons beside those of Eshel et al. 2016.",
    )
    recorded = eshel.SUMMARY.tables()["responses"]
    saturation = _saturation(recorded)

    yield Claim(
        "11",
        "In the first rewarded trials, the error at the cue; at the reward (held to within 5)",
        "0; 20",
        *runs.result(
            lambda cue, reward: abs(cue) < 5 and abs(reward - 20) < 5,
            "rpe_at_cue_before",
            "rpe_at_reward_before",
            digits=1,
        ),
    )
    yield Claim(
        "11",
        "After 6,000 trials, the error at the cue; at the reward (held to within 5)",
        "20; about 0",
        *runs.result(
            lambda cue, reward: abs(cue - 20) < 5 and abs(reward) < 5,
            "rpe_at_cue_after",
            "rpe_at_reward_after",
            digits=1,
        ),
        "The one sample costs 1, so the cue can reach 19 at most.",
    )
    yield Claim(
        "11",
        "The move is complete by time step 6,500: the error at the cue; at the reward",
        "20; about 0",
        *runs.result(
            lambda cue, reward: abs(cue - 20) < 5 and abs(reward) < 5,
            _at_step_6500("cue"),
            _at_step_6500("reward"),
            digits=1,
        ),
        "A trial is two steps, so this is about half of the training.",
    )
    yield Claim(
        "Beyond",
        "A cue lowers the response to every reward size (spikes/s): mean; least",
        f"Eshel 2016: {cue_effect(recorded).mean():.1f}; {cue_effect(recorded).min():.1f}",
        *runs.result(lambda _, least: least > 0, "cue_effect", _least_cue_effect, digits=1),
        "The model's baseline and error scale are round numbers near the recording's.",
    )
    yield Claim(
        "Beyond",
        "Responses to 14 kinds of reward: correlation; R² on cued ones, gain and offset fitted to uncued ones",
        "Eshel 2016, 40 neurons; held to 0.9; 0.8",
        *runs.result(
            lambda correlation, r2: correlation > 0.9 and r2 > 0.8, "eshel_correlation", "eshel_cued_r2"
        ),
    )
    yield Claim(
        "Beyond",
        "The response saturates: uncued 20 µl over 5 µl (held to within a quarter)",
        f"Eshel 2016: {saturation:.1f}",
        *runs.result(
            lambda ratio: abs(ratio / saturation - 1) < 0.25,
            lambda run: _saturation(restore_table(run.traces, f"{REWARDS}/responses")),
            digits=1,
        ),
        "The TD error is linear in reward. `variable_reward.utility_power` bends it.",
    )


STUDIES = (
    Study("rao-known-coherence", "Rao 2010: known coherence and conditioning", known_coherence),
    Study("rao-conditioning", "Rao 2010: known coherence and conditioning", conditioning),
)
