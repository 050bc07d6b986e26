"""Rao 2010, Examples II and III and the prediction for more directions: Figs 13-19 and the conclusions."""

from collections.abc import Callable, Iterator
from operator import gt, lt

import numpy as np

from protocols.papers.rao2010.choice_report import REFERENCE
from protocols.papers.rao2010.maps import BELIEFS
from protocols.papers.rao2010.mice import compare_with_mice
from protocols.papers.rao2010.scores import choices, onset_errors
from protocols.papers.rao2010.sections import ticks_of
from protocols.reproduction.rao_levels import Levels, maps_of
from protocols.reproduction.study import Claim, Lab, Study, verdict
from protocols.runs.record import Run

PAPER = "Rao 2010: unknown coherence, deadlines and more directions"
HARD, EASY = 0.08, 0.6
Reading = Callable[[Run], float]


def _onset(coherence: float, first: int, last: int) -> Reading:
    def mean_error(run: Run) -> float:
        errors = onset_errors(ticks_of(run).query(f"coherence == {coherence}"))
        return errors.fillna(0).loc[:, first:last].mean(axis=None)

    return mean_error


def _believed_easy(coherence: float) -> Reading:
    return lambda run: choices(ticks_of(run)).query(f"coherence == {coherence}")["easy_belief"].mean()


def _choosing_when_unsure_of_coherence(run: Run) -> float:
    return 1 - maps_of(run).policy(BELIEFS, 0.5)[:, 0].min()


def _against_mice(key: str) -> Reading:
    return lambda run: compare_with_mice(run).metrics[key]


def unknown_coherence(lab: Lab) -> Iterator[Claim]:
    runs = Levels.both(lab, "unknown-coherence")
    for section, caption in {
        "value": "Fig 13: value over the beliefs in direction and in coherence.",
        "policy": "Fig 14: the policy over both beliefs.",
        "dopamine": "Figs 16 and 17: dopamine at motion onset and at feedback.",
        "difficulty": "Dopamine over difficulty and outcome, beside mice on a contrast task (Lak et al. 2020).",
    }.items():
        lab.picture(runs.runs["Rate"][0], section, f"rao-unknown-{section}", caption)

    yield Claim(
        "13",
        "Value is U-shaped in direction: at certainty; at one half (trial believed easy)",
        "Higher at certainty",
        *runs.result(gt, "value_certain_easy", "value_uncertain_easy", digits=0),
    )
    yield Claim(
        "13",
        "Value of a trial believed easy; hard",
        "Higher if easy",
        *runs.result(gt, "value_uncertain_easy", "value_uncertain_hard", digits=0),
    )
    yield Claim(
        "14",
        "The bound hardly depends on coherence: believed easy; hard (held to within 0.1)",
        "About equal",
        *runs.result(lambda easy, hard: abs(easy - hard) < 0.1, "bound_easy", "bound_hard"),
    )
    yield Claim(
        "14",
        "Unsure of the coherence, it samples: highest probability of choosing (held to under 0.25)",
        "Near 0",
        *runs.result(lambda chance: chance < 0.25, _choosing_when_unsure_of_coherence),
    )
    yield Claim(
        "15",
        "Coherence is inferred: belief in easy at the choice, on easy trials; on hard ones",
        "High; low",
        *runs.result(lambda easy, hard: easy > 0.5 > hard, _believed_easy(EASY), _believed_easy(HARD)),
    )
    yield Claim(
        "16A",
        "TD error on easy correct trials: samples 1-3; samples 21-30",
        "Positive; falls to 0",
        *runs.result(
            lambda early, late: early > 0 and abs(late) < early / 4,
            _onset(EASY, 1, 3),
            _onset(EASY, 21, 30),
            digits=1,
        ),
        "A trial that has chosen counts as 0. Among those still sampling, the error stays positive.",
    )
    yield Claim(
        "16B",
        "TD error on hard correct trials: sample 1; samples 3-10",
        "Positive; negative",
        *runs.result(
            lambda first, later: first > 0 > later, _onset(HARD, 1, 1), _onset(HARD, 3, 10), digits=1
        ),
    )
    yield Claim(
        "17A",
        "TD error at a reward: easy; hard",
        "Larger if hard",
        *runs.result(lt, "rpe_outcome_easy_rewarded", "rpe_outcome_hard_rewarded", digits=0),
    )
    yield Claim(
        "17C",
        "TD error at an error: easy; hard",
        "Negative, slightly more so if easy",
        *runs.result(
            lambda easy, hard: easy < hard < 0, "rpe_outcome_easy_error", "rpe_outcome_hard_error", digits=0
        ),
    )
    clear = _against_mice("lak_effects_clear")(runs.runs["Rate"][0])
    matched = _against_mice("lak_effects_matched")
    slopes = [_against_mice(f"{event}_slope_rewarded") for event in ("stimulus", "outcome")]
    yield Claim(
        "Beyond",
        "On rewarded trials, slope of dopamine over stimulus strength: at the stimulus; at the outcome",
        "Lak 2020: positive; negative",
        *runs.result(lambda stimulus, outcome: stimulus > 0 > outcome, *slopes, digits=0),
        "The mice judged contrast, not dots, so only directions are compared.",
    )
    yield Claim(
        "Beyond",
        "Clear effects of difficulty and outcome in the mice that the model shows too",
        f"Lak 2020: {clear}",
        runs.show(matched, digits=0),
        verdict(
            effect < matched(run)
            for each in runs.runs.values()
            for run in each
            for effect in range(int(clear))
        ),
        "An effect counts beyond two standard errors. The model makes few errors on easy trials, so the effects at the "
        "stimulus that involve errors are noisy.",
    )


