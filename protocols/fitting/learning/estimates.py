"""One model's fit to a table: its estimates, which of them the data determine, and its scores."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from protocols.fitting.learning.plan import Plan
from protocols.fitting.learning.pooling import fit_each, pool
from protocols.fitting.learning.scores import scored
from protocols.fitting.learning.search import Normal
from protocols.fitting.models.model import Choices

GROUP = "group prior"
NARROWED = 0.7  # a parameter is determined if the data leave less than this share of its prior's spread
Z = 1.96

Parts = Mapping[str, tuple[Choices, np.ndarray]]  # by group: the trials to play, and those that count


@dataclass(frozen=True, eq=False)
class Estimates:
    """``values`` has every parameter of each group, and under `GROUP` those of a pooled fit's typical animal."""

    plan: Plan
    values: dict[str, dict[str, float]]
    posteriors: dict[str, Normal]
    undetermined: dict[str, list[str]]

    @classmethod
    def fitted(
        cls, plan: Plan, parts: Parts, pooled: bool, seed: int, pairs: int, tick: Callable[[], None]
    ) -> "Estimates":
        problems = {name: plan.problem(*part) for name, part in parts.items()}
        found, any_one = fit_each(problems, seed, pairs, tick), next(iter(problems.values()))
        undetermined = {
            name: [
                each.name
                for each, spread in zip(plan.free, found[name].spread, strict=True)
                if spread > NARROWED * each.spread or is_one_sided(parts[name][0])
            ]
            for name in parts
        }
        if pooled:
            found, group = pool(problems, found)
            found[GROUP] = group
        return cls(
            plan, {name: any_one.values(each.centre) for name, each in found.items()}, found, undetermined
        )

    def scores(self, parts: Parts, fitted_as: Mapping[str, str] | None = None, half: int = 0) -> pd.DataFrame:
        """``fitted_as`` names the group whose values serve each of ``parts``."""
        each = [
            scored(self.plan.model, self.values[(fitted_as or {}).get(name, name)], *part).assign(
                group=name, half=half
            )
            for name, part in parts.items()
        ]
        return pd.concat(each, ignore_index=True)

    def rows(self) -> Iterator[dict[str, Any]]:
        """The interval of `GROUP` is the range of 95% of its animals."""
        for group, found in self.posteriors.items():
            for term, centre, spread in zip(self.plan.free, found.centre, found.spread, strict=True):
                lacking = (
                    [self.undetermined[group]] if group in self.undetermined else self.undetermined.values()
                )
                yield {
                    "model": self.plan.model.name,
                    "group": group,
                    "parameter": term.name,
                    "estimate": term.value(centre),
                    "low": term.value(centre - Z * spread),
                    "high": term.value(centre + Z * spread),
                    "determined": any(term.name not in each for each in lacking),
                }


def is_one_sided(trials: Choices) -> bool:
    return np.unique(trials.choice[trials.choice >= 0]).size < 2
