"""All that one network's training depends on. Run as a module, this is a worker process."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from hashlib import sha256
from pathlib import Path
from typing import Any, Self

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
        _write(path, {**trained.weights.arrays(), "losses": trained.losses})

    def write(self, path: Path) -> None:
        _write(path, self._arrays())

    @classmethod
    def read(cls, path: Path) -> Self:
        with np.load(path) as file:
            return cls(
                _weights(file),
                np.split(file["observations"], file["lengths"].cumsum()[:-1]),
                float(file["discount"]),
                TrainingParameters.model_validate_json(str(file["parameters"])),
            )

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
        return TrainedNetwork(_weights(file), file["losses"])


def _weights(file: Any) -> GRUWeights:
    return GRUWeights(*(file[field.name] for field in fields(GRUWeights)))


def _write(path: Path, arrays: dict[str, Any]) -> None:
    with path.open("wb") as file:
        np.savez(file, **arrays)


if __name__ == "__main__":
    # One line an epoch reports progress, and ends this process if its parent is gone.
    TrainingJob.read(Path(sys.argv[1])).train_to(Path(sys.argv[2]), lambda: print(flush=True))
