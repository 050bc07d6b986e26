"""The models that `fit --model` and `replay` know, each with the exact choice probabilities of its circuit."""

from collections.abc import Iterable

from populations.errors import InputError, unknown_name
from protocols.fitting.models import belief_td, context_belief, history, modular_striatum, q_learning
from protocols.fitting.models.model import Model

MODELS = {
    each.MODEL.name: each.MODEL for each in (belief_td, context_belief, modular_striatum, q_learning, history)
}


def find_models(names: Iterable[str]) -> list[Model]:
    wanted = dict.fromkeys(each.strip() for name in names for each in str(name).split(","))
    if not wanted:
        raise InputError(f"Name a model. Known: {', '.join(MODELS)}.")
    for name in wanted:
        if name not in MODELS:
            raise unknown_name("model", name, MODELS)
    return [MODELS[name] for name in wanted]
