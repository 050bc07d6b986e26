"""The parameter that turns LIP's learning on."""

from populations.parameters import Parameters


def check_switch(learn_model: bool, learning: Parameters) -> None:
    """For a validator: refuses settings of the learning that would have no effect."""
    changed = [name for name, value in learning if value != type(learning).model_fields[name].default]
    if changed and not learn_model:
        raise ValueError(f"the parameter model.{changed[0]} has an effect only with learn_model=true")
