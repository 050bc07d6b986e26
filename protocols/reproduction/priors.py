"""Blocks of unequal priors, and payoffs for speed or accuracy."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from protocols.analysis.behaviour import rmse
from protocols.papers.whole_loop.block_report import bound_for, deciding_ticks
from protocols.papers.whole_loop.block_scores import BlockResult, block_results
from protocols.papers.whole_loop.loop import DotsSettings
from protocols.reproduction.claims import Claim, Criterion, above, at_least, at_most, below, spread, within
from protocols.reproduction.study import Lab, Levels, Study, measure
from protocols.runs.record import Run
from protocols.runs.settings import resolve

BLOCKS = {"blocks.priors": (0.5, 0.8, 0.5), "blocks.sample": (-1, -1, -4)}
NEUTRAL, PRIOR, SPEED = range(3)
NAMES = ("the neutral block", "the block with a prior of 0.8", "the speed block, where a sample costs 4")
# A pool's count is the same Poisson count without its explicit neurons, and takes less time.
POOLED = {f"{name}.explicit": 0 for name in ("lip", "time_cells", "striatum", "pallidum.gpi", "pallidum.stn")}
EARLY, SOON, LATE = 5, 12, 40  # steps
NOTICEABLE = 0.02  # of belief


def _block(run: Run, kind: int) -> BlockResult:
    return block_results(resolve(DotsSettings, run.parameters), run.test_trials)[kind]


def _trials(run: Run, kind: int) -> pd.DataFrame:
    return run.test_trials[run.test_trials["block_kind"] == kind]


def _change(
    runs: Levels, kind: int, what: Callable[[Run, int], float], scale: float = 1
) -> dict[str, np.ndarray]:
    """A measure in one kind of block, less the same in the neutral one."""
    return runs(lambda run: what(run, kind), lambda run: what(run, NEUTRAL), scale)


def _curve_errors(run: Run) -> tuple[float, float]:
    """Of the choices and of the correct decision times (ms), over all blocks, directions and coherences."""
    found, exact = [], []
    for kind in (NEUTRAL, PRIOR, SPEED):
        block = _block(run, kind)
        trials = block.trials.dropna(subset="choice")
        trials = trials.assign(
            first=trials["choice"] == 0, steps=trials["steps"].where(trials["correct"] == 1)
        )
        found.append(trials.groupby(["direction", "coherence"])[["first", "steps"]].mean())
        exact.append(block.optimal_curves())
    first, steps = (rmse(pd.concat(found)[name], pd.concat(exact)[name]) for name in ("first", "steps"))
    return first, 1000 * run.parameters["step"] * steps


def _beside_the_optimum(runs: Levels) -> Iterator[Claim]:
    for kind, name in enumerate(NAMES):
        key, first = f"blocks.{kind}", runs.rate[0].metrics["blocks"][str(kind)]
        earned = runs(f"{key}.optimality")
        yield Claim(
            "check",
            "",
            f"Expected optimality in {name}",
            f"Guessing, {first['reward_guessing']:.0f} a trial, is 0; the optimum, {first['reward_optimal']:.2f}, is 1",
            at_least(0.95),
            runs(f"{key}.optimality_expected"),
            f"One run's standard error is {first['optimality_expected_sem']:.3f}. From the rewards as paid it is "
            f"{first['optimality_sem']:.3f}, and the score is {spread(earned['Rate'])} at the rate level and "
            f"{spread(earned['Spiking'])} at the spiking level.",
            digits=3,
        )
    yield Claim(
        "check",
        "",
        "Choices in the three blocks, RMSE",
        "The exact optimum's",
        at_most(0.05),
        runs(lambda run: _curve_errors(run)[0]),
        digits=3,
        see="blocks-behaviour",
    )
    yield Claim(
        "check",
        "",
        "Mean correct reaction times in the three blocks, RMSE",
        "The exact optimum's",
        at_most(40),
        runs(lambda run: _curve_errors(run)[1]),
        "Nothing is fitted. The rare choices against the prior count as much as the others.",
        digits=0,
        unit="ms",
        see="blocks-behaviour",
    )


def _share_without_motion(run: Run, kind: int) -> float:
    return (_trials(run, kind).query("coherence == 0")["choice"] == 0).mean()


def _correct_rt(direction: int, run: Run, kind: int) -> float:
    """Coherences count alike, however often each was answered correctly."""
    trials = _trials(run, kind)
    return (
        trials[(trials["correct"] == 1) & (trials["direction"] == direction)]
        .groupby("coherence")["rt"]
        .mean()
        .mean()
    )


def _growth(worth: pd.DataFrame) -> float:
    early, late = np.interp([EARLY, LATE], worth["steps"], worth["worth"])
    return late - early


def _start(run: Run, kind: int) -> float:
    return deciding_ticks(run, _trials(run, kind)).query("tick == 0")["belief"].mean()


def _direction(
    year: int, claim: str, criterion: Criterion, values: dict[str, np.ndarray], note: str = "", unit: str = ""
) -> Claim:
    reference = f"Hanks et al. {year}, direction only"
    return Claim("check", "", claim, reference, criterion, values, note, {"": 3, "ms": 0}.get(unit, 1), unit)


def _prior(runs: Levels) -> Iterator[Claim]:
    claim = partial(_direction, 2011)
    yield claim(
        "A prior of 0.8 shifts choices toward the likelier direction: the change in its share at 0%",
        above(0),
        _change(runs, PRIOR, _share_without_motion),
    )
    for direction, words, criterion in (
        (0, "of the likelier direction are faster", below(0)),
        (1, "against it are slower", above(0)),
    ):
        yield claim(
            f"Correct choices {words} than in the neutral block: the change",
            criterion,
            _change(runs, PRIOR, partial(_correct_rt, direction), 1000),
            unit="ms",
        )
    exact = _growth(_block(runs.rate[0], PRIOR).optimal_prior_in_spikes())
    yield claim(
        "The prior weighs more as time passes: the growth of its worth in MT spikes, from 50 to 400 ms",
        above(0),
        runs(lambda run: _growth(_block(run, PRIOR).prior_in_spikes())),
        f"The exact optimum's grows by {exact:.1f}. In log odds the prior stays the same; it is the spikes that "
        "count for less as a weak coherence becomes likely.",
        "spikes",
    )
    yield claim(
        "LIP starts higher for the likelier direction: the change in its belief",
        above(NOTICEABLE),
        _change(runs, PRIOR, _start),
        "This is built in: the cue's synapses are the log prior.",
    )


def _common_rise(run: Run, kind: int) -> float:
    """Of the mean of LIP's two sides, in which the evidence cancels."""
    probe = run.traces.under("probe")
    inside, mean = np.isin(probe["trial"], _trials(run, kind)["trial"]), probe["belief"].mean(axis=1)
    return mean[inside & (probe["tick"] == SOON)].mean() - mean[inside & (probe["tick"] == 0)].mean()


