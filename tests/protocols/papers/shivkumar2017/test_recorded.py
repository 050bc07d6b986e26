import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from circuits.ideal.contexts import Offers, TheoryParameters, play_bayesian
from populations.errors import InputError
from protocols import compare, run
from protocols.analysis.choices import choice_statistics, choice_tables, pooled_rate, split_blocks
from protocols.papers.shivkumar2017.matching import descend, lay_out
from protocols.recordings import costa
from protocols.recordings.choice_table import read_choice_table
from protocols.recordings.table_options import TableOptions


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    settings = {"models": ["bayesian"], "animals": 1, "epsilons": [], "train_trials": 0}
    return run("context-reversal", settings, out=tmp_path_factory.mktemp("bandit") / "run")


@pytest.fixture(scope="module")
def lab_table():
    """200 blocks of a full Bayesian agent with a window of 3, which explores one time in five."""
    random, blocks = np.random.default_rng(5), []
    for block in range(200):
        better = ((np.arange(80) >= random.integers(30, 50)) + random.integers(2)) % 2
        success = np.array([[0.8, 0.2], [0.2, 0.8]])
        play = play_bayesian(Offers.of(success[better]), success, random, TheoryParameters(window=3), 0.2)
        sides = np.array(["left", "right"])
        columns = {"choice": sides[play.choice], "reward": play.rewarded.astype(int), "better": sides[better]}
        blocks.append(pd.DataFrame({"block": block, **columns}))
    return pd.concat(blocks, ignore_index=True)


def test_statistics_of_a_table_worked_by_hand():
    trials = pd.DataFrame(
        {
            "block": [0, 0, 0, 0, 0, 1, 1, 1],
            "condition": "a",
            "choice": [0, 0, 0, 1, 0, 0, np.nan, 1],
            "rewarded": [1, 0, 0, 1, 1, 0, 0, 1],
            "better": [0, 0, 1, 1, 1, 1, 1, 1],
        }
    )
    found = {
        (row.measure, row.trial): (row.share, row.count) for row in choice_statistics(trials).itertuples()
    }
    assert found == {
        ("win_stay", 0): (0.5, 2),
        ("lose_switch", 0): (0.5, 2),
        ("better", 0): (4 / 7, 7),
        **{("acquisition", trial): each for trial, each in enumerate([(0.5, 2), (1, 1), (1, 1)])},
        **{("reversal", trial): (share, 1) for trial, share in enumerate([1, 1, 0, 1, 0], -2)},
    }


@given(st.lists(st.tuples(st.integers(2, 9), st.sampled_from("ab")), min_size=1, max_size=8))
def test_the_halves_share_no_trial_and_each_has_every_condition(blocks):
    rows = [(block, condition) for block, (length, condition) in enumerate(blocks) for _ in range(length)]
    trials = pd.DataFrame(rows, columns=["block", "condition"])
    fit, held_out = split_blocks(trials).values()
    assert sorted([*fit.index, *held_out.index]) == list(trials.index)
    assert set(fit["condition"]) == set(held_out["condition"])


def test_descent_finds_the_bottom_of_a_valley():
    found = descend(lambda x, y: (x - y) ** 2 + 4 * (y - 1) ** 2, {"x": range(9), "y": range(9)})
    assert found == {"x": 1, "y": 1}


def test_the_monkeys_rates_and_the_built_in_summary(data):
    trials = costa.read_costa_trials()
    statistics = choice_statistics(trials)
    assert len(trials) == 1106 * 80
    rates = [pooled_rate(statistics, each) for each in ("better", "win_stay", "lose_switch")]
    assert rates[1:] == pytest.approx([0.955, 0.282], abs=0.001)
    as_filed = trials.groupby("block")["better"].shift().fillna(trials["better"])
    assert (trials["choice"] == as_filed).mean() == pytest.approx(0.816, abs=0.001)
    # The better option must be the one that pays, on both sides of every reversal.
    reverses = trials["better"] != as_filed
    for edge in (reverses, reverses.shift(-1, fill_value=False)):
        paid = trials[edge].groupby(trials["choice"] == trials["better"])["rewarded"].mean()
        assert paid.tolist() == pytest.approx([0.25, 0.75], abs=0.06)
    right = trials[trials["choice"] == trials["better"]]
    assert right.groupby("condition")["rewarded"].mean().tolist() == pytest.approx([0.7, 0.8], abs=0.01)
    for name, table in costa.SUMMARY.compute().items():
        pd.testing.assert_frame_equal(table, costa.SUMMARY.built_in()[name], check_dtype=False, atol=1e-6)


def test_models_get_the_monkeys_own_schedules():
    schedule = costa.SUMMARY.built_in()["schedule"].query("half == 'held_out'")
    epochs = lay_out(schedule, int((schedule["blocks"] * schedule["trials"]).sum()), np.random.default_rng(0))
    blocks = epochs.groupby("block")
    assert set(blocks["trials"].sum()) == {80} and set(blocks["better"].sum()) == {1}
    assert blocks["better"].first().mean() == pytest.approx(0.5, abs=0.07)
    expected = schedule[schedule["better"] == 0].groupby(["condition", "trials"])["blocks"].sum()
    assert blocks.first().value_counts(["condition", "trials"]).to_dict() == expected.to_dict()


