"""Rao 2010, Examples II and III and the prediction for more directions: Figs 13-19 and the conclusions."""

from collections.abc import Callable, Iterator

from protocols.papers.rao2010.choice_report import REFERENCE
from protocols.papers.rao2010.maps import BELIEFS, maps_of
from protocols.papers.rao2010.mice import compare_with_mice
from protocols.papers.rao2010.scores import choices, onset_errors
from protocols.papers.rao2010.sections import ticks_of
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
    runs = lab.levels("unknown-coherence")
    for section, caption in {
        "value": "Fig 13: value over the beliefs in direction and in coherence.",
        "policy": "Fig 14: the policy over both beliefs.",
        "dopamine": "Figs 16 and 17: dopamine at motion onset and at feedback.",
        "difficulty": "Dopamine over difficulty and outcome, beside mice on a contrast task (Lak et al. 2020).",
    }.items():
        lab.picture(runs.rate[0], section, f"rao-unknown-{section}", caption)

    yield Claim(
        "paper",
        "13",
        "Value is U-shaped in direction: at certainty less at one half, for a trial believed easy",
        "U-shaped",
        above(0),
        runs("value_certain_easy", less="value_uncertain_easy"),
        digits=0,
    )
    yield Claim(
        "paper",
        "13",
        "The value of a trial believed easy, less that of one believed hard",
        "Higher if easy",
        above(0),
        runs("value_uncertain_easy", less="value_uncertain_hard"),
        digits=0,
    )
    yield Claim(
        "paper",
        "14",
        "The bound hardly depends on coherence: believed easy less believed hard",
        "About equal",
        within(0, 0.1),
        runs("bound_easy", less="bound_hard"),
    )
    yield Claim(
        "paper",
        "14",
        "Unsure of the coherence, it samples: the highest probability of choosing",
        "Near 0",
        below(0.25),
        runs(_choosing_when_unsure_of_coherence),
    )
    yield Claim(
        "paper",
        "15",
        "Belief in easy at the choice, on easy trials",
        "High",
        above(0.5),
        runs(_believed_easy(EASY)),
    )
    yield Claim(
        "paper",
        "15",
        "Belief in easy at the choice, on hard trials",
        "Low",
        below(0.5),
        runs(_believed_easy(HARD)),
    )
    early, late = _onset(EASY, 1, 3), _onset(EASY, 21, 30)
    yield Claim(
        "paper",
        "16A",
        "TD error on easy correct trials, in samples 1-3",
        "Positive",
        above(0),
        runs(early),
        digits=1,
    )
    yield Claim(
        "paper",
        "16A",
        "The same in samples 21-30, as a share of that",
        "Falls to 0",
        within(0, 0.25),
        runs(lambda run: late(run) / early(run)),
        "A trial that has chosen counts as 0. Among those still sampling, the error stays positive.",
    )
    yield Claim(
        "paper",
        "16B",
        "TD error on hard correct trials, in sample 1",
        "Positive",
        above(0),
        runs(_onset(HARD, 1, 1)),
        digits=1,
    )
    yield Claim(
        "paper", "16B", "The same in samples 3-10", "Negative", below(0), runs(_onset(HARD, 3, 10)), digits=1
    )
    yield Claim(
        "paper",
        "17A",
        "TD error at a reward: hard less easy",
        "Larger if hard",
        above(0),
        runs("rpe_outcome_hard_rewarded", less="rpe_outcome_easy_rewarded"),
        digits=0,
    )
    yield Claim(
        "paper",
        "17C",
        "TD error at an error, on hard trials",
        "Negative",
        below(0),
        runs("rpe_outcome_hard_error"),
        digits=0,
    )
    yield Claim(
        "paper",
        "17C",
        "TD error at an error: easy less hard",
        "Slightly lower if easy",
        below(0),
        runs("rpe_outcome_easy_error", less="rpe_outcome_hard_error"),
        digits=0,
    )
    for event, sign, criterion in (("stimulus", "positive", above(0)), ("outcome", "negative", below(0))):
        yield Claim(
            "recording",
            "",
            f"On rewarded trials, the slope of dopamine at the {event} over stimulus strength",
            f"Lak 2020: {sign}",
            criterion,
            runs(_against_mice(f"{event}_slope_rewarded")),
            "The mice judged contrast, not dots, so only directions are compared.",
            digits=0,
        )
    clear = _against_mice("lak_effects_clear")(runs.rate[0])
    yield Claim(
        "recording",
        "",
        "Clear effects of difficulty and outcome in the mice that the model shows too",
        f"Lak 2020: {clear}",
        at_least(clear),
        runs(_against_mice("lak_effects_matched")),
        "An effect counts beyond two standard errors. The model makes few errors on easy trials, so the effects at the "
        "stimulus that involve errors are noisy.",
        digits=0,
    )


