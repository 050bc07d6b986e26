"""The value function and the policy that a run's weights stand for (Rao 2010, Eq. 6 and 8)."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from populations.basis import Basis
from protocols.papers.rao2010.settings import DeadlineSettings, RaoSettings
from protocols.runs.record import Run, Traces, protocol_of
from protocols.runs.settings import resolve

BELIEFS = np.linspace(0, 1, 101)


@dataclass(frozen=True, eq=False)
class Maps:
    """Takes the belief in direction 0, and where the circuit has them, the belief in `easy` and the time.

    The arguments broadcast. Lesions of LIP and the striatum are allowed for; spike noise and the STN are not.
    """

    settings: RaoSettings
    basis: Basis
    value_weights: np.ndarray
    action_weights: np.ndarray

    @classmethod
    def of(cls, traces: Traces, settings: RaoSettings, when: Literal["before", "after"] = "after") -> Self:
        weights = traces.under("weights" if when == "after" else "start_weights")
        basis = Basis(weights["striatum/centres"], traces["basis/precision"], traces["basis/gates"])
        return cls(settings, basis, weights["critic/value"], weights["actor/action"])

    def value(self, left: ArrayLike, easy: ArrayLike = 0.5, time: ArrayLike = 0) -> np.ndarray:
        return self._features(left, easy, time) @ self.value_weights

    def policy(self, left: ArrayLike, easy: ArrayLike = 0.5, time: ArrayLike = 0) -> np.ndarray:
        """The probabilities of sampling, of choosing left and of choosing right, on the last axis."""
        preference = self._features(left, easy, time) @ self.action_weights
        return softmax(preference / self.settings.actor.temperature, axis=-1)

    def bound(self, easy: float = 0.5, time: int = 0) -> float:
        """The lowest belief in a direction at which choosing is as likely as sampling, averaged over the two.

        NaN if sampling is the likelier at every belief.
        """
        beliefs = np.linspace(0.5, 1, 251)
        chooses = self.policy(np.stack([beliefs, 1 - beliefs]), easy, time)[..., 0] <= 0.5
        return float(np.mean([beliefs[side.argmax()] if side.any() else np.nan for side in chooses]))

    def _features(self, left: ArrayLike, easy: ArrayLike, time: ArrayLike) -> np.ndarray:
        settings = self.settings
        left, easy, time = np.broadcast_arrays(left, easy, time)
        inputs = np.stack([left, 1 - left, easy, 1 - easy][: len(self.basis.centres)], axis=-1)
        cells = settings.time_cells.activity(time) if isinstance(settings, DeadlineSettings) else None
        activity = self.basis.activity((1 - settings.lesion.lip) * inputs, cells, settings.striatum.normalise)
        return (1 - settings.lesion.striatum) * activity


def maps_of(run: Run) -> Maps:
    settings = resolve(protocol_of(run).settings, run.parameters)
    assert isinstance(settings, RaoSettings)
    return Maps.of(run.traces, settings)