def _third(index: int) -> Reading:
    return lambda run: run.metrics["belief_at_choice_by_third"][index]


def deadline(lab: Lab) -> Iterator[Claim]:
    runs = Levels.both(lab, "deadline")
    lab.picture(
        runs.runs["Rate"][0], "value", "rao-deadline-value", "Fig 18: value over time under a deadline."
    )
    lab.picture(
        runs.runs["Rate"][0], "policy", "rao-deadline-policy", "Fig 19: the policy and its bound over time."
    )
    timeless = Levels.rate(lab, "deadline", {"time_cells.cells": 1})
    longer = Levels.rate(lab, "deadline", {"train_trials": 60_000})

    yield Claim(
        "18",
        "Value falls with time: step 1; step 19",
        "Lower late",
        *runs.result(gt, "value_early", "value_late", digits=1),
    )
    yield Claim(
        "19",
        "The policy's bound falls, for a trial believed hard: step 1; step 19",
        "Lower late",
        *runs.result(gt, "bound_early", "bound_late"),
    )
    yield Claim(
        "19",
        "That bound ends near one half (held to under 0.55)",
        "Near 0.5",
        *runs.result(lambda late: late < 0.55, "bound_late"),
        f"After ten times the training, at steps 1 and 19: {longer.show('bound_early', 'bound_late')}.",
    )
    yield Claim(
        "19",
        "Belief at the choice falls: first third of the time; last third",
        "Lower late",
        *runs.result(gt, _third(0), _third(2)),
        "This alone does not show that time is used. With all time cells but the first removed: "
        f"{timeless.show(_third(0), _third(2))}.",
    )
    yield Claim(
        "19",
        "Deadlines missed, against the project's target",
        "Under 2%",
        *runs.result(lambda missed: missed < 0.02, "missed_share", unit="%"),
        f"With all time cells but the first removed: {timeless.show('missed_share', unit='%')}.",
    )


def _with_two(key: str) -> Reading:
    return lambda run: run.metrics[REFERENCE][key]


def multiple_choice(lab: Lab) -> Iterator[Claim]:
    runs = Levels.both(lab, "multiple-choice")
    lab.picture(runs.runs["Rate"][0], "directions", "rao-multiple-choice", "Two directions against four.")
    single = Levels.rate(lab, "multiple-choice", {"observations": "single"})
    steps = _with_two("steps_correct"), "steps_correct"

    yield Claim(
        "Conclusions",
        "Belief before the dots: 2 directions; 4",
        "0.5; near 0.25",
        *runs.result(
            lambda *starts: np.allclose(starts, (0.5, 0.25), atol=0.02),
            _with_two("start_belief"),
            "start_belief",
        ),
        "This follows from the prior, and is not learned.",
    )
    yield Claim(
        "Conclusions",
        "Rise from the start to the choice: 2 directions; 4",
        "Larger with 4",
        *runs.result(lt, _with_two("rise"), "rise"),
    )
    yield Claim(
        "Conclusions",
        "Rise a sample at 10% coherence, 4 directions over 2 (held to within a quarter)",
        "The same",
        *runs.result(
            lambda ratio: abs(ratio - 1) < 0.25, lambda run: run.metrics["ramp"] / _with_two("ramp")(run)
        ),
    )
    yield Claim(
        "Conclusions",
        "Steps in correct trials: 2 directions; 4",
        "More with 4",
        *runs.result(lt, *steps, digits=1),
        "With one binary detector for each direction.",
    )
    yield Claim(
        "Conclusions",
        "The same, if each sample names one direction",
        "More with 4",
        *single.result(lt, *steps, digits=1),
        "Such a sample tells more when there are more directions. The paper gives no observation model beyond two.",
    )


STUDIES = (
    Study("rao-unknown-coherence", PAPER, unknown_coherence),
    Study("rao-deadline", PAPER, deadline),
    Study("rao-multiple-choice", PAPER, multiple_choice),
)
