"""One condition's model, with the drifts of its named levels."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from protocols.fitting.model import BoundModel
from protocols.fitting.plan import family


@dataclass(frozen=True)
class Solution:
    model: BoundModel
    drifts: dict[str, float]  # by the parameter's name

    @classmethod
    def of(cls, values: Mapping[str, float], **settings: Any) -> Self:
        drifts = {name: value for name, value in values.items() if family(name) == "drift"}
        others: dict[str, Any] = {name: value for name, value in values.items() if name not in drifts}
        return cls(BoundModel(**others, **settings), drifts)

    @property
    def levels(self) -> dict[str, float]:
        """The coherence at which the model has each level's drift."""
        return {
            name[len("drift[") : -1]: drift / self.model.sensitivity for name, drift in self.drifts.items()
        }

    def value(self, name: str) -> float:
        return self.drifts[name] if name in self.drifts else getattr(self.model, name)
