"""What a fit of learning models returns, and the file from which a replay takes its parameters."""

import json
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from populations.errors import InputError
from protocols.fitting.learning.animals import Coding
from protocols.fitting.learning.estimates import GROUP
from protocols.fitting.models import MODELS
from protocols.recordings.parsing.cell_values import shown_list
from protocols.runs.notebook import Figures, card, figures_of
from protocols.runs.stored import check_format, reading

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["LearningFit"]

FORMAT = 1


@dataclass(frozen=True)
class Fitted:
    """``values`` goes by model, group and parameter. ``by`` names the columns that made the groups."""

    coding: Coding
    by: list[str]
    values: dict[str, dict[str, dict[str, float]]]

    def stored(self) -> dict[str, Any]:
        return {"format_version": FORMAT, **asdict(self)}


@dataclass(frozen=True, eq=False)
class LearningFit:
    """``comparison`` has each model's held-out loss with its 95% interval, best first.

    ``parameters`` has each `estimate` with its interval (`low`, `high`), by `model` and `group`, and whether
    that group's own choices `determined` it. Pass the whole result to `replay` as its ``fit``.
    """

    comparison: pd.DataFrame
    parameters: pd.DataFrame = field(repr=False)
    metrics: dict[str, Any] = field(repr=False)
    assumptions: list[str] = field(repr=False)
    cautions: list[str] = field(repr=False)
    _fitted: Fitted = field(repr=False)
    _scores: dict[str, pd.DataFrame] = field(repr=False)
    folder: Path | None = None

    def plot(self, name: str | None = None) -> "Figures | Figure":
        """The report's figures by name, or one of them. A notebook shows them."""
        from protocols.fitting.learning.report import fit_sections

        found = fit_sections(
            self.comparison, self.parameters, self._scores, self._fitted.coding, self.cautions
        )
        return figures_of(found, name)

    def _repr_html_(self) -> str:
        facts = {
            "Cautions": " ".join(self.cautions),
            "Assumed": " ".join(self.assumptions),
            "Folder": self.folder,
        }
        losses = self.comparison.set_index("model")["test_nll_per_trial"].to_dict()
        return card("Fit: held-out negative log-likelihood a trial", facts, losses)


def load_fitted(source: "str | Path | LearningFit") -> Fitted:
    if isinstance(source, LearningFit):
        return source._fitted
    if not isinstance(source, str | Path):
        raise InputError(
            f"A replay starts from the result or the folder of `fit --model`, not a {type(source).__name__}."
        )
    folder = Path(source).expanduser()
    if not (folder / "fit.json").is_file():
        cause = "it has no fit.json" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a folder that `fit --model` wrote: {cause}.")
    with reading(folder / "fit.json", "fit") as path:
        stored = json.loads(path.read_bytes())
        check_format(folder, "fit", stored["format_version"], FORMAT)
        values = {
            model: {group: _checked(model, given, path) for group, given in groups.items()}
            for model, groups in stored["values"].items()
        }
        if not (values and all(values.values())):
            raise ValueError("it holds no parameters")
        return Fitted(_checked_coding(Coding(**stored["coding"])), _texts(stored["by"]), values)


def _checked(model: str, given: dict[str, Any], path: Path) -> dict[str, float]:
    if model not in MODELS:
        raise ValueError(f"{model!r} is no model")
    return {name: term.checked(given[name], f"{path}:") for name, term in MODELS[model].terms.items()}


def _checked_coding(coding: Coding) -> Coding:
    units = [coding.stimulus_unit, coding.reward_unit, coding.reward_zero]
    if not all(isinstance(each, int | float) and np.isfinite(each) for each in units):
        raise ValueError("its units must be numbers")
    if not (min(units[:2]) > 0 and 2 <= len(_texts(coding.options)) <= 10):
        raise ValueError("its units or options are out of range")
    return coding


def _texts(values: Any) -> list[str]:
    if not (isinstance(values, list) and all(isinstance(each, str) for each in values)):
        raise ValueError(f"{values!r} is no list of names")
    return values


def match_groups(
    table: str, groups: Iterable[str], known: Collection[str], notes: list[str]
) -> dict[str, str]:
    """The fitted group whose parameters serve each of a table's groups."""
    spelled, groups = {name.casefold(): name for name in known}, list(groups)
    if strangers := [name for name in groups if name.casefold() not in spelled]:
        if GROUP not in known and len(known) > 1:
            raise InputError(
                f"{table} has trials of {strangers[0]}, but the fit has none: it has {shown_list(known, 8)}. "
                "A fit with --group-prior can serve a new subject."
            )
        notes.append(
            f"The fit has no trials of {shown_list(strangers, 8)}, so the parameters are those of "
            f"{'the group prior' if GROUP in known else next(iter(known))}."
        )
    spare = GROUP if GROUP in known else next(iter(known))
    return {name: spelled.get(name.casefold(), spare) for name in groups}
