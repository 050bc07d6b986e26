import numpy as np
import pandas as pd
import pytest

import beliefloop as bl
from protocols.analysis.opt_out import sure_change, waiving_advantage

FEW = {"train_trials": 6000, "test_trials": 2000, "actor.rate": 2, "record.course_trials": 0}


@pytest.fixture(scope="module")
def learned():
    return bl.run("opt-out", {"record.course_trials": 200}, quick=True, seed=100)


def test_the_circuit_learns_when_to_opt_out(learned):
    metrics = learned.metrics
    assert metrics["optimality"] == pytest.approx(1, abs=0.04)
    assert 0.85 < metrics["gain_share"] < 1
    assert metrics["share_sure"] == pytest.approx(metrics["share_sure_optimal"], abs=0.08)
    assert metrics["sure_change_coherence"] < -0.5
    assert metrics["sure_change_duration"] < -0.15
    assert metrics["waiving_advantage"] > 0.02
    assert metrics["lip_error"] + 0.2 < metrics["lip_sure"] < metrics["lip_correct"] - 0.2
    assert set(learned.plot()) == {"behaviour", "lip", "learning", "dopamine_course"}


def test_the_table_says_what_was_shown_and_paid(learned):
    trials = learned.trials
    assert sorted(trials["duration"].unique()) == [0.1, 0.15, 0.25, 0.4, 0.6, 0.9]
    assert trials["offered"].mean() == pytest.approx(0.5, abs=0.02)
    assert (trials["sure"] <= trials["offered"]).all()
    assert (trials["sure"] == (trials["choice"] == 2)).all()
    np.testing.assert_allclose(trials["reward"], trials["correct"] + 0.8 * trials["sure"])
    np.testing.assert_allclose(trials["offer_time"] - trials["stimulus_time"], trials["duration"] + 0.1)
    # The latency, one step to choose in, and the motor delay.
    np.testing.assert_allclose((trials["response_time"] - trials["offer_time"]).dropna(), 0.39, atol=1e-6)


def test_lip_takes_in_the_dots_for_their_duration_and_no_longer(learned):
    probe = learned.traces.under("probe")
    moved = np.abs(np.diff(probe["belief"][:, 0], prepend=0.5)) > 1e-12
    last = pd.Series(probe["tick"] * moved).groupby(probe["trial"]).max()
    viewing = (100 * learned.trials["duration"][last.index]).round()
    assert (last <= viewing).all()
    assert (last == viewing).mean() > 0.8


def test_the_offer_is_unknown_until_it_is_revealed(learned):
    value = learned.traces["probe/value"]
    ticks = pd.DataFrame({name: learned.traces[f"probe/{name}"] for name in ("trial", "tick")})
    ticks = ticks.assign(jump=np.diff(value, prepend=0)).merge(learned.trials)
    since = ticks["tick"] - (100 * ticks["duration"]).round()
    assert ticks["jump"][since.between(1, 10)].abs().max() < 1e-9
    without, with_offer = ticks[since == 11].groupby("offered")["jump"].mean()
    assert with_offer > without + 0.05
    assert not learned.traces["weights/actor/action"][:21].any()


def test_an_electrode_finds_lip_intermediate_on_sure_choices(learned):
    curves = learned.psth("lip", align="offer", by=["toward", "sure"], window=(0.1, 0.2))
    rate = curves.groupby(["toward", "sure"])["rate"].mean()
    assert rate[False, 0] < rate[False, 1] < rate[True, 0]


def test_a_worthless_target_is_left_and_a_nearly_full_one_taken():
    worthless, rich = (bl.run("opt-out", FEW | {"reward.sure": sure}).metrics for sure in (0, 0.99))
    assert worthless["share_sure"] < 0.01
    assert worthless["gain_share"] is None
    assert rich["share_sure"] > 0.7


def test_only_the_place_of_the_sure_reward_between_the_others_matters():
    short = FEW | {"train_trials": 500, "test_trials": 300}
    plain = bl.run("opt-out", short | {"reward.sure": 0.75})
    scaled = bl.run("opt-out", short | {"reward": {"correct": 20, "error": -400, "sure": -85}})
    np.testing.assert_allclose(scaled.trials["reward"], 420 * plain.trials["reward"] - 400)
    assert scaled.metrics["optimality"] == pytest.approx(plain.metrics["optimality"])


def test_without_dopamine_every_target_on_the_screen_is_as_good():
    metrics = bl.run("opt-out", FEW | {"train_trials": 200, "lesion.dopamine": 1}).metrics
    assert metrics["share_sure"] == pytest.approx(1 / 3, abs=0.05)
    assert metrics["accuracy_forced"] == pytest.approx(0.5, abs=0.05)
    assert metrics["cut_trials"] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reward.sure": 1}, "below reward.correct"),
        ({"reward.sure": -0.1}, "at least reward.error"),
        ({"durations": [0.1, 0.1]}, "only once"),
        ({"durations": [0.004]}, "whole steps of 0.01 s"),
        ({"offer_share": 2}, "offer_share"),
    ],
)
def test_settings_out_of_range_are_refused(change, message):
    with pytest.raises(bl.InputError, match=message):
        bl.run("opt-out", change)


def test_it_is_not_compared_with_a_reaction_time_task(learned):
    table = pd.DataFrame({"coherence": [0.1, 0.2], "correct": [0, 1], "rt": [0.5, 0.6]})
    with pytest.raises(bl.InputError, match="no recording of its task"):
        bl.compare(learned, table)


def test_waiving_only_the_easy_trials_is_no_advantage():
    rows = [(0.1, 0, 0, 0, 1), (0.1, 0, 0, 1, 0), (0.1, 1, 1, 2, 0), (0.5, 0, 0, 0, 1), (0.5, 1, 0, 0, 1)]
    trials = pd.DataFrame(rows, columns=["coherence", "offered", "sure", "choice", "correct"]).assign(
        duration=1
    )
    assert waiving_advantage(trials) == 0
    assert sure_change(trials, "coherence") == -1
    trials.loc[2, ["sure", "choice", "correct"]] = 0, 0, 1
    assert waiving_advantage(trials) == 0.25


@pytest.mark.long
def test_the_spiking_circuit_opts_out_and_stimulating_mt_shifts_where(tmp_path):
    stimulation = {"population": "mt", "channels": [0], "stimulate": 6, "share": 0.5}
    finished = bl.run("opt-out", FEW | {"test_trials": 4000, "perturbations": [stimulation]}, level="spiking")
    offers = finished.test_trials.query("offered == 1 and coherence == 0.128")
    sure = offers.groupby(["direction", "perturbed"])["sure"].mean()
    assert sure[0, 1] < sure[0, 0] - 0.08
    assert sure[1, 1] > sure[1, 0] + 0.08
    assert finished.metrics["gain_share"] is None
    assert {"perturbation", "raster"} < set(finished.plot())
    pynwb = pytest.importorskip("pynwb")
    bl.export(finished, tmp_path / "run.nwb")
    with pynwb.NWBHDF5IO(tmp_path / "run.nwb") as reader:
        assert reader.read().trials["sure"][:].tolist() == finished.trials["sure"].tolist()
