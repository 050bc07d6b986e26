import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import expit

import beliefloop as bl
from protocols.fitting.models import MODELS
from protocols.fitting.models.model import Choices
from protocols.regressors import replay as work
from protocols.regressors.player import CAPACITY, Player, brief_script
from protocols.regressors.simulate import play_sessions

CASES = Path(__file__).parents[1] / "recordings" / "cases"
BEFORE_THE_CHOICE = ["p_last", "belief", "confidence", "value", "rpe_stimulus"]
OWN = [*BEFORE_THE_CHOICE, "p_choice", "chosen_confidence", "chosen_value", "rpe_outcome"]


@cache
def built(model, options, sees_stimulus, step):
    return Player(model, options, sees_stimulus=sees_stimulus, longest=CAPACITY, step=step)


def player(model, options=2, sees_stimulus=True, step=0.02):
    return built(model, options, sees_stimulus, step)


@pytest.fixture(autouse=True)
def shared_players(monkeypatch):
    """Brian2 takes a second to describe a network, even one that is compiled already."""
    monkeypatch.setattr(
        work,
        "Player",
        lambda model, options, sees_stimulus, longest, step: player(model, options, sees_stimulus, step),
    )


def mice(seed=0, trials=240):
    """Two subjects whose rows alternate, with two sessions each and some missed trials."""
    random, row = np.random.default_rng(seed), np.arange(trials)
    stimulus = random.choice([-1, -0.25, 0, 0.25, 1], trials)
    choice = (random.random(trials) < expit(4 * stimulus)).astype(float)
    reward = ((stimulus + 0.1 * random.normal(size=trials) > 0) == choice) * (2 + 2 * choice)
    missed = (random.random(trials) < 0.06) & (row > 3)
    return pd.DataFrame(
        {
            "subject": np.where(row % 2, "b", "a"),
            "session": 1 + 2 * row // trials,
            "stimulus": stimulus,
            "choice": np.where(missed, np.nan, choice),
            "reward": np.where(missed, np.nan, reward),
        }
    )


def any_values(model, random):
    return {
        name: term.value(term.centre + 0.6 * random.normal()) for name, term in MODELS[model].terms.items()
    }


@pytest.mark.parametrize("model", MODELS)
def test_the_fitted_likelihood_is_that_of_the_replayed_circuit(model):
    table, unseen = mice(), mice(1)
    found = bl.fit(table, model=model, test=unseen)
    for trials, key in ((table, "nll_per_trial"), (unseen, "test_nll_per_trial")):
        replayed = bl.replay(trials, fit=found)
        assert -np.log(replayed.regressors["p_choice"]).mean() == pytest.approx(found.metrics[key], abs=1e-10)
        pd.testing.assert_frame_equal(replayed.regressors[list(trials)], trials, check_dtype=False)
    assert replayed.parameters["subject a"] != replayed.parameters["subject b"]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("options", [2, *(pytest.param(each, marks=pytest.mark.long) for each in (3, 10))])
def test_circuit_and_likelihood_agree_at_any_parameters(model, options):
    random, size = np.random.default_rng(options), CAPACITY + 500  # more than one run of the program holds
    first, stimulus = np.arange(size) % 150 == 0, random.choice([-1, -0.3, 0, 0.3, 1], size) * (options == 2)
    choice, reward = random.integers(-1, options, size), random.choice([-0.5, 0, 0.7, 1.3], size)
    script = brief_script(first, stimulus, choice, reward[:, None].repeat(options, 1))
    for seed in range(4):
        values = any_values(model, random)
        circuit = player(model, options, options == 2).play(script, values, seed=seed)[0]["probability"]
        exact = MODELS[model].probabilities(
            values, Choices(first, stimulus, choice, reward, options, options == 2)
        )
        np.testing.assert_allclose(circuit, exact, atol=1e-9)


