"""Sides, levels of evidence, deadlines and stray times, against the trials of one circuit that has them all."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from populations.errors import InputError
from protocols import fit
from protocols.fitting.likelihood import Cells
from protocols.fitting.model import PARAMETERS, BoundModel
from protocols.fitting.plan import SIDES
from protocols.fitting.simulate import simulate_trials
from protocols.papers.huang_rao2013 import exact
from protocols.papers.huang_rao2013.settings import BoundSettings
from protocols.recordings.table_options import TableOptions
from protocols.runs.settings import resolve

CASES = Path(__file__).parents[1] / "recordings" / "cases"
COHERENCES = [0, 0.064, 0.256]
NAMES = dict(zip(COHERENCES, ["tied", "near", "easy"], strict=True))
TRUE = BoundModel(
    *(3000, 3, 120, 1.1, 0.32, 0.04, 0.02, 0.5),
    side_bias=0.4,
    side_delay=-0.05,
    prior_bias=-1.5,
    rate_variation=0.3,
    cost_power=8,
    opponency=0,
    deadline=1.0,
)
KNOWN = {name: value for name, value in asdict(TRUE).items() if name in PARAMETERS}
DRIFTS = {name: TRUE.sensitivity * coherence for coherence, name in NAMES.items()}


def fit_only(table, *names, options=None, without=(), **more):
    fixed = {name: value for name, value in KNOWN.items() if name not in (*names, *without)}
    return fit(table, options, **{"fix": fixed, "free": names, "deadline": 1.0, "bootstrap": 0} | more)


def estimates(found):
    return found.parameters.set_index("parameter")["estimate"]


@pytest.fixture(scope="module")
def trials():
    return simulate_trials(TRUE, COHERENCES, 9000, seed=1)


@pytest.fixture(scope="module")
def named(trials):
    return trials.assign(condition=trials["coherence"].map(NAMES)).drop(columns="coherence")


def test_the_circuit_makes_the_likelihoods_choices_times_and_misses(trials):
    edges = np.array([0, 40, 50, 60, 70, 80, 90, 100])
    statistic, freedom = 0, 0
    for (coherence, direction), rows in trials.groupby(["coherence", "direction"]):
        so_far = 0.01 * (density := TRUE.density_by_direction(coherence)[0, direction]).cumsum(axis=1)
        shares = np.diff((so_far - 0.005 * density)[:, edges]).ravel()
        expected = len(rows) * np.append(shares, 1 - shares.sum())
        counts = [np.histogram(rows["rt"][rows["correct"] == each], edges / 100)[0] for each in (1, 0)]
        statistic += stats.chisquare(np.append(counts, rows["rt"].isna().sum()), expected).statistic
        freedom += shares.size
    assert stats.chi2.sf(statistic, freedom) > 0.002
    assert trials["rt"].isna().mean() > 0.1


def test_a_runs_exact_solution_is_the_fitted_models():
    settings = resolve(BoundSettings, TRUE.circuit_parameters(COHERENCES))
    accuracy = exact.outcomes(exact.solve(settings), settings, COHERENCES).choices[:, 0]
    unlimited = replace(TRUE, lapse=0, window=10, deadline=None)
    assert accuracy == pytest.approx(0.01 * unlimited.density(COHERENCES)[:, 0].sum(axis=1), abs=1e-4)


@pytest.mark.parametrize("variation", [0.02, 0.5])
def test_a_varying_rate_mixes_the_times_of_steady_ones(variation):
    passage, times = TRUE.policy.first_passage([0.55]), np.array([0.05, 0.4, 0.9, 2.5])
    gains = stats.gamma.ppf((np.arange(4000) + 0.5) / 4000, variation**-2, scale=variation**2)
    mixed = passage.by_time(120, np.outer(gains, times)).reshape(2, 4000, 4).mean(axis=1)
    assert passage.by_time(120, times, variation)[0] == pytest.approx(mixed, abs=3e-4)


def test_the_bounds_height_gives_the_accuracy_of_a_diffusion():
    # At weak evidence, the log odds are twice the drift times the bound's mean height.
    model = BoundModel(3000, 0, 1000, 0.5, 0.3, 0.04, 0, window=20)
    correct, error = model.density([0.01])[0].sum(axis=1)
    assert np.log(correct / error) == pytest.approx(0.02 * model.sensitivity * model.bound_height, rel=0.01)
    density = model.density([0])[0].sum(axis=0)
    assert density @ model.times / density.sum() == pytest.approx(0.3 + model.decision_time, rel=0.005)
    assert replace(model, cost_growth=30).bound_collapse > 3 * abs(model.bound_collapse)


def test_biases_are_recovered_whatever_the_options_are_called(trials):
    sides = {0: "b", 1: "a"}  # in the table's order, the circuit's second option is the first
    table = trials.assign(choice=trials["choice"].map(sides), direction=trials["direction"].map(sides))
    mirrored = KNOWN | {"prior_bias": -TRUE.prior_bias}
    del mirrored["side_bias"], mirrored["side_delay"]
    # The test trials have the same choices, on an axis that points the other way.
    test = table.assign(coherence=table["coherence"] * (2 * trials["direction"] - 1)).drop(
        columns="direction"
    )
    found = fit(table, fix=mirrored, deadline=1.0, bootstrap=0, test=test)
    assert found.metrics["options"] == ["a", "b"]
    assert estimates(found)["side_bias"] == pytest.approx(-0.4, abs=0.05)
    assert estimates(found)["side_delay"] == pytest.approx(0.05, abs=0.008)
    assert found.metrics["test_nll_per_trial"] == pytest.approx(found.metrics["nll_per_trial"])


def test_with_no_bias_sides_change_no_likelihood(trials):
    unbiased = {"fix": KNOWN | {"side_bias": 0, "side_delay": 0, "prior_bias": 0}}
    sided, pooled = (fit_only(each, **unbiased) for each in (trials, trials[["coherence", "correct", "rt"]]))
    assert sided.metrics["nll_per_trial"] == pytest.approx(pooled.metrics["nll_per_trial"])
    assert (len(sided.metrics["options"]), len(pooled.metrics["options"])) == (2, 0)


def test_missed_trials_keep_the_bound_from_being_fitted_too_low(trials):
    censored, dropped = (fit_only(trials, "cost_growth", deadline=each) for each in (1.0, None))
    assert estimates(censored)["cost_growth"] == pytest.approx(3, rel=0.04)
    assert estimates(dropped)["cost_growth"] > 3.4
    assert censored.metrics["missed"] == trials["rt"].isna().sum() == 9000 - dropped.metrics["trials"]


def test_each_condition_has_its_own_deadline_and_later_responses_are_missed(trials):
    table = trials.assign(limit=np.where(trials.index % 2, 0.7, 1.0))
    found = fit_only(table, "reward_ratio", deadline="limit", condition="limit", test=table)
    assert found.metrics["test_missed"] == (~(table["rt"] <= table["limit"])).sum()
    assert found.metrics["test_nll_per_trial"] == pytest.approx(found.metrics["nll_per_trial"])
    assert [each.reward_ratio for each in found.models.values()] == pytest.approx([3000, 3000], rel=0.2)
    with pytest.raises(InputError, match="Add --condition limit"):
        fit(table, deadline="limit")


def test_responses_and_misses_sum_to_one_when_fast_trials_are_cut():
    times = np.arange(0.4005, 1, 0.001)
    table = pd.DataFrame({"coherence": 0.1, "direction": 1, "correct": np.repeat([0, 1], times.size)})
    table = pd.concat([table.assign(rt=np.tile(times + 1e-4, 2)), table[:1]])
    cells = Cells.of(table, (0.4, 30))
    assert np.exp(cells.log_density(TRUE)) @ np.where(cells.rt > 0, 0.001, 1) == pytest.approx(1, abs=0.002)


def test_each_named_level_has_its_own_drift_and_scores_test_trials(named, tmp_path):
    test = named[4500:].assign(condition=named["condition"].str.upper())[::-1]
    found = fit_only(named[:4500], without=["coherence_gain"], test=test, out=tmp_path / "fit")
    assert {name: estimates(found)[f"drift[{name}]"] for name in DRIFTS} == pytest.approx(DRIFTS, abs=0.15)
    assert found.metrics["test_nll_per_trial"] == pytest.approx(found.metrics["nll_per_trial"], abs=0.06)
    settings = resolve(BoundSettings, found.circuit_parameters())
    true = resolve(BoundSettings, TRUE.circuit_parameters(COHERENCES))
    assert settings.pool_rates(settings.coherences) == pytest.approx(true.pool_rates(COHERENCES), rel=0.03)
    assert set(pd.read_csv(found.folder / "predictions.csv")["level"]) == set(DRIFTS)
    with pytest.raises(InputError, match="level 'easy'"):
        fit(named.query("condition != 'easy'"), test=named)


def test_a_response_is_asked_about_and_then_fitted_with_signed_drifts(named):
    table = named.query("direction == 0")[["condition", "choice", "rt"]].rename(
        columns={"choice": "response"}
    )
    with pytest.raises(InputError, match=r"choice=response.*correct=response"):
        fit(table)
    told = TableOptions(columns={"choice": "response"})
    values = estimates(fit_only(table, options=told, without=["coherence_gain", "side_bias"]))
    assert values["drift[tied]"] == pytest.approx(0.4, abs=0.12)  # the bias is part of the drift
    assert values["drift[easy]"] == pytest.approx(0.4 - DRIFTS["easy"], abs=0.4)


def test_a_gain_or_the_drifts_can_vary_by_condition_in_each_group(trials):
    # Calling the same motion twice as coherent must halve the gain.
    table = trials.assign(half=trials.index % 2, subject=trials.index // 4500)
    table["coherence"] *= 1 + table["half"]
    split = {"by": "subject", "condition": "half", "without": ["coherence_gain"]}
    gains = estimates(fit_only(table, vary="coherence_gain", **split))["coherence_gain"]
    assert gains.tolist() == pytest.approx([1.1, 0.55] * 2, rel=0.06)
    drifts = estimates(fit_only(table[:4500], vary="drift", evidence="each", **split))
    assert [drifts["drift[0.256]"], drifts["drift[0.512]"]] == pytest.approx([DRIFTS["easy"]] * 2, rel=0.06)
    assert drifts["drift[0]"].tolist() == [0, 0]


@pytest.mark.parametrize("seconds", [12, 95])
def test_a_stray_time_is_kept_and_moves_no_estimate(trials, seconds):
    table = trials.dropna()[:60]
    stray = pd.concat([table, table[:1].assign(rt=seconds)], ignore_index=True)
    without, found = (fit_only(each, "non_decision", "lapse", deadline=None) for each in (table, stray))
    assert estimates(found).to_numpy() == pytest.approx(estimates(without).to_numpy(), rel=1e-4)
    assert (found.metrics["trials"], found.metrics["beyond_window"]) == (61, 1)
    assert any("kept as a lapse" in each for each in found.assumptions)
    scored = fit_only(table, deadline=None, test=stray).metrics
    assert scored["nll_per_trial"] < scored["test_nll_per_trial"] < scored["nll_per_trial"] + 0.5


def test_what_the_data_cannot_determine_is_named(trials):
    found = fit_only(trials.query("coherence == 0"), "coherence_gain", "non_decision")
    assert found.metrics["fits"]["all trials"]["undetermined"] == ["coherence_gain", "sensitivity"]
    assert "do not determine coherence_gain, sensitivity" in found.cautions[0]
    one_sided = trials.query("choice == 1")[:200]
    found = fit_only(one_sided, "side_delay", "non_decision", deadline=None)
    assert "side_delay" in found.metrics["fits"]["all trials"]["undetermined"]


@pytest.mark.parametrize(
    ("file", "size", "fitted"),
    [
        ("contrast-by-side.csv", 40, {"coherence_gain", "side_bias", "side_delay"}),
        (
            "confidence-categories.csv",
            36,
            {"drift[20]", "drift[65]", "drift[140]", "side_bias", "side_delay"},
        ),
        ("struct-for-each-condition.mat", 46, {"coherence_gain"}),
        ("one-slow-trial.csv", 60, {"coherence_gain"}),
    ],
)
def test_a_tables_form_decides_what_is_fitted(file, size, fitted):
    held = {"reward_ratio": 500, "cost_growth": 5, "spike_rate": 40, "non_decision_sd": 0.1, "lapse": 0.02}
    found = fit(CASES / file, fix=held, bootstrap=0)
    assert set(found.parameters.query("role == 'fitted'")["parameter"]) == {"non_decision", *fitted}
    assert found.metrics["trials"] == size


def test_trials_with_no_right_answer_count_by_their_times(trials):
    table = trials[["coherence", "correct", "rt"]].dropna()[:200]
    unscored = table.assign(correct=table["correct"].where(table["coherence"] > 0))
    scored, found = (fit_only(each, without=SIDES).metrics for each in (table, unscored))
    assert (found["trials"], found["nll_per_trial"]) == pytest.approx((200, scored["nll_per_trial"]))


def test_a_flawed_column_that_the_model_never_reads_is_no_obstacle(trials):
    table = trials[:100].assign(reward=trials["correct"] + 1, confidence=["sure", 3] * 50)
    assert fit_only(table).metrics["trials"] == 100


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (["coherence", "correct"], {}, "--model with belief-td"),
        (["coherence", "correct", "rt"], {"free": "side_bias"}, "side of each choice"),
        (["coherence", "choice", "rt"], {}, "--column correct"),
        (["correct", "rt"], {"evidence": "proportional"}, "needs a strength"),
        (None, {"fix": {"drift[0.064]": 1}}, "--evidence each"),
        (None, {"fix": {"drift[0.06]": 1}, "evidence": "each"}, r"Did you mean 'drift\[0.064\]'"),
        (None, {"fix": {"coherence_gain": 1}, "evidence": "each"}, "part of each level's drift"),
        (None, {"deadline": 1000}, "--deadline is in seconds"),
        (None, {"deadline": np.nan}, "--deadline is in seconds"),
        (None, {"deadline": "limit"}, "column for --deadline"),
        (None, {"deadline": 1, "max_rt": 1}, "Give one"),
        (None, {"deadline": 1, "window": 1}, "pass --deadline"),
        (None, {"form": "hurried"}, "Unknown --form"),
    ],
)
def test_bad_requests_are_named(trials, columns, options, message):
    with pytest.raises(InputError, match=message):
        fit(trials[columns or list(trials)][:200], **options)