def _third(index: int) -> Reading:
    return lambda run: run.metrics["belief_at_choice_by_third"][index]


def deadline(lab: Lab) -> Iterator[Claim]:
    runs = lab.levels("deadline")
    lab.picture(runs.rate[0], "value", "rao-deadline-value", "Fig 18: value over time under a deadline.")
    lab.picture(runs.rate[0], "policy", "rao-deadline-policy", "Fig 19: the policy and its bound over time.")
    timeless = lab.runs("deadline", {"time_cells.cells": 1})
    longer = lab.runs("deadline", {"train_trials": 60_000})

    yield Claim(
        "paper",
        "18",
        "Value falls with time: step 1 less step 19",
        "Falls",
        above(0),
        runs("value_early", less="value_late"),
        digits=1,
    )
    yield Claim(
        "paper",
        "19",
        "The bound falls, for a trial believed hard: step 1 less step 19",
        "Falls",
        above(0),
        runs("bound_early", less="bound_late"),
    )
    yield Claim(
        "paper",
        "19",
        "That bound at step 19",
        "Near 0.5",
        below(0.55),
        runs("bound_late"),
        "The paper's time cells take too small a part in learning: see below. "
        f"After ten times the training, at the rate level: {spread(measure(longer, 'bound_late'))}.",
    )
    without = "With all time cells but the first removed, at the rate level"
    yield Claim(
        "paper",
        "19",
        "Belief at the choice falls: the first third of the time less the last",
        "Falls",
        above(0),
        runs(_third(0), less=_third(2)),
        f"This does not show that time is used. {without}: "
        f"{spread(measure(timeless, _third(0)) - measure(timeless, _third(2)))}.",
    )
    yield Claim(
        "check",
        "",
        "Deadlines missed in `deadline`",
        "The paper gives no share",
        below(2),
        runs("missed_share", scale=100),
        f"{without}: {spread(100 * measure(timeless, 'missed_share'), unit='%')}.",
        unit="%",
    )


def _with_two(key: str) -> Reading:
    return lambda run: run.metrics[REFERENCE][key]


def multiple_choice(lab: Lab) -> Iterator[Claim]:
    runs = lab.levels("multiple-choice")
    lab.picture(runs.rate[0], "directions", "rao-multiple-choice", "Two directions against four.")
    single = lab.runs("multiple-choice", {"observations": "single"})
    steps = "steps_correct"

    yield Claim(
        "paper",
        "Conclusions",
        "Belief before the dots, with 4 directions",
        "Near 0.25, against 0.5 with 2",
        within(0.25, 0.02),
        runs("start_belief"),
        "This follows from the prior, and is not learned.",
    )
    yield Claim(
        "paper",
        "Conclusions",
        "The rise from the start to the choice: 4 directions less 2",
        "Larger with 4",
        above(0),
        runs("rise", less=_with_two("rise")),
    )
    yield Claim(
        "paper",
        "Conclusions",
        "The rise a sample at 10% coherence: 4 directions over 2",
        "The same",
        near(1, 0.25),
        runs(lambda run: run.metrics["ramp"] / _with_two("ramp")(run)),
    )
    yield Claim(
        "paper",
        "Conclusions",
        "Steps in correct trials: 4 directions less 2",
        "More with 4",
        above(0),
        runs(steps, less=_with_two(steps)),
        "With one binary detector for each direction.",
        digits=1,
    )
    yield Claim(
        "paper",
        "Conclusions",
        "The same, if each sample names one direction, rate level",
        "More with 4",
        above(0),
        measure(single, steps) - measure(single, _with_two(steps)),
        "Such a sample tells more when there are more directions. The paper gives no observation model beyond two.",
        digits=1,
    )


STUDIES = (
    Study("rao-unknown-coherence", "rao2010", unknown_coherence),
    Study("rao-deadline", "rao2010", deadline),
    Study("rao-multiple-choice", "rao2010", multiple_choice),
)