@pytest.mark.parametrize("model", MODELS)
def test_a_prediction_uses_nothing_from_its_own_choice_or_a_later_row(model):
    table, at, changes = mice(), 60, any_values(model, np.random.default_rng(0))
    other = pd.concat(
        [table[:at], mice(5)[at:].eval("reward = 50 * reward").eval("stimulus = 0.9 * stimulus")]
    )
    other.loc[at, ["stimulus", "choice", "reward"]] = table["stimulus"][at], 1 - table["choice"][at], 7
    before, after = (bl.replay(each, model=model, parameters=changes).regressors for each in (table, other))
    pd.testing.assert_frame_equal(before[OWN][:at], after[OWN][:at], check_exact=True)
    np.testing.assert_array_equal(
        before.loc[at, BEFORE_THE_CHOICE].astype(float), after.loc[at, BEFORE_THE_CHOICE].astype(float)
    )
    assert before["p_choice"][at] + after["p_choice"][at] == pytest.approx(1)
    assert before["p_last"][at + 2] != after["p_last"][at + 2]


@pytest.mark.parametrize("model", MODELS)
def test_circuit_and_likelihood_agree_where_choices_are_all_but_certain(model):
    random, size = np.random.default_rng(0), 600
    first, stimulus = np.arange(size) % 20 == 0, random.choice([-30, -1, 0, 1, 30], size)
    choice, reward = random.integers(2, size=size), random.choice([-200, 0, 200], size)
    script = brief_script(first, stimulus, choice, reward[:, None].repeat(2, 1))
    values = any_values(model, random)
    exact = MODELS[model].probabilities(values, Choices(first, stimulus, choice, 1.0 * reward, 2, True))
    np.testing.assert_allclose(player(model).play(script, values)[0]["probability"], exact, atol=1e-7)


@pytest.mark.parametrize("model", MODELS)
def test_each_session_starts_afresh(model):
    table, changes = mice(), any_values(model, np.random.default_rng(1))
    last = table.query("subject == 'b' and session == 2")
    whole, alone = (bl.replay(each, model=model, parameters=changes).regressors for each in (table, last))
    np.testing.assert_allclose(whole.loc[last.index, OWN], alone[OWN], atol=1e-12)


def test_q_learning_by_hand_in_the_tables_own_unit_and_past_a_missed_trial():
    table = pd.DataFrame({"choice": [1, None, 1, 0, 1], "reward": [10, None, 0, 10, 0]})
    rates = {
        "win_rate": 0.5,
        "loss_rate": 0.2,
        "forgetting": 0.5,
        "inverse_temperature": 2,
        "reward_unit": 10,
    }
    found = bl.replay(table, model="q-learning", parameters=rates | {"lapse": 0}).regressors
    np.testing.assert_allclose(found["p_last"], expit([0, 1, 1, 0.8, -0.6]))
    np.testing.assert_allclose(found["value"], [0, 2.5, 2.5, 2, 3.5])
    np.testing.assert_allclose(found["chosen_value"], [0, np.nan, 5, 0, 2])
    np.testing.assert_allclose(found["rpe_outcome"], [10, np.nan, -5, 10, -2])


def test_the_belief_in_a_context_is_bayes_rule():
    table = pd.DataFrame({"choice": [1, 0, 1, 1], "reward": [1, 0, 0, 1]})
    told = {"hazard": 0.1, "success_better": 0.8, "success_worse": 0.2}
    second = 0.8 * 0.9 + 0.2 * 0.1
    third = 0.1 + 0.8 * (second * 0.8) / (second * 0.8 + (1 - second) * 0.2)
    found = bl.replay(table, model="context-belief", parameters=told).regressors
    np.testing.assert_allclose(found["belief"][:3], [0.5, second, third])
    np.testing.assert_allclose(found["rpe_outcome"], found["reward"] - found["value"])


