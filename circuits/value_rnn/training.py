"""TD learning by backpropagation through time, with Adam (Hennig et al. 2023, Eq. 9)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from circuits.value_rnn.passes import Batch, Workspace, checked_episode
from populations.errors import InputError
from populations.gru_weights import GRUWeights
from populations.parameters import Parameters, parameter

__all__ = ["TrainedNetwork", "TrainingParameters", "train_network"]

SOURCE = "Hennig et al. 2023"
MEAN_DECAY, SQUARE_DECAY, EPSILON = 0.9, 0.999, 1e-8  # Adam's usual constants


class TrainingParameters(Parameters):
    """How a value network is trained."""

    rate: float = parameter(0.003, "Adam's learning rate", source=SOURCE, gt=0, le=10)
    epochs: int = parameter(150, "Passes over the session, at most", source=SOURCE, ge=0, le=10**5)
    batch: int = parameter(12, "Episodes in each update", source=SOURCE, ge=1, le=10**4)
    patience: int = parameter(4, "Stop once the loss has risen this many epochs running", source=SOURCE, ge=1)
    keep_best: bool = parameter(True, "Keep the weights of the epoch with the lowest loss, not of the last")


@dataclass(frozen=True, eq=False)
class TrainedNetwork:
    """The weights that were kept, and the mean squared TD error of every epoch."""

    weights: GRUWeights
    losses: np.ndarray


def train_network(
    start: GRUWeights,
    episodes: Sequence[ArrayLike],
    discount: float,
    parameters: TrainingParameters | None = None,
    on_epoch: Callable[[], None] | None = None,
) -> TrainedNetwork:
    """Train on ``episodes`` of observations (step, input), whose last column is the reward.

    Each episode starts from rest, and every epoch takes them in the order given.
    """
    parameters = parameters or TrainingParameters()
    checked = [checked_episode(start, each) for each in episodes]
    if not checked:
        raise InputError("Training needs at least one episode.")
    batches = [Batch(checked[k : k + parameters.batch]) for k in range(0, len(checked), parameters.batch)]
    workspace, adam = Workspace(start, batches), _Adam(start, parameters.rate)
    kept, rises = start, 0
    losses: list[float] = []
    # The products are too small to share out, and one thread gives the same sums on any number of cores.
    with threadpool_limits(1):
        while len(losses) < parameters.epochs and rises < parameters.patience:
            total = 0.0
            for batch in batches:
                loss, gradient = workspace.loss_and_gradient(adam.network, batch, discount)
                adam.descend(gradient)
                total += loss
            losses.append(total / len(batches))
            if not np.isfinite(adam.weights).all():
                break
            if losses[-1] == min(losses) or not parameters.keep_best:
                kept = GRUWeights(**{name: each.copy() for name, each in adam.network.arrays().items()})
            rises = rises + 1 if len(losses) > 1 and losses[-1] > losses[-2] else 0
            if on_epoch:
                on_epoch()
    return TrainedNetwork(kept, np.array(losses))


class _Adam:
    """The arrays of ``network`` are views of ``weights``, so a step moves them in place."""

    def __init__(self, start: GRUWeights, rate: float) -> None:
        arrays = start.arrays().values()
        self.weights = np.concatenate([each.ravel() for each in arrays])
        pieces = np.split(self.weights, np.cumsum([each.size for each in arrays])[:-1])
        self.network = GRUWeights(
            *(piece.reshape(each.shape) for piece, each in zip(pieces, arrays, strict=True))
        )
        self.rate, self.steps = rate, 0
        self.mean, self.square = np.zeros((2, self.weights.size))

    def descend(self, gradient: np.ndarray) -> None:
        self.steps += 1
        self.mean += (1 - MEAN_DECAY) * (gradient - self.mean)
        self.square += (1 - SQUARE_DECAY) * (np.square(gradient, dtype=float) - self.square)
        spread = np.sqrt(self.square / (1 - SQUARE_DECAY**self.steps)) + EPSILON
        self.weights -= self.rate / (1 - MEAN_DECAY**self.steps) * self.mean / spread
