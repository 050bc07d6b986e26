"""Models of learning fitted to each choice: of monkeys, of mice, and of circuits with known parameters."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from protocols.comparison.compare import compare
from protocols.fitting.fit import fit
from protocols.fitting.models import MODELS
from protocols.fitting.models.model import Model
from protocols.recordings.sequence import read_sequence
from protocols.regressors.player import Player
from protocols.regressors.replay import replay
from protocols.regressors.simulate import play_sessions
from protocols.reproduction.claims import Claim, above, at_least, at_most
from protocols.reproduction.study import SEEDS, Lab, Study

SEARCHES = "The seeds are those of the search."
LEANINGS = ("habit_rate", "habit_decay", "gain_rate")
WITHOUT_LEANINGS = {"habit_rate": 0, "gain_rate": 0}
ANIMALS, CONTESTED, SESSIONS, TRIALS = 20, 6, 10, 400
NARROWER = 0.6  # the true parameters' spread, as a share of the prior's
CIRCUITS, MANY_SESSIONS = ("belief-td", "context-belief", "modular-striatum"), 100

Truths = dict[str, dict[str, float]]


def alternate_sessions(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each subject's first, third, fifth... session or block, and the others."""
    sequence = read_sequence(name)
    trials = sequence.trials
    owner = trials["subject"] if "subject" in trials else np.zeros(len(trials))
    odd = trials["episode"].groupby(owner, observed=True).rank(method="dense") % 2 == 1
    return sequence.found[odd], sequence.found[~odd]


def _held_out(halves: tuple[pd.DataFrame, pd.DataFrame], model: str, **options: Any) -> np.ndarray:
    fits = (fit(halves[0], model=model, test=halves[1], seed=seed, **options) for seed in SEEDS)
    return np.array([each.metrics["test_nll_per_trial"] for each in fits])


def _choices(
    halves: tuple[pd.DataFrame, pd.DataFrame],
    model: str,
    rivals: tuple[str, ...],
    whose: str,
    standard: str,
    bar: float,
) -> Iterator[Claim]:
    loss, reference = "Held-out negative log-likelihood a choice", f"{whose}. {standard}: {bar}"
    for name in (model, *rivals):
        yield Claim(
            "recording",
            "",
            f"{loss}: `{name}`",
            reference,
            at_most(bar),
            _held_out(halves, name),
            SEARCHES,
            4,
        )
    yield Claim(
        "recording",
        "",
        f"{loss}: `{model}` with no habit and a fixed gain",
        reference,
        at_most(bar),
        _held_out(halves, model, fix=WITHOUT_LEANINGS),
        SEARCHES,
        4,
    )
    yield Claim(
        "recording",
        "",
        f"What `{model}` gains in that measure over `q-learning` with the same habit and learned gain",
        whose,
        above(0),
        _held_out(halves, "q-learning", free=LEANINGS) - _held_out(halves, model),
        SEARCHES,
        4,
    )


def monkeys(lab: Lab) -> Iterator[Claim]:
    halves, whose = alternate_sessions("costa-reversal"), "Costa et al.'s monkeys, alternate blocks"
    yield from _choices(
        halves, "context-belief", ("modular-striatum",), whose, "The best of 14 standard models", 0.2707
    )
    lab.keep(
        cast(Figure, fit(halves[0], model=list(MODELS), test=halves[1], seed=SEEDS[0]).plot("held_out")),
        "choices-costa",
        "Five models fitted to the monkeys' odd blocks, and scored on the even ones.",
    )


def mice(lab: Lab) -> Iterator[Claim]:
    halves, whose = alternate_sessions("lak2020"), "Lak et al.'s mice, alternate sessions"
    yield from _choices(
        halves, "belief-td", (), whose, "Logistic regression on contrast and two traces", 0.389
    )
    fits = [fit(halves[0], model="belief-td", test=halves[1], seed=seed) for seed in SEEDS]
    replays = [replay(halves[1], fit=each) for each in fits]
    scores = [compare(each, halves[1]).metrics["responses"] for each in replays]
    for event, column in (("stimulus", "stimresponse"), ("outcome", "outcomeresponse")):
        found = pd.json_normalize([each[column] for each in scores])
        middle, reference = found.median(numeric_only=True), "The photometry of the held-out sessions"
        yield Claim(
            "recording",
            "",
            f"`belief-td`'s error at the {event}, fitted to choices alone, correlates with dopamine",
            reference,
            above(0),
            found[f"single.rpe_{event}.r"],
            f"Held-out R² is {middle['r2_model']:.3f} with all its regressors, and {middle['r2_baseline']:.3f} with "
            "the task's events alone.",
        )
        yield Claim(
            "recording",
            "",
            f"At the {event}, its regressors add R² to a mean for each contrast: the 95% interval's lower end",
            reference,
            above(0),
            found["gain_over_levels_low"],
            f"The gain is {middle['gain_over_levels']:.3f}.",
            3,
        )
    lab.keep(
        cast(Figure, replays[0].plot("session")),
        "replay-lak",
        "A held-out session of one mouse, replayed through belief-td.",
    )


