"""A Strio-SOM in place of the radial basis of `random-dots`."""

from typing import Literal

from populations.bundle import Bundle
from populations.parameters import Level, parameter
from populations.port import Port
from populations.striatum_som import SOMParameters, StriatumSOM


class DotsSOMParameters(SOMParameters):
    """The map forms from the beliefs and times that the circuit meets in its first training trials."""

    rows: int = parameter(15, "Rows of the map", ge=1, le=100)
    columns: int = parameter(5, "Columns of the map", ge=1, le=100)
    width: float = parameter(0.25, "Width of a unit's tuning to the input", ge=1e-6, le=1e6)
    rate: float = parameter(0.01, "Learning rate while the map forms", ge=0, le=1)
    first_reach: float = parameter(
        4.0, "Width of the learning neighbourhood at first", unit="grid steps", ge=1e-6, le=1e6
    )
    last_reach: float = parameter(
        0.5, "Width of that neighbourhood once the map has formed", unit="grid steps", ge=1e-6, le=1e6
    )
    normalise: Literal["none", "sum", "length"] = parameter(
        "sum", "Lateral inhibition gives the map's activity a sum, or a length, of 1"
    )
    pretraining: int = parameter(
        50_000, "The map forms over these first steps", unit="steps", ge=0, le=10**12
    )
    time_scale: float = parameter(
        0.3, "Weight of the time cells in the input, against the belief", ge=0, le=100
    )


def som_striatum(
    parameters: DotsSOMParameters,
    plasticity: Port,
    level: Level,
    lesion: float,
    belief: Port,
    time: Port | None,
) -> StriatumSOM:
    inputs = Bundle([(belief, 1.0), *([(time, parameters.time_scale)] if time else [])], name="afferents")
    striatum = StriatumSOM(
        parameters,
        signal=inputs.output,
        pretraining=parameters.pretraining,
        plasticity=plasticity,
        level=level,
        lesion=lesion,
    )
    striatum.add(inputs)
    return striatum