def test_after_a_choice_lip_holds_the_mean_percept_that_leads_to_it():
    table = pd.DataFrame(
        {"session": [1, 2, 3], "stimulus": [0.25, 0.25, -1], "choice": [1, 0, 0], "reward": [1, 0, 1]}
    )
    named = bl.TableOptions(codes={"positive": 1})
    found = bl.replay(table, named, model="belief-td", parameters={"sensitivity": 4, "lapse": 0}).regressors

    def mean_percept(low, high):
        density = lambda percept: expit(percept - 1) * expit(1 - percept)  # noqa: E731
        return quad(lambda percept: percept * density(percept), low, high)[0] / quad(density, low, high)[0]

    np.testing.assert_allclose(found["belief"], expit([1, 1, -4]))
    np.testing.assert_allclose(
        found["chosen_confidence"][:2], expit([mean_percept(0, 60), -mean_percept(-60, 0)])
    )
    assert 0 < found["rpe_stimulus"][0] < found["rpe_stimulus"][2]
    assert found["rpe_outcome"][0] > found["rpe_outcome"][2] > 0 > found["rpe_outcome"][1]


def test_the_other_module_takes_over_after_a_reversal():
    table = pd.DataFrame({"choice": [1] * 29 + [0], "reward": [1] * 20 + [0] * 10})
    belief = bl.replay(table, model="modular-striatum").regressors["belief"]
    assert belief[0] == 0.5 and belief[20] < 0.4 and belief[24] > 0.6


