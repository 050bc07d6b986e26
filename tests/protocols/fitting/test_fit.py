import json
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from populations.errors import InputError
from protocols import fit, run
from protocols.fitting.likelihood import Cells
from protocols.fitting.model import RANGES, BoundModel
from protocols.fitting.simulate import simulate_trials
from protocols.recordings import palmer

COHERENCES = [0, 0.064, 0.256]
TRUE = BoundModel(800, 8, 100, 1.3, 0.32, 0.04, 0.02, window=3)
KNOWN = {name: value for name, value in asdict(TRUE).items() if name in RANGES}


def all_but(*names):
    return {name: value for name, value in KNOWN.items() if name not in names}


@pytest.fixture(scope="module")
def trials():
    return simulate_trials(TRUE, COHERENCES, 9000, seed=1)


@pytest.fixture(scope="module")
def instructed(trials):
    careful = simulate_trials(replace(TRUE, reward_ratio=2400), COHERENCES, 1500, seed=2)
    return pd.concat(
        [trials[:1500].assign(Told="fast"), careful.assign(Told="$careful<b>")], ignore_index=True
    )


def test_the_circuits_trials_have_the_likelihoods_distribution(trials):
    for coherence, density in zip(COHERENCES, TRUE.density(COHERENCES), strict=True):
        rows = trials[trials["coherence"] == coherence]
        # Errors go on the negative axis, so one test covers outcome and time.
        times = np.concatenate([-TRUE.times[::-1], TRUE.times]) + 0.005
        share = np.cumsum(np.concatenate([density[1, ::-1], density[0]])) * 0.01
        signed = rows["rt"] * (2 * rows["correct"] - 1)
        assert stats.kstest(signed, lambda x, t=times, s=share: np.interp(x, t, s)).pvalue > 0.002


def test_known_parameters_are_recovered(trials):
    found = fit(trials, bootstrap=20)
    rows = found.parameters.set_index("parameter").query("role == 'fitted'")
    (model,) = found.models.values()
    assert 0 < Cells.of(trials).nll(TRUE) - Cells.of(trials).nll(model) < 12  # half a chi-square of 7 degrees
    for name, row in rows.iterrows():
        assert abs(row["estimate"] - KNOWN[name]) < 1.5 * (row["high"] - row["low"]), name
    assert model.non_decision == pytest.approx(0.32, abs=0.02)
    assert model.spike_rate * model.coherence_gain**2 == pytest.approx(100 * 1.3**2, rel=0.15)


def test_an_interval_is_as_wide_as_the_likelihoods_curvature_says(trials):
    found = fit(trials, fix=all_but("non_decision"))
    (model,) = found.models.values()
    nll = [
        Cells.of(trials).nll(replace(model, non_decision=model.non_decision + each))
        for each in (-0.003, 0, 0.003)
    ]
    error = 0.003 / np.sqrt(nll[0] - 2 * nll[1] + nll[2])
    low, high = found.metrics["fits"]["all trials"]["intervals"]["non_decision"]
    assert high - low == pytest.approx(3.92 * error, rel=0.25)


def test_the_papers_hard_bound_and_constant_cost_are_recovered():
    paper = replace(TRUE, reward_ratio=500, cost_growth=0, soft=False, window=6)
    table = simulate_trials(paper, COHERENCES, 3000, seed=3)
    known = all_but("reward_ratio", "cost_growth", "non_decision")
    (model,) = fit(table, fix=known, cost="constant", bound="hard", window=6, bootstrap=0).models.values()
    assert model.reward_ratio == pytest.approx(500, rel=0.08)
    assert model.cost_growth == 0 and (model.policy.needed % 1 == 0).all()


def test_conditions_share_all_but_what_varies(instructed):
    found = fit(instructed, condition="told", fix=all_but("reward_ratio", "non_decision"), bootstrap=20)
    fast, careful = found.models["Told fast"], found.models["Told $careful<b>"]
    assert (fast.reward_ratio, careful.reward_ratio) == pytest.approx((800, 2400), rel=0.15)
    assert fast.non_decision == careful.non_decision and found.metrics["free_parameters"] == 3
    assert len(found.samples) == 40
    with pytest.raises(InputError, match="several models"):
        found.circuit_parameters()


def test_a_group_is_fitted_as_if_it_were_alone(instructed):
    options = {"by": "told", "fix": all_but("reward_ratio", "non_decision"), "window": 4, "bootstrap": 0}
    both, alone = fit(instructed, **options), fit(instructed[:1500], **options)
    assert both.models["Told fast"] == alone.models["Told fast"]
    assert both.metrics["free_parameters"] == 4


def test_cutting_the_table_does_not_bias_the_fit(trials):
    found = fit(trials, fix=all_but("reward_ratio"), max_rt=0.7, window=3, bootstrap=0)
    assert found.metrics["excluded"] == (trials["rt"] > 0.7).sum() > 1500
    assert found.models["all trials"].reward_ratio == pytest.approx(800, rel=0.12)


