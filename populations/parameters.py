"""Frozen, validated parameter objects. Times are in seconds and rates in spikes/s, as plain floats."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

__all__ = ["Level", "Parameters", "PoolParameters", "parameter"]

Level = Literal["rate", "spiking", "lif"]


def parameter(default: Any, meaning: str, *, unit: str = "", source: str = "", **limits: Any) -> Any:
    """A field with the unit and source that `beliefloop show` prints. Limits are pydantic's (ge, le, ...)."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit, "source": source}, **limits)


class Parameters(BaseModel):
    """Base of all parameter objects: immutable, finite, and closed to unknown names."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True)

    # For a protocol's settings with a parameter `variant`: the defaults that each of its values replaces.
    VARIANTS: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    @classmethod
    def defaults_given(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """The defaults that change once the parameters ``given`` are set. All go by their dotted names."""
        return cls.VARIANTS.get(str(given.get("variant")), {})

    def but(self, **changes: Any) -> Self:
        """A validated copy with some values changed."""
        return type(self)(**{**dict(self), **changes})


class PoolParameters(Parameters):
    """The identical neurons that carry each channel of a population at the spiking level."""

    neurons: int = parameter(1000, "Neurons in each channel's pool", ge=1, le=10**8)
    explicit: int = parameter(2, "Neurons of each pool that are simulated one by one", ge=0, le=10**6)

    @model_validator(mode="before")
    @classmethod
    def _no_more_explicit_than_there_are(cls, values: Any) -> Any:
        # Shrinking a pool should not need a second setting.
        if isinstance(values, dict) and type(values.get("neurons")) is int and values["neurons"] > 0:
            explicit = values.get("explicit", cls.model_fields["explicit"].default)
            if type(explicit) is int:
                return {**values, "explicit": min(explicit, values["neurons"])}
        return values
