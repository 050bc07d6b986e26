"""A GRU's activity, and its TD loss and gradient, from the compiled kernels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from circuits.value_rnn import kernels
from populations.errors import InputError
from populations.gru_weights import GATES, GRUWeights

__all__ = ["network_activity"]

REWARD = -1  # the column of an observation that holds its reward


class Batch:
    """Episodes of observations (step, input), side by side."""

    def __init__(self, episodes: Sequence[np.ndarray]) -> None:
        longest_first = sorted(episodes, key=len, reverse=True)
        steps, inputs = longest_first[0].shape
        self.inputs = np.zeros((steps, len(episodes), inputs + 1), np.float32)
        for row, episode in enumerate(longest_first):
            self.inputs[: len(episode), row] = np.column_stack([episode, np.ones(len(episode))])
        self.present = self.inputs[:, :, -1].copy()
        self.rewards = self.inputs[:, :, :-1][:, :, REWARD].copy()
        self.live = self.present.sum(axis=1).astype(np.int64)


class Workspace:
    """Room for the passes of a network over any of ``batches``, allocated once."""

    def __init__(self, network: GRUWeights, batches: Sequence[Batch]) -> None:
        self.units, self.width = network.units, network.units + network.inputs + 1
        rows = max((len(batch.inputs) + 1) * batch.inputs.shape[1] for batch in batches)
        self._states = np.zeros(rows * self.width, np.float32)
        self._gates = np.zeros(4 * rows * self.width, np.float32)

    def forward(self, network: GRUWeights, batch: Batch) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The states, the gates and the recurrent weights, in the kernels' layout."""
        steps, episodes, _ = batch.inputs.shape
        block = episodes * self.width
        states = self._states[: (steps + 1) * block].reshape(steps + 1, episodes, self.width)
        gates = self._gates[: 4 * steps * block].reshape(4, steps, episodes, self.width)
        states[0] = 0
        recurrent, direct = self._pack(network)
        kernels.forward(recurrent, direct, batch.inputs, batch.live, states, gates)
        return states, gates, recurrent

    def loss_and_gradient(
        self, network: GRUWeights, batch: Batch, discount: float
    ) -> tuple[float, np.ndarray]:
        """The mean squared TD error, and its slope along all weights in a row, with the target held constant."""
        states, gates, recurrent = self.forward(network, batch)
        readout = np.zeros(self.width, np.float32)
        readout[: self.units] = network.readout
        activity = states[1:].reshape(-1, self.width)
        values = (activity @ readout).reshape(batch.present.shape) + network.offset
        errors = batch.present[1:] * (batch.rewards[1:] + discount * values[1:] - values[:-1])
        count = max(batch.live[1:].sum(), 1)
        value_slopes = np.zeros(values.shape, np.float32)
        value_slopes[:-1] = -2 * errors / count

        transposed = recurrent.transpose(0, 2, 1).copy()
        transposed[:, :, self.units :] = 0
        recurrent_slopes = np.zeros_like(recurrent)
        direct_slopes = np.zeros((network.inputs + 1, self.width), np.float32)
        kernels.backward(
            transposed,
            readout,
            batch.inputs,
            batch.live,
            states,
            gates,
            value_slopes,
            recurrent_slopes,
            direct_slopes,
        )
        slopes = self._unpack(recurrent_slopes, direct_slopes)
        slopes += [(value_slopes.ravel() @ activity)[: self.units], value_slopes.sum()]
        return float(np.square(errors).sum() / count), np.concatenate([each.ravel() for each in slopes])

    def _pack(self, network: GRUWeights) -> tuple[np.ndarray, np.ndarray]:
        units = self.units
        entering = np.column_stack([network.input_weights, network.input_bias]).reshape(GATES, units, -1)
        recurrent = np.zeros((GATES, self.width, self.width), np.float32)
        recurrent[:, :units, :units] = network.recurrent_weights.reshape(GATES, units, units).transpose(
            0, 2, 1
        )
        recurrent[:2, units:, :units] = entering[:2].transpose(0, 2, 1)
        recurrent[:, -1, :units] += network.recurrent_bias.reshape(GATES, units)
        direct = np.zeros((network.inputs + 1, self.width), np.float32)
        direct[:, :units] = entering[2].T
        return recurrent, direct

    def _unpack(self, recurrent: np.ndarray, direct: np.ndarray) -> list[np.ndarray]:
        by_target = recurrent[:, :, : self.units].transpose(0, 2, 1)
        entering = np.concatenate([*by_target[:2, :, self.units :], direct[:, : self.units].T])
        return [entering[:, :-1], by_target[:, :, : self.units], entering[:, -1], by_target[:, :, -1]]


def network_activity(network: GRUWeights, observations: ArrayLike) -> np.ndarray:
    """The trainer's forward pass from rest: the activity (step, unit) after each observation (step, input)."""
    batch = Batch([checked_episode(network, observations)])
    states, _, _ = Workspace(network, [batch]).forward(network, batch)
    return states[1:, 0, : network.units].astype(float)


def checked_episode(network: GRUWeights, observations: ArrayLike) -> np.ndarray:
    episode = np.asarray(observations, dtype=np.float32)
    if episode.ndim != 2 or episode.shape[1] != network.inputs or not len(episode):
        raise InputError(
            f"This network takes observations of shape (steps, {network.inputs}), not {episode.shape}."
        )
    if not np.isfinite(episode).all():
        raise InputError("The observations must be finite.")
    return episode
