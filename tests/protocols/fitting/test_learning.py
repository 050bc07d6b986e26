import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import expit
from scipy.stats import ttest_1samp

import beliefloop as bl
from circuits.learners.baselines import SPANS
from protocols.cli import options
from protocols.fitting.learning.result import load_fitted
from protocols.fitting.learning.scores import mean_with_interval
from protocols.fitting.models import MODELS
from protocols.regressors.player import LEARNERS

CASES = Path(__file__).parents[1] / "recordings" / "cases"


def bandit(seed=0, subjects=1, blocks=6, trials=60, rate=0.4):
    """A plain Q-learner, written here."""
    random, rows = np.random.default_rng(seed), []
    for subject, block in np.ndindex(subjects, blocks):
        worth = np.zeros(2)
        for trial in range(trials):
            choice = int(random.random() < expit(4 * (worth[1] - worth[0])))
            reward = int(random.random() < (0.8 if choice == (block + trial // 20) % 2 else 0.2))
            worth[choice] += rate * (reward - worth[choice])
            rows.append((subject, block, choice, reward))
    return pd.DataFrame(rows, columns=["subject", "block", "choice", "reward"])


def test_every_model_has_a_circuit_and_a_line_of_help():
    assert list(MODELS) == list(LEARNERS) == options.MODELS.split(", ")


def test_history_is_a_logistic_regression():
    table = bandit(blocks=20)
    side = 2.0 * table["choice"] - 1
    design = np.column_stack(
        [
            each.groupby(table["block"]).transform(
                lambda x, span=span: lfilter([0, 1 / span], [1, 1 / span - 1], x)
            )
            for each in (side, side * table["reward"])
            for span in SPANS
        ]
        + [np.ones(len(table))]
    )
    spread = np.array([3] * 8 + [1.5])
    best = minimize(
        lambda w: np.logaddexp(0, -side * (design @ w)).sum() + ((w / spread) ** 2).sum() / 2,
        np.zeros(9),
        tol=1e-9,
    ).x
    chance = expit(design @ best)
    errors = np.sqrt(
        np.diag(np.linalg.inv(design.T * chance * (1 - chance) @ design + np.diag(spread**-2.0)))
    )
    found = bl.fit(table, model="history").parameters
    np.testing.assert_allclose((found["estimate"] - best) / errors, 0, atol=0.1)
    np.testing.assert_allclose(found["high"] - found["estimate"], 1.96 * errors, rtol=0.02)


def test_without_a_test_table_no_trial_is_scored_by_a_fit_that_saw_it():
    table = bandit()
    odd, even = table[table["block"] % 2 == 0], table[table["block"] % 2 == 1]
    apart = [
        bl.fit(a, model="history", test=b).metrics["test_nll_per_trial"]
        for a, b in ((odd, even), (even, odd))
    ]
    found = bl.fit(table, model="history").metrics
    assert found["test_nll_per_trial"] == pytest.approx(np.mean(apart), abs=2e-3)
    assert found["test_nll_per_trial"] > found["nll_per_trial"] + 0.01 and found["test_trials"] == len(table)


def test_the_interval_of_a_score_is_students_over_equal_sessions():
    values = np.random.default_rng(0).normal(size=(8, 30)) + np.arange(8)[:, None]
    _, *interval = mean_with_interval(values.ravel(), np.arange(8).repeat(30))
    np.testing.assert_allclose(interval, ttest_1samp(values.mean(axis=1), 0).confidence_interval())


def test_the_coding_of_choices_and_rewards_changes_nothing():
    table = bandit()
    points = table.assign(
        choice=table["choice"].map({0: "left", 1: "right"}), reward=15 * table["reward"] - 5
    )
    plain, coded = (bl.fit(each, model="q-learning") for each in (table, points))
    pd.testing.assert_frame_equal(plain.parameters, coded.parameters)


def test_a_test_table_of_one_option_keeps_the_fits_coding():
    table = bandit()
    only = table.assign(choice=1)[:40]
    beside = pd.concat([only, table[:1].assign(subject=1, choice=0)])
    both = pd.concat([table, table.assign(subject=1)])
    alone, together = (
        bl.fit(both, model="history", test=each).metrics["fits"]["subject 0"] for each in (only, beside)
    )
    assert alone["test_nll_per_trial"] == together["test_nll_per_trial"]


def test_a_group_prior_helps_short_records_and_serves_a_new_subject():
    table, unseen = bandit(subjects=12, blocks=1, rate=0.1), bandit(1, subjects=13, blocks=4, rate=0.1)
    known = unseen[unseen["subject"] < 12]
    apart, pooled = (
        bl.fit(table, model="q-learning", test=known, group_prior=each) for each in (False, True)
    )
    assert pooled.metrics["test_nll_per_trial"] < apart.metrics["test_nll_per_trial"] - 0.01
    spreads = [each.parameters.query("parameter == 'bias'")["estimate"].std() for each in (apart, pooled)]
    assert spreads[1] < 0.8 * spreads[0]
    with pytest.raises(bl.InputError, match="subject 12, but the fit has none"):
        bl.fit(table, model="q-learning", test=unseen)
    served = bl.fit(table, model="q-learning", test=unseen, group_prior=True)
    assert served.metrics["test_trials"] == len(unseen) and "those of the group prior" in " ".join(
        served.assumptions
    )


@pytest.mark.parametrize("model", MODELS)
def test_a_subject_who_never_switches_is_fitted_and_its_parameters_are_called_undetermined(model):
    found = bl.fit(CASES / "one-sided-subject.csv", model=model)
    determined = found.parameters.groupby("group")["determined"].any()
    assert determined.tolist() == [True, False] and np.isfinite(
        found.parameters[["estimate", "low", "high"]]
    ).all(axis=None)
    assert found.cautions[0].startswith("subject 2: it chose") and "bias" in found.cautions[0]


def test_a_parameter_with_no_effect_is_called_undetermined():
    fits = bl.fit(bandit(), model="belief-td", fix={"action_rate": 0}).metrics["fits"]["subject 0"]
    assert {"value_rate", "forgetting"} <= set(fits["undetermined"]) and "bias" not in fits["undetermined"]
    assert fits["parameters"]["action_rate"] == 0


@pytest.mark.parametrize(
    "words",
    [
        ("{}", "--model", "history", "q-learning"),
        ("--model", "history", "q-learning", "{}"),
        ("{}", "--model=history", "q-learning"),
        ("{}", "--model", "history,q-learning", "--model", "history"),
    ],
)
def test_several_models_can_follow_one_flag(cli, tmp_path, words, monkeypatch):
    monkeypatch.setattr("protocols.fitting.learning.folder.write_fit", lambda *_: None)
    table = CASES / "bandit-no-times.txt"
    done = cli("fit", *(each.format(table) for each in words), "--json", "--out", tmp_path / "fit")
    assert set(json.loads(done.stdout)["models"]) == {"history", "q-learning"}


@pytest.mark.parametrize(
    ("case", "words", "message"),
    [
        ("bandit-no-times.txt", ["history", "qlearning"], "Did you mean 'q-learning'"),
        ("bandit-no-times.txt", ["history", "--max-rt", 2], "--max-rt is for the bound model"),
        ("bandit-no-times.txt", ["history", "--fix", "hazard=0.1"], "Unknown parameter for --fix"),
        ("bandit-no-times.txt", ["context-belief", "--fix", "success_better=1"], "above 0 and below 1"),
        ("contrast-by-side.csv", ["history", "--group-prior"], "two or more subjects"),
        ("named-conditions.csv", ["history"], "--column choice=response"),
        ("one-slow-trial.csv", ["history"], "not which option was chosen"),
        (
            "bandit-no-times.txt",
            ["history", "--test", CASES / "one-slow-trial.csv"],
            "not which option was chosen",
        ),
        ("bandit-no-times.txt", ["history", "--test", CASES / "contrast-by-side.csv"], "the fit knows only"),
    ],
)
def test_a_bad_request_is_named(cli, tmp_path, case, words, message):
    done = cli("fit", CASES / case, "--out", tmp_path / "fit", "--model", *words)
    assert done.returncode == 2 and message in done.stderr and not (tmp_path / "fit").exists()


def test_a_stored_fit_opens_and_its_damage_is_named(tmp_path):
    found = bl.fit(bandit(), model="q-learning", out=tmp_path / "fit")
    assert load_fitted(found.folder) == load_fitted(found)
    path = found.folder / "fit.json"
    text = path.read_text()
    for damaged, message in (
        (text[:200], "damaged"),
        (text.replace('"format_version": 1', '"format_version": 2'), "newer beliefloop"),
        (text.replace('"win_rate"', '"rate"'), "'win_rate' is missing"),
        (text.replace('"reward_unit": 1.0', '"reward_unit": 0'), "out of range"),
        (text.replace('"habit_rate": 0.0', '"habit_rate": NaN'), "habit_rate takes a number"),
    ):
        path.write_text(damaged)
        with pytest.raises(bl.InputError, match=message):
            load_fitted(found.folder)


@pytest.mark.parametrize(
    ("name", "model", "bar"), [("costa-reversal", "context-belief", 0.2707), ("lak2020", "belief-td", 0.389)]
)
def test_a_circuit_predicts_held_out_animals_as_well_as_the_standard_models(data, name, model, bar):
    from protocols.reproduction.learning import alternate_sessions

    fitted, scored = alternate_sessions(name)
    assert bl.fit(fitted, model=model, test=scored).metrics["test_nll_per_trial"] <= bar
