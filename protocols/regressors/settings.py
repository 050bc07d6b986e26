"""The model, units and parameters of a replay: from a fit, from the user, or the usual ones."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from populations.errors import InputError, unknown_name
from protocols.fitting.learning.animals import Animals
from protocols.fitting.learning.result import Fitted, match_groups
from protocols.fitting.models import MODELS, find_models
from protocols.fitting.models.model import Model

UNITS = ("stimulus_unit", "reward_zero", "reward_unit")
FAR = 3.0  # times the unit

Changes = Mapping[str, float | str]


def chosen_model(name: str | None, fitted: Fitted | None) -> Model:
    known = list(fitted.values if fitted else MODELS)
    if name is None and len(known) > 1:
        raise InputError(f"Name the model to replay with --model: {', '.join(known)}.")
    model, *others = find_models(known if name is None else [name])
    if others:
        raise InputError("A replay takes one model.")
    if model.name not in known:
        raise InputError(f"The fit has no {model.name}. It has {', '.join(known)}.")
    return model


def checked_changes(model: Model, changes: Changes) -> dict[str, float]:
    checked = {}
    for name, given in changes.items():
        if name not in (*model.terms, *UNITS):
            raise unknown_name(f"parameter of {model.name}:", name, (*model.terms, *UNITS))
        checked[name] = _unit(name, given) if name in UNITS else model.terms[name].checked(given, "--set")
    return checked


def with_units(animals: Animals, changes: Mapping[str, float]) -> Animals:
    """The units never come from the table itself, or its later rows would shape its earlier ones."""
    coding = replace(animals.coding, **{name: changes[name] for name in UNITS if name in changes})  # type: ignore[arg-type]
    notes, trials = list(animals.assumptions), animals.trials
    sizes = {"reward_unit": (trials["reward"] - coding.reward_zero).abs().max()}
    if coding.sees_stimulus:
        sizes["stimulus_unit"] = trials["stimulus"].abs().max()
    for name, size in sizes.items():
        if size > 0 and not 1 / FAR <= size / getattr(coding, name) <= FAR:
            notes.append(
                f"The largest {name.removesuffix('_unit')} is {size:g}, and the model's unit is "
                f"{getattr(coding, name):g}. To change that, give --set {name}=VALUE."
            )
    return replace(animals, coding=coding, assumptions=notes)


def parameters_by_group(
    model: Model, animals: Animals, fitted: Fitted | None, changes: Mapping[str, float], notes: list[str]
) -> dict[str, dict[str, float]]:
    changed = {name: value for name, value in changes.items() if name in model.terms}
    if fitted is None:
        notes.append(
            "The parameters are not fitted to these trials: they are the usual ones, and any from --set. To fit "
            f"them, run `beliefloop fit --model {model.name}`, and give its folder as --from."
        )
        usual = {name: term.default for name, term in model.terms.items()}
        return dict.fromkeys(animals.groups, usual | changed)
    known = fitted.values[model.name]
    matched = match_groups(animals.name, animals.groups, known, notes)
    return {group: known[name] | changed for group, name in matched.items()}


def _unit(name: str, given: float | str) -> float:
    try:
        value = float(given)
    except (TypeError, ValueError):
        value = np.nan
    if not (np.isfinite(value) and (value > 0 or name == "reward_zero")):
        raise InputError(f"--set {name} takes a number{' above 0' * (name != 'reward_zero')}, not {given!r}.")
    return value
