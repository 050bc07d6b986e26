"""Training many networks in parallel processes. Each is cached, so stopped work goes on where it was."""

import pickle
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from circuits.builds.cache import cached_file
from circuits.value_rnn.job import TrainingJob, read_network
from circuits.value_rnn.training import TrainedNetwork
from circuits.workers import Workers, usable_cores
from populations.errors import SimulationError


def train_networks(
    jobs: Sequence[TrainingJob], processes: int = 0, on_progress: Callable[[float], None] | None = None
) -> list[TrainedNetwork]:
    """Each job's network, from the cache if it was trained before. ``processes=0`` uses every core.

    The results do not depend on the number of processes. ``on_progress`` gets the networks done so far.
    """
    processes = min(processes or usable_cores(), len(jobs))
    done, workers = [0.0] * len(jobs), Workers()

    def advance(number: int, share: float) -> None:
        done[number] = min(share, 1)
        if on_progress:
            on_progress(sum(done))

    def train_to(number: int, path: Path) -> None:
        job = jobs[number]

        def on_epoch() -> None:
            advance(number, done[number] + 1 / job.parameters.epochs)

        if processes <= 1:
            job.train_to(path, on_epoch)
        elif failure := workers.perform(pickle.dumps(job.train_to), path, on_step=on_epoch):
            raise SimulationError(
                f"A network was not trained. {failure.message.rstrip('.')}. Finished networks are kept; "
                "run again to go on."
            )

    def train(number: int) -> TrainedNetwork:
        path, _ = cached_file("gru", jobs[number].recipe(), partial(train_to, number))
        advance(number, 1)
        return read_network(path)

    numbers = range(len(jobs))
    if processes <= 1:
        return [train(number) for number in numbers]
    with closing(workers.each(train, numbers, processes)) as ends:
        networks = {number: future.result() for number, future in ends}
    return [networks[number] for number in numbers]