def test_the_monkeys_are_compared_without_their_files(stored, monkeypatch, tmp_path):
    monkeypatch.delenv("BELIEFLOOP_DATA", raising=False)
    monkeypatch.setattr("protocols.recordings.datasets.data_folder", lambda: tmp_path)
    result = compare(stored, "costa-reversal")
    assert result.metrics["win_stay"]["recorded"] == pytest.approx(0.955, abs=0.005)
    assert result.metrics["mismatch"]["recorded_fit_half"] < result.metrics["mismatch"]["bayesian"] < 0.15
    assert "built-in" in result.sections[0].text


def test_compare_recovers_the_agent_behind_a_users_file(stored, lab_table, cli, tmp_path):
    lab_table.to_csv(tmp_path / "lab.csv", index=False)
    done = cli("compare", stored.folder, tmp_path / "lab.csv", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    metrics = json.loads((tmp_path / "out" / "metrics.json").read_text())
    assert metrics["chosen"]["bayesian"] == {"window": 3, "exploration": 0.2}
    assert metrics["reversal_rmse"]["bayesian"] < 0.06
    assert (tmp_path / "out" / "figures" / "choices.png").exists()


def test_held_out_blocks_do_not_steer_the_parameters(stored, lab_table):
    spoiled = lab_table.assign(choice=lab_table["choice"].where(lab_table["block"] % 2 == 0, "left"))
    metrics = compare(stored, spoiled[["block", "choice", "reward"]]).metrics
    honest = compare(stored, lab_table[["block", "choice", "reward"]]).metrics
    assert metrics["chosen"] == honest["chosen"]
    assert metrics["win_stay"]["recorded"] == 1 and metrics["reversal_rmse"]["bayesian"] is None


def test_usual_spellings_read_as_the_clean_table(lab_table, tmp_path):
    clean = lab_table.head(400)
    typed = pd.DataFrame(
        {
            "Block": clean["block"] + 1,
            "Response": clean["choice"].str.upper(),
            "Outcome": clean["reward"].map({1: "Win", 0: "loss"}),
            "Correct": clean["choice"] == clean["better"],
        }
    )
    typed = pd.concat([typed, pd.DataFrame({"Block": ["Total"]})])
    typed.to_csv(tmp_path / "lab.csv", sep=";", index=False, encoding="utf-16")
    expected = read_choice_table(clean).trials
    pd.testing.assert_frame_equal(read_choice_table(tmp_path / "lab.csv").trials, expected)
    coded = read_choice_table(clean.assign(reward=clean["reward"] + 1), TableOptions(codes={"correct": 2}))
    pd.testing.assert_frame_equal(coded.trials, expected)


def test_interleaved_subjects_are_kept_apart_and_missed_trials_are_reported():
    table = read_choice_table(
        pd.DataFrame({"subject": ["a", "b"] * 15, "choice": [*["x", "y"] * 14, "timeout", None], "reward": 1})
    )
    statistics = choice_statistics(table.trials)
    assert statistics[["measure", "share", "count"]].to_numpy().tolist() == [["win_stay", 1, 26]]
    assert any("No choice was made in 2 trials" in each for each in table.assumptions)


def test_blocks_that_are_the_stretches_between_reversals_are_joined(lab_table):
    session = lab_table.head(400)
    table = read_choice_table(session.assign(block=(session["better"] != session["better"].shift()).cumsum()))
    assert table.trials["block"].nunique() == 1
    assert "reversal" in set(choice_tables(table.trials, 2)["statistics"]["measure"])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="reward"), "no column for reward"),
        (lambda table: table.head(5), "needs 20"),
        (lambda table: table.assign(choice="left"), "from 2 to 10"),
        (lambda table: table.assign(reward=table["reward"] + 1), "--code correct"),
        (lambda table: table.assign(reward=table["reward"].mask(table.index == 7)), "column 'reward'"),
        (lambda table: table.assign(reward=table["reward"].astype(str).mask(table.index == 7, "x")), "'x'"),
        (
            lambda table: table.assign(choice=table["choice"].mask(table.index == 7, "left.")),
            "slip for 'left'",
        ),
        (lambda table: table.assign(better="up"), "none of the options"),
        (lambda table: table.assign(condition=table.index), "limit is 6"),
        (lambda table: table.assign(trial=-table.index), "Sort the rows"),
        (lambda table: table.assign(choice=table["better"]), "never chosen"),
    ],
)
def test_a_faulty_table_names_its_cause(lab_table, spoil, message):
    with pytest.raises(InputError, match=message):
        read_choice_table(spoil(lab_table.head(160)))
