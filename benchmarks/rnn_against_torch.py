"""An epoch of value-RNN training beside PyTorch, on one core, from the same weights and trials.

Needs `pip install torch==2.13.0`. Exits with 1 if the losses differ or the speed criterion is missed.
"""

import sys
import time

import numpy as np
import torch

from circuits.value_rnn.job import TrainingJob
from circuits.value_rnn.passes import Batch
from circuits.value_rnn.training import train_network
from protocols.papers.hennig2023.rnn_settings import RNNSettings

EPOCHS = 2
LEAST_RATIO = 10
LOSS_TOLERANCE = 1e-3


def with_numba(job: TrainingJob) -> np.ndarray:
    return train_network(job.start, job.episodes, job.discount, job.parameters).losses


def with_torch(job: TrainingJob) -> np.ndarray:
    """The same padded batches, with a masked loss."""
    gru, readout = torch.nn.GRU(job.start.inputs, job.start.units), torch.nn.Linear(job.start.units, 1)
    parameters = [*gru.parameters(), *readout.parameters()]
    with torch.no_grad():
        for parameter, values in zip(parameters, job.start.arrays().values(), strict=True):
            parameter.copy_(torch.from_numpy(values).reshape(parameter.shape))
    adam, size = torch.optim.Adam(parameters, lr=job.parameters.rate), job.parameters.batch
    batches = [
        torch.from_numpy(Batch(job.episodes[k : k + size]).inputs) for k in range(0, len(job.episodes), size)
    ]
    losses = np.zeros(job.parameters.epochs)
    for epoch in range(losses.size):
        for batch in batches:
            observations, present = batch[:, :, :-1], batch[1:, :, -1]
            values = readout(gru(observations)[0])[:, :, 0]
            errors = observations[1:, :, -1] + job.discount * values[1:].detach() - values[:-1]
            loss = (present * errors**2).sum() / present.sum()
            adam.zero_grad()
            loss.backward()
            adam.step()
            losses[epoch] += loss.item() / len(batches)
    return losses


def job_of(trials: int) -> TrainingJob:
    settings = RNNSettings(task=2, train_trials=trials)
    settings = settings.but(training=settings.training.but(epochs=EPOCHS))
    return settings.job(0, 0, settings.untrained(0, 0, settings.hidden))


def main() -> int:
    torch.set_num_threads(1)
    seconds, losses = {}, {}
    for name, train in (("numba", with_numba), ("torch", with_torch)):
        train(job_of(20))  # compiling and first calls are not timed
        job, started = job_of(10_000), time.process_time()
        losses[name] = train(job)
        seconds[name] = (time.process_time() - started) / EPOCHS
        print(f"{name}: {seconds[name]:.2f} CPU seconds an epoch, losses {losses[name]}")
    ratio, gap = seconds["torch"] / seconds["numba"], np.abs(losses["numba"] / losses["torch"] - 1).max()
    print(
        f"{ratio:.1f} times as fast (criterion: at least {LEAST_RATIO}); the losses differ by {gap:.1e} of their size"
    )
    return int(ratio < LEAST_RATIO or not gap < LOSS_TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