def _belief_at_choice(run: Run, kind: int) -> float:
    ticks = deciding_ticks(run, _trials(run, kind)).query("action > 0")
    return ticks["belief"].where(ticks["action"] == 1, 1 - ticks["belief"]).mean()


def _bound(step: int, run: Run, kind: int) -> float:
    ticks = deciding_ticks(run, _trials(run, kind))
    sides = (bound_for(ticks, choice) for choice in (0, 1))
    return float(np.mean([np.interp(step, each["tick"], each["bound"], np.nan, np.nan) for each in sides]))


def _urgency(runs: Levels) -> Iterator[Claim]:
    claim = partial(_direction, 2014)
    for name, key, scale, unit in (
        ("Reaction times fall", "mean_rt", 1000, "ms"),
        ("Accuracy falls", "accuracy", 1, ""),
    ):
        change = runs(f"blocks.{SPEED}.{key}", f"blocks.{NEUTRAL}.{key}", scale)
        yield claim(f"{name} under speed payoffs: the change", below(0), change, unit=unit)
    yield claim(
        "LIP starts higher under speed payoffs: the change in its belief",
        above(NOTICEABLE),
        _change(runs, SPEED, _start),
        "This LIP codes belief alone, which payoffs do not change.",
    )
    yield claim(
        "LIP's two sides rise together more under speed payoffs: the change in their mean rise over 120 ms",
        above(NOTICEABLE),
        _change(runs, SPEED, _common_rise),
        "Pooled inhibition holds their sum at 1, so this LIP cannot carry urgency.",
    )
    neutral = measure(runs.rate, lambda run: _belief_at_choice(run, NEUTRAL))
    yield claim(
        "LIP is about as high at the choice under speed payoffs: the change in its belief",
        within(0, NOTICEABLE),
        _change(runs, SPEED, _belief_at_choice),
        f"In the neutral block it is {spread(neutral)}, at the rate level. The bound falls in LIP's place.",
    )
    careful, hasty = (_block(runs.rate[0], kind).best for kind in (NEUTRAL, SPEED))
    assert careful and hasty
    yield Claim(
        "check",
        "",
        "Speed payoffs lower the striatum's learned bound, as a higher start would: the change at 50 ms",
        f"The exact optimum's: {hasty.bound[EARLY] - careful.bound[EARLY]:.3f}",
        below(0),
        _change(runs, SPEED, partial(_bound, EARLY)),
        digits=3,
        see="blocks-bounds",
    )
    yield Claim(
        "check",
        "",
        "That bound then falls, as urgency would make it: its change from 50 to 120 ms, under speed payoffs",
        f"The exact optimum's: {hasty.bound[SOON] - hasty.bound[EARLY]:.3f}",
        below(0),
        runs(lambda run: _bound(SOON, run, SPEED), lambda run: _bound(EARLY, run, SPEED)),
        f"The neutral block's optimal bound changes by {careful.bound[SOON] - careful.bound[EARLY]:.3f} in that time.",
        digits=3,
        see="blocks-bounds",
    )


def blocks(lab: Lab) -> Iterator[Claim]:
    runs = Levels(
        lab.runs("random-dots", BLOCKS),
        lab.runs("random-dots", BLOCKS | POOLED, level="spiking"),
    )
    for claims in (_beside_the_optimum, _prior, _urgency):
        yield from claims(runs)
    first = runs.rate[0]
    lab.picture(
        first, "blocks", "blocks-behaviour", "Neutral, biased and speed blocks, beside the optimum of each."
    )
    lab.picture(
        first,
        "block_bounds",
        "blocks-bounds",
        "The bounds learned in each block, and the prior's growing worth.",
    )


STUDIES = (Study("dots-blocks", "whole_loop", blocks),)