def test_with_everything_fixed_test_trials_are_only_scored(trials):
    found = fit(trials[:100], test=trials[100:], fix=KNOWN, window=3)
    assert found.metrics["test_nll_per_trial"] == pytest.approx(Cells.of(trials[100:]).nll(TRUE) / 8900)
    assert found.metrics["free_parameters"] == 0


def test_the_command_writes_a_folder_whose_config_drives_the_circuit(instructed, cli, tmp_path):
    table = instructed.assign(rt=(1000 * instructed["rt"]).round())
    table.loc[[0, 2], ["rt", "correct"]] = np.nan
    table[::2].to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    table[1::2].replace({"Told": {"fast": "FAST"}}).to_csv(tmp_path / "b.csv", index=False)
    fixed = [word for name, value in all_but("reward_ratio").items() for word in ("--fix", f"{name}={value}")]
    words = (
        "fit",
        tmp_path / "a.csv",
        "--test",
        tmp_path / "b.csv",
        "--condition",
        "told",
        *fixed,
        "--bootstrap",
        20,
    )
    done = cli(*words, "--out", tmp_path / "fit")
    assert done.returncode == 0, done.stderr
    metrics = json.loads((tmp_path / "fit/metrics.json").read_text())
    assert (metrics["trials"], metrics["no_response"], metrics["test_trials"]) == (1498, 2, 1500)
    assert metrics["test_nll_per_trial"] == pytest.approx(metrics["nll_per_trial"], abs=0.1)
    assert "2 trials with no response" in done.stdout
    page = (tmp_path / "fit/report.html").read_text()
    assert "$careful&lt;b&gt;" in page and "careful<b>" not in page

    fast = metrics["fits"]["Told fast"]
    driven = run("optimal-bound", {"test_trials": 1500}, config=tmp_path / "fit" / fast["circuit"])
    assert driven.metrics["reward_ratio"] == pytest.approx(fast["parameters"]["reward_ratio"])
    assert driven.trials["rt"].median() == pytest.approx(instructed["rt"][:1500].median(), abs=0.03)
    again = cli(*words, "--out", tmp_path / "fit")
    assert again.returncode == 2 and "already exists" in again.stderr


def test_one_coherence_and_no_errors_still_give_a_report(trials, tmp_path):
    easy = trials.query("coherence == 0.256 and correct == 1")[:25]
    found = fit(easy, fix=all_but("non_decision"), bootstrap=0, out=tmp_path / "fit")
    assert (found.folder / "figures/fit.pdf").exists() and found.parameters["low"].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fix": {"lapses": 0.1}}, "Did you mean 'lapse'"),
        ({"fix": {"lapse": "much"}}, "from 0 to 0.5"),
        ({"fix": {"lapse": np.nan}}, "from 0 to 0.5"),
        ({"fix": {"prior": 2}, "free": "prior"}, "prior is fixed"),
        ({"cost": "constant", "fix": {"cost_growth": 1}}, "holds cost_growth"),
        ({"cost": "linear"}, "Unknown --cost"),
        ({"vary": "lapse"}, "--condition"),
        ({"by": "monkey"}, "column for --by"),
        ({"condition": "rt"}, "limit is 12"),
        ({"bootstrap": 3}, "--bootstrap"),
        ({"seed": -1}, "seed"),
        ({"window": 0.5}, "slowest trial"),
        ({"min_rt": 200}, "in seconds"),
        ({"min_rt": 20}, "no trial"),
        ({"max_rt": 0.1}, "at least 20"),
    ],
)
def test_bad_requests_are_named(trials, options, message):
    with pytest.raises(InputError, match=message):
        fit(trials, **options)


def test_tables_that_cannot_be_fitted_are_refused(trials, instructed):
    with pytest.raises(InputError, match="limit is 50"):
        fit(trials.assign(coherence=np.linspace(0, 0.5, len(trials))))
    with pytest.raises(InputError, match="--max-rt"):
        fit(trials.assign(rt=trials["rt"].mask(trials.index % 10 == 5, 40)))
    with pytest.raises(InputError, match="has none to fit"):
        fit(instructed[:1500], test=instructed, by="told")


def test_monkey_b_is_predicted_better_than_by_pyddm(data):
    table = pd.read_csv(data / "roitman2002/roitman_rts.csv").query("monkey == 1 and 0.1 < rt < 1.65")
    found = fit(table[::2], test=table[1::2], fix={"lapse": 0.02}, bootstrap=0)
    assert found.metrics["test_nll_per_trial"] < -0.169  # PyDDM with leak and a collapsing bound


def test_palmers_people_are_read_as_the_built_in_summary_has_them(data):
    table = palmer.read_palmer_trials()
    assert len(table) == 3373 and table["subject"].nunique() == 6
    assert table.query("coherence == 0.512")["correct"].mean() > 0.99
    pd.testing.assert_frame_equal(
        palmer.SUMMARY.tables()["behaviour"],
        palmer.SUMMARY.built_in()["behaviour"],
        atol=1e-6,
        check_dtype=False,
    )