def timed():
    table = mice(trials=60)
    onset = 3 + 4.0 * (np.arange(60) % 30 // 2) + 100 * (np.arange(60) % 30 >= 20)
    return table.assign(
        stimulus_time=onset,
        response_time=(onset + 0.6 + 0 * table["choice"]),
        feedback_time=(onset + 1.5 + 0 * table["choice"]),
    )


@pytest.mark.parametrize("model", [each for each in MODELS if each != "history"])
def test_traces_follow_the_sessions_clock_and_change_no_regressor(model):
    table = timed()
    plain, traced = (
        bl.replay(table, model=model, parameters={"reward_unit": 4}, traces=each) for each in (False, True)
    )
    np.testing.assert_allclose(traced.regressors[OWN], plain.regressors[OWN], atol=1e-12)
    assert traced.trials["response_time"].isna().tolist() == table["choice"].isna().tolist()

    def at(name, times):
        rates = traced.traces.set_index(["trial", (traced.traces["time"] * 50).round()])[name]
        return rates.reindex(list(enumerate((times * 50).round()))).to_numpy()

    error = plain.regressors["rpe_outcome"] / 4
    np.testing.assert_allclose(
        at("dopamine", table["feedback_time"] + 0.1), np.clip(5 + 10 * error, 0, None), atol=0.05
    )
    np.testing.assert_allclose(at("dopamine", table["stimulus_time"] - 0.02), 5, atol=0.01)
    if model == "belief-td":
        given = table["choice"].notna()
        np.testing.assert_allclose(
            at("lip_1", table["response_time"])[given], 60 * plain.regressors["belief"][given], rtol=1e-5
        )
        np.testing.assert_allclose(at("lip_1", table["stimulus_time"] - 0.02), 30)
    one = traced.traces[traced.traces["trial"].isin(table.query("subject == 'a' and session == 1").index)]
    assert sorted(set(np.diff(one["time"]).round(6)))[0] == 0.02 and (np.diff(one["time"]) > 1).sum() == 1


def test_trials_that_overlap_cannot_be_traced():
    table = timed()
    table.loc[2, ["stimulus_time", "response_time", "feedback_time"]] -= 3
    with pytest.raises(bl.InputError, match="row 3 comes before the trial of row 1 has ended"):
        bl.replay(table, model="belief-td", traces=True)


def test_known_parameters_and_the_generating_model_are_recovered():
    truth = {name: term.default for name, term in MODELS["q-learning"].terms.items()}
    truth |= {"win_rate": 0.6, "loss_rate": 0.15, "forgetting": 0.05, "inverse_temperature": 5, "bias": -0.5}
    made = play_sessions(player("q-learning", 2, False), truth, 30, 200, seed=1)
    found = bl.fit(
        made, model=["modular-striatum", "q-learning", "history"], fix={"lapse": 0, "perseveration": 0}
    )
    assert found.metrics["best_model"] == "q-learning" and (found.comparison["behind_low"][1:] > 0).all()
    for row in found.parameters.query("model == 'q-learning'").itertuples():
        assert row.determined and row.estimate == pytest.approx(truth[row.parameter], rel=0.3)


@pytest.mark.long
@pytest.mark.parametrize("model", MODELS)
def test_each_model_is_recovered_from_its_own_circuit(model):
    terms = MODELS[model].terms
    # Away from the priors' centres, where a fit would land with no data.
    truth = {
        name: term.value(term.centre + 0.7 * (-1) ** place) if term.fitted else term.default
        for place, (name, term) in enumerate(terms.items())
    }
    truth |= {"belief-td": {"action_rate": 2}, "history": {"rewards_1": 2, "rewards_30": 4}}.get(model, {})
    made = play_sessions(player(model, 2, model == "belief-td"), truth, 320, 300, seed=2)
    fitted, scored = made.query("session <= 100"), made.query("session > 220")
    assert bl.fit(fitted, model=list(MODELS), test=scored).metrics["best_model"] == model
    # One animal's errors are correlated, so coverage is counted over four.
    made["subject"] = made["session"] % 4
    rows = bl.fit(made, model=model, test=made[:300]).parameters
    true, usual = rows["parameter"].map(truth), rows["parameter"].map(lambda name: terms[name].typical)
    assert true.between(rows["low"], rows["high"]).mean() >= 0.8
    # Estimates that ignored the choices would be nearer than the prior at most half of the time.
    assert ((rows["estimate"] - true).abs() < (usual - true).abs()).mean() >= 2 / 3


def test_the_commands_from_a_file_to_regressors_and_nwb(cli, tmp_path):
    table = CASES / "contrast-by-side.csv"
    done = cli("fit", table, "--model", "belief-td", "history", "--out", tmp_path / "fit")
    assert done.returncode == 0 and "behind the best" in done.stdout
    fitted = json.loads((tmp_path / "fit" / "metrics.json").read_text())["models"]["belief-td"]
    assert "Name the model" in cli("replay", table, "--from", tmp_path / "fit").stderr
    done = cli(
        "replay",
        table,
        "--model",
        "belief-td",
        "--from",
        tmp_path / "fit",
        "--nwb",
        "--json",
        "--out",
        tmp_path / "out",
    )
    assert json.loads(done.stdout)["nll_per_trial"] == pytest.approx(fitted["nll_per_trial"])
    found = pd.read_csv(tmp_path / "out" / "regressors.csv")
    pd.testing.assert_frame_equal(found.iloc[:, :6], pd.read_csv(table))
    assert ((found["belief"] > 0.5) == (found["contrastRight"] > 0)).all()
    assert (tmp_path / "out" / "replay.nwb").is_file()


def test_a_fit_stored_in_format_1_still_replays_as_it_was_scored():
    stored = Path(__file__).parents[2] / "fixtures" / "fit-format-1"
    for model, then in json.loads((stored / "metrics.json").read_text())["models"].items():
        now = bl.replay(CASES / "contrast-by-side.csv", model=model, fit=stored).metrics
        assert now["nll_per_trial"] == pytest.approx(then["nll_per_trial"])


def test_a_clashing_column_keeps_its_values():
    table = mice().assign(value=7, confidence=3)
    found = bl.replay(table, model="belief-td").regressors
    assert (found["value (file)"] == 7).all() and found["confidence"].between(0.5, 1).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Name the model"),
        ({"model": "belief"}, "Did you mean 'belief-td'"),
        ({"model": "history", "traces": True}, "no traces"),
        ({"model": "belief-td", "step": 0}, "--step takes"),
        ({"model": "belief-td", "nwb": True}, "need a folder"),
        ({"model": "belief-td", "parameters": {"hazard": 0.1}}, "Unknown parameter of belief-td"),
        ({"model": "belief-td", "parameters": {"lapse": 2}}, "from 0 to 1"),
        ({"model": "belief-td", "parameters": {"reward_unit": "nan"}}, "above 0"),
        ({"fit": "nowhere"}, "no such folder"),
    ],
)
def test_a_bad_request_is_named(options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.replay(mice(), **options)