def recovery(lab: Lab) -> Iterator[Claim]:
    for name, model in MODELS.items():
        player = Player(name, 2, sees_stimulus=name == "belief-td", longest=TRIALS)
        made = [_animals(model, player, SESSIONS, seed) for seed in SEEDS]
        tables = [_estimates(model, *each) for each in made]
        yield _agreement(model, tables, SESSIONS)
        yield Claim(
            "check",
            "",
            f"The share of `{name}`'s 95% intervals that hold the truth",
            "0.95",
            at_least(0.85),
            [each["true"].between(each["low"], each["high"]).mean() for each in tables],
            f"The same animals, whose parameters spread {NARROWER} times as far as the prior.",
        )
        yield Claim(
            "check",
            "",
            f"On choices of `{name}`, its lead in held-out log-likelihood a trial over the best of the other four",
            f"{CONTESTED} of those animals together",
            above(0),
            [_lead(model, trials) for trials, _ in made],
            digits=4,
        )


def long_recovery(lab: Lab) -> Iterator[Claim]:
    for name in CIRCUITS:
        model, player = MODELS[name], Player(name, 2, sees_stimulus=name == "belief-td", longest=TRIALS)
        tables = [_estimates(model, *_animals(model, player, MANY_SESSIONS, seed)) for seed in SEEDS]
        yield _agreement(model, tables, MANY_SESSIONS)


def _animals(model: Model, player: Player, sessions: int, seed: int) -> tuple[pd.DataFrame, Truths]:
    """Each plays ``sessions`` to be fitted, and `SESSIONS` more that are `held_out`."""
    random, animals, truths = np.random.default_rng(seed), [], {}
    for animal in range(ANIMALS):
        truth = truths[f"subject {animal}"] = {
            name: term.value(term.centre + NARROWER * term.spread * random.normal())
            if term.fitted
            else term.default
            for name, term in model.terms.items()
        }
        played = play_sessions(player, truth, sessions + SESSIONS, TRIALS, ANIMALS * seed + animal)
        animals.append(played.assign(subject=animal, held_out=played["session"] > sessions))
    return pd.concat(animals, ignore_index=True), truths


def _estimates(model: Model, trials: pd.DataFrame, truths: Truths) -> pd.DataFrame:
    table = fit(trials[~trials["held_out"]], model=model.name, test=trials[trials["held_out"]]).parameters
    return table.assign(true=[truths[row.group][row.parameter] for row in table.itertuples()])


def _agreement(model: Model, tables: list[pd.DataFrame], sessions: int) -> Claim:
    by_seed = (
        each.groupby("parameter", sort=False)[["true", "estimate"]].corr("spearman") for each in tables
    )
    agreement = pd.DataFrame([each["true"][:, "estimate"] for each in by_seed])
    task = "contrasts" if "sensitivity" in agreement else "a reversing bandit"
    return Claim(
        "check",
        "",
        f"`fit` recovers `{model.name}`: the lowest rank correlation of one of its own parameters with the truth",
        f"{ANIMALS} animals of the circuit, with {sessions * TRIALS:,} trials of {task} each",
        at_least(0.7),
        agreement[[each.name for each in model.own if each.fitted]].min(axis=1),
        "Medians: " + ", ".join(f"`{each}` {r:.2f}" for each, r in agreement.median().items()) + ".",
    )


def _lead(model: Model, trials: pd.DataFrame) -> float:
    trials = trials[trials["subject"] < CONTESTED]
    found = fit(trials[~trials["held_out"]], model=list(MODELS), test=trials[trials["held_out"]])
    losses = found.comparison.set_index("model")["test_nll_per_trial"]
    return losses.drop(model.name).min() - losses[model.name]


STUDIES = (
    Study("choices-costa", "shivkumar2017", monkeys),
    Study("choices-lak", "rao2010", mice),
    Study("choices-recovery", "rao2010", recovery),
    Study("choices-recovery-long", "rao2010", long_recovery),
)
