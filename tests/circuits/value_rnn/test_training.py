import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from circuits.builds import cache
from circuits.value_rnn.job import TrainingJob
from circuits.value_rnn.passes import Batch, Workspace, network_activity
from circuits.value_rnn.pool import train_networks
from circuits.value_rnn.training import TrainingParameters, train_network
from populations.errors import InputError
from populations.gru_weights import GRUWeights
from protocols.papers.hennig2023.rnn_settings import RNNSettings

DISCOUNT = 0.9


def plain_activity(network, episode):
    rows = [np.zeros(network.units)]
    for observation in episode:
        rows.append(network.step(rows[-1], observation))
    return np.array(rows[1:])


def plain_values(network, episode):
    return plain_activity(network, episode) @ network.readout + network.offset


def small_jobs(count):
    settings = RNNSettings(train_trials=100, training=TrainingParameters(epochs=3))
    return [settings.job(0, number, settings.untrained(0, number, 3)) for number in range(count)]


@pytest.mark.parametrize(("units", "lengths"), [(1, (2,)), (3, (5, 37, 16, 1, 33))])
def test_the_gradient_matches_finite_differences(units, lengths):
    random = np.random.default_rng(units)
    network = GRUWeights.uniform(units, 2, random)
    episodes = [random.normal(size=(steps, 2)) for steps in lengths]
    targets = [each[1:, 1] + DISCOUNT * plain_values(network, each)[1:] for each in episodes]

    def loss(moved):
        errors = [
            target - plain_values(moved, each)[:-1] for each, target in zip(episodes, targets, strict=True)
        ]
        return np.mean(np.concatenate(errors) ** 2)

    slopes = []
    for name, values in network.arrays().items():
        for nudge in 1e-6 * np.eye(values.size).reshape(-1, *values.shape):
            above, below = (loss(replace(network, **{name: values + sign * nudge})) for sign in (1, -1))
            slopes.append((above - below) / 2e-6)
    batch, longer = Batch(episodes), Batch([random.normal(size=(50, 2))] * 7)
    workspace = Workspace(network, [batch, longer])
    workspace.loss_and_gradient(network, longer, DISCOUNT)  # what it leaves behind must not matter
    ours, gradient = workspace.loss_and_gradient(network, batch, DISCOUNT)
    assert ours == pytest.approx(loss(network), rel=1e-5)
    np.testing.assert_allclose(gradient, slopes, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("scale", [1e-3, 1, 30, 1e4])
def test_the_forward_pass_holds_from_tiny_to_saturating_input(scale):
    random = np.random.default_rng(0)
    network, episode = GRUWeights.uniform(20, 2, random), scale * random.normal(size=(200, 2))
    # The trainer sums its inputs in single precision, so its rounding grows with them.
    rounding = 1e-5 + scale * np.finfo(np.float32).eps
    np.testing.assert_allclose(
        network_activity(network, episode), plain_activity(network, episode), atol=rounding
    )


def test_a_network_learns_the_value_of_a_cycle():
    cycle = np.tile([[1, 0], [0, 0], [0, 1], [0, 0]], (10, 1))
    start = GRUWeights.uniform(8, 2, np.random.default_rng(0))
    trained = train_network(start, [cycle], 0.5, TrainingParameters(rate=0.02, epochs=400, patience=400))
    expected = np.array([1 / 2, 1, 1 / 8, 1 / 4]) / (1 - 0.5**4)
    np.testing.assert_allclose(plain_values(trained.weights, cycle)[-8:-4], expected, atol=0.03)


def test_training_stops_when_the_loss_keeps_rising_and_keeps_the_best_epoch():
    (job,) = small_jobs(1)

    def train(**changes):
        return train_network(
            job.start, job.episodes, 0.93, TrainingParameters(rate=0.2, patience=2, **changes)
        )

    stopped = train()
    rising = np.diff(stopped.losses) > 0
    assert np.flatnonzero(rising[1:] & rising[:-1]).tolist() == [rising.size - 2]
    best = train(epochs=int(stopped.losses.argmin()) + 1, keep_best=False)
    np.testing.assert_array_equal(stopped.weights.readout, best.weights.readout)


def test_each_gate_of_an_echo_state_network_is_orthogonal():
    recurrent = GRUWeights.echo_state(6, 2, 1.9, np.random.default_rng(0)).recurrent_weights
    for gate in np.split(recurrent, 3):
        np.testing.assert_allclose(gate.T @ gate, 1.9**2 * np.eye(6), atol=1e-12)
    shared = GRUWeights.echo_state(6, 2, 1.9, np.random.default_rng(0), per_gate=False).recurrent_weights
    np.testing.assert_allclose(shared.T @ shared, 1.9**2 * np.eye(6), atol=1e-12)


def test_stopped_training_goes_on_where_it_was(tmp_path, monkeypatch):
    monkeypatch.setenv("BELIEFLOOP_CACHE", str(tmp_path))
    jobs, trained, train_to = small_jobs(3), [], TrainingJob.train_to

    def interrupt(done):
        if done > 1.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train_networks(jobs, 1, interrupt)
    assert len(cache.entries()) == 1
    monkeypatch.setattr(
        TrainingJob, "train_to", lambda job, *rest: trained.append(job) or train_to(job, *rest)
    )
    train_networks(jobs, 1)
    assert trained == jobs[1:]


def test_workers_of_an_unguarded_script_in_a_daemon_give_the_same_networks(tmp_path, monkeypatch):
    monkeypatch.setenv("BELIEFLOOP_CACHE", str(tmp_path / "cache é"))
    jobs = small_jobs(2)
    here = [train_network(job.start, job.episodes, job.discount, job.parameters) for job in jobs]
    (tmp_path / "jobs").write_bytes(pickle.dumps(jobs))
    (tmp_path / "script.py").write_text(
        "import multiprocessing, pathlib, pickle\n"
        "from circuits.value_rnn.pool import train_networks\n"
        "multiprocessing.current_process().daemon = True\n"
        "done = []\n"
        "train_networks(pickle.loads(pathlib.Path('jobs').read_bytes()), 2, done.append)\n"
        "assert max(done) == 2 and min(done) < 1\n"
    )
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)
    monkeypatch.setattr(TrainingJob, "train_to", None)
    for theirs, ours in zip(train_networks(jobs, 1), here, strict=True):
        np.testing.assert_array_equal(theirs.weights.recurrent_weights, ours.weights.recurrent_weights)


def test_bad_input_is_named():
    network = GRUWeights.uniform(3, 2, np.random.default_rng(0))
    with pytest.raises(InputError, match=r"shape \(steps, 2\)"):
        network_activity(network, np.zeros((5, 3)))
    with pytest.raises(InputError, match="at least one episode"):
        train_network(network, [], 0.9)
    with pytest.raises(InputError, match="recurrent_weights of shape"):
        replace(network, recurrent_weights=np.eye(3))
