import numpy as np
import pytest

from populations.errors import InputError
from protocols import load_run, run, show
from protocols.runs.record import report_sections

pytestmark = pytest.mark.long

SMALL = {
    "networks": 2,
    "hidden": 16,
    "train_trials": 2400,
    "training.epochs": 100,
    "training.patience": 100,
    "training.rate": 0.01,
    "analysis.trials": 200,
    "test_trials": 300,
    "jobs": 1,
    "sweep.networks": 1,
    "sweep.hidden": (2, 16),
    "sweep.gains": (0.5, 1.9),
    "sweep.noise": (0.05, 1),
}
NO_SWEEPS = {"sweep.hidden": (), "sweep.gains": (), "sweep.noise": ()}


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rnn") / "run"
    run("value-rnn", SMALL, seed=7, out=folder)
    return load_run(folder)


def test_training_makes_activity_more_like_beliefs(trained):
    after, before = (
        {
            name: np.array(trained.metrics[f"{name}_{kind}"])
            for name in ("belief_r2", "rpe_mse", "log_likelihood")
        }
        for kind in ("trained", "untrained")
    )
    assert after["belief_r2"].shape == (2,)
    assert (after["belief_r2"] > before["belief_r2"] + 0.05).all()
    assert (after["rpe_mse"] < before["rpe_mse"] / 3).all()
    assert (after["log_likelihood"] > before["log_likelihood"]).all()


def test_the_sweeps_go_the_way_they_must(trained):
    sweeps = trained.metrics["sweeps"]
    assert sweeps["hidden"]["point"] == [2, 2, 16, 16]
    assert (
        sweeps["hidden"]["belief_r2"][0]
        < sweeps["hidden"]["belief_r2"][2]
        == trained.metrics["belief_r2_trained"][0]
    )
    assert sweeps["noise"]["belief_r2"][0] > sweeps["noise"]["belief_r2"][2]
    assert sweeps["gain"]["odour_memory"][0] < sweeps["gain"]["odour_memory"][1]
    drawn = {path.stem for path in (trained.folder / "figures").glob("*.png")}
    assert {"hidden", "gain", "noise", "dynamics", "tuning", "dopamine"} <= drawn


def test_the_gru_in_brian2_is_the_trainers_and_drives_spiking_dopamine(trained):
    assert trained.traces["probe/gru"].std(axis=0).max() > 0.1
    assert trained.metrics["gru_largest_gap"] < 1e-4
    assert trained.traces["spikes/dopamine/time"].size
    for signal in ("rpe", "belief_rpe"):
        errors = trained.trials.groupby("delay")[f"{signal}_at_reward"].mean()
        assert errors[6] > errors[10] > errors[13]


def test_a_run_starts_from_stored_networks_and_passes_spikes(trained):
    changes = {**SMALL, **NO_SWEEPS, "networks": 1, "training.epochs": 0, "test_trials": 20}
    again = run("value-rnn", changes, seed=7, level="spiking", start_from=trained)
    assert again.metrics["belief_r2_trained"] == trained.metrics["belief_r2_trained"][:1]
    assert 0 < again.metrics["gru_largest_gap"] < 0.1
    assert np.corrcoef(again.traces["probe/value"], again.traces["probe/belief_value"])[0, 1] > 0.9
    assert again.traces["spikes/gru/time"].size
    with pytest.raises(InputError, match="no network 3 of 16 units"):
        run("value-rnn", {**changes, "networks": 3}, start_from=trained)


def test_the_smallest_run_on_blocks_has_a_report():
    changes = {
        "task": "babayan",
        "networks": 1,
        "hidden": 1,
        "train_trials": 0,
        "test_trials": 1,
        "analysis.trials": 50,
    }
    tiny = run("value-rnn", {**changes, **NO_SWEEPS, "sweep.gains": (1,)})
    assert tiny.metrics["belief_r2_trained"] == tiny.metrics["belief_r2_untrained"]
    assert tiny.metrics["missed_value"] == [True]
    assert {"intermediate", "dopamine"} <= {section.name for section in report_sections(tiny)}


def test_show_and_refusals_train_nothing(monkeypatch):
    monkeypatch.setattr("protocols.papers.hennig2023.rnn_experiments.train_networks", None)
    assert "gru" in set(show("value-rnn").equations["part"])
    with pytest.raises(InputError, match="GB of memory"):
        run("value-rnn", {"networks": 1000, "train_trials": 10**7})
    with pytest.raises(InputError, match="Did you mean 'gru'"):
        run("value-rnn", {"perturbations": [{"population": "gruu", "silence": 1}]})
