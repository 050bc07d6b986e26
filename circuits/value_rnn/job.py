"""All that one network's training depends on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from hashlib import sha256
from pathlib import Path

import numpy as np

from circuits.value_rnn.training import TrainedNetwork, TrainingParameters, train_network
from populations.gru_weights import GRUWeights

TRAINER_VERSION = 1  # raise it when the trainer's results change, or the cache will serve the old ones


@dataclass(frozen=True, eq=False)
class TrainingJob:
    """The arguments of `train_network`."""

    start: GRUWeights
    episodes: Sequence[np.ndarray]
    discount: float
    parameters: TrainingParameters

    def recipe(self) -> str:
        digest = sha256()
        for name, values in self._arrays().items():
            digest.update(f"{name} {values.shape}".encode() + values.tobytes())
        return f"{TRAINER_VERSION} {digest.hexdigest()}"

    def train_to(self, path: Path, on_epoch: Callable[[], None]) -> None:
        trained = train_network(self.start, self.episodes, self.discount, self.parameters, on_epoch)
        with path.open("wb") as file:
            np.savez(file, **trained.weights.arrays(), losses=trained.losses)  # type: ignore[arg-type]

    def _arrays(self) -> dict[str, np.ndarray]:
        return {
            **self.start.arrays(),
            "observations": np.concatenate(self.episodes).astype(np.float32),
            "lengths": np.array([len(each) for each in self.episodes]),
            "discount": np.array(self.discount, dtype=float),
            "parameters": np.array(self.parameters.model_dump_json()),
        }


def read_network(path: Path) -> TrainedNetwork:
    with np.load(path) as file:
        weights = GRUWeights(*(file[field.name] for field in fields(GRUWeights)))
        return TrainedNetwork(weights, file["losses"])
