import numpy as np
import pytest

from circuits.ideal.filter import filter_beliefs
from protocols import run
from protocols.papers.hennig2023.loop import probed_session
from protocols.runs.record import report_sections
from protocols.tasks.designs import Design

SPIKING = {"task": 2, "train_trials": 4000, "test_trials": 600, "critic.rate": 0.1}


@pytest.fixture(scope="module")
def task_two():
    return run("reward-timing", {"task": 2, "omissions": "authors"}, seed=7)


def test_the_circuit_learns_the_exact_errors(task_two):
    np.testing.assert_allclose(
        task_two.metrics["rpe_at_reward"], task_two.metrics["rpe_at_reward_exact"], atol=0.02
    )


def test_the_state_machine_shows_the_trials_that_it_logs(task_two):
    design = Design.timing(2, "authors")
    session, probe = probed_session(task_two, design)
    np.testing.assert_array_equal(probe["symbol"], session.symbols)
    np.testing.assert_allclose(probe["time"][session.odour_steps], session.trials["odour_time"])
    np.testing.assert_array_equal(probe["dopamine"][session.odour_steps], session.trials["rpe_at_odour"])
    trials = task_two.trials
    omitted = trials["reward"] == 0
    assert omitted.mean() == pytest.approx(0.1, abs=0.005)
    assert set(trials["delay"][omitted]) == {14}
    assert (trials["pause"].min(), trials["pause"].mean()) == (10, pytest.approx(17, abs=0.15))
    shares = trials["delay"][~omitted].value_counts(normalize=True).sort_index()
    np.testing.assert_allclose(shares, design.delay_chances, atol=0.006)


def test_lip_matches_the_exact_filter_on_transitions():
    changes = {"task": 2, "train_trials": 0, "test_trials": 300, "discount": 0.5}
    untrained = run("reward-timing", changes)
    probe, chain = untrained.traces.under("probe"), Design.timing(2).model
    expected = filter_beliefs(
        chain.start, np.zeros(probe["belief"].shape), chain.moves, probe["symbol"].astype(int)
    )
    np.testing.assert_allclose(probe["belief"], expected, atol=1e-9)
    assert untrained.metrics["rpe_at_reward"] == [1] * 9
    assert (
        untrained.metrics["rpe_at_reward_exact"][0] > 0.8
    )  # a steep discount leaves little of a late reward


def test_spiking_neurons_show_the_late_rise():
    spiking = run("reward-timing", SPIKING, level="spiking", seed=7)
    trials = spiking.trials.iloc[spiking.traces["raster_trials"]].query("reward > 0")
    times = spiking.traces["spikes/dopamine/time"]
    counts = times.searchsorted(trials["stop_time"]) - times.searchsorted(trials["stop_time"] - 0.2)
    late, middle = (counts[trials["delay"].isin(delays)].mean() for delays in ([14], [9, 10, 11]))
    assert late > middle + 5 > 40 + 15  # 40 neurons fire 40 spikes a step at baseline
    assert {"dopamine_spikes", "raster"} <= {section.name for section in report_sections(spiking)}


@pytest.mark.parametrize("part", ["lip", "striatum", "dopamine"])
@pytest.mark.long
def test_nothing_is_learned_without_a_part(part):
    changes = {**SPIKING, "train_trials": 200, "test_trials": 1, f"lesion.{part}": 1}
    lesioned = run("reward-timing", changes, level="spiking")
    assert not lesioned.traces["weights/critic/value"].any()
    assert lesioned.metrics["rpe_at_reward"].count(None) >= 8
    if part == "dopamine":
        assert "dopamine_spikes" in {section.name for section in report_sections(lesioned)}


def test_without_senses_a_reward_surprises_alike_at_all_times():
    deaf = run("reward-timing", {**SPIKING, "train_trials": 1000, "lesion.mt": 1})
    assert np.ptp(deaf.metrics["rpe_at_reward"]) < 1e-3
    assert deaf.metrics["rpe_at_reward"][0] > 0.9


@pytest.mark.long
def test_blocks_and_intermediate_rewards():
    blocks = run("reward-blocks", quick=True, seed=7)
    metrics = blocks.metrics
    exact = {"small_small": -0.938, "small_large": 9.257, "large_small": -8.813, "large_large": 1.382}
    assert metrics["rpe_at_reward_exact"] == pytest.approx(exact, abs=1e-3)
    assert metrics["rpe_at_odour_exact"] == pytest.approx(
        {"after_small": 0.377, "after_large": 1.678}, abs=1e-3
    )
    assert metrics["rpe_at_reward"] == pytest.approx(exact, abs=0.2)
    assert blocks.traces["probe/belief"].shape[1] == 44
    sizes = blocks.trials["reward"].to_numpy().reshape(-1, 5)
    assert (sizes == sizes[:, :1]).all()
    assert (np.diff(sizes[:, 0]) != 0).mean() == pytest.approx(0.5, abs=0.03)
    np.testing.assert_allclose(metrics["rpe_by_size"], metrics["rpe_by_size_exact"], atol=0.3)
    assert metrics["rpe_by_size"][1][2] > 0 > metrics["rpe_by_size"][1][3]
    assert "intermediate" in {section.name for section in report_sections(blocks)}
