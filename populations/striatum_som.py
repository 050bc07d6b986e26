"""The striatum as self-organising maps: striosomes for states, matrisomes for actions (Shivkumar 2017)."""

from typing import Literal, Self

import numpy as np
from brian2 import Clock

from populations.errors import InputError
from populations.parameters import Level, PoolParameters, parameter
from populations.part import Part
from populations.population import Population
from populations.port import Port, link
from populations.tick import Stage

__all__ = ["LayeredSOM", "SOMParameters", "StriatumSOM"]

MOST_SYNAPSES = 2_000_000

UNITS = """
distance : 1  # squared distance of the weights from the input
response : 1
pull : 1      # share of the way to the input that the weights move in this tick
sheet : integer (constant)
"""
SHEETS = """
closeness : 1  # minus the winner's distance
winner : 1
pooled_response : 1
opened : 1
winner_row : 1
winner_column : 1
"""
GROWTH = """
young = int(age < pretraining)
step = plasticity * (young * rate + (1 - young) * lasting_rate)
sharpness = exp(-2 * (log_first + (log_last - log_first) * (young * age / (pretraining + 1e-9) + 1 - young)))
age += young * int(plasticity > 0)
"""
# What each unit adds to its map's inhibition, and what that inhibition divides by.
INHIBITION = {
    "sum": ("response_pre", "pooled_response"),
    "length": ("response_pre**2", "sqrt(pooled_response)"),
}


class SOMParameters(PoolParameters):
    """One map. The defaults are the Matri-SOM's."""

    explicit: int = parameter(1, "Neurons of each pool that are simulated one by one", ge=0, le=10**6)
    rows: int = parameter(3, "Rows of a map", source="Shivkumar 2017, Table 2", ge=1, le=100)
    columns: int = parameter(3, "Columns of a map", source="Shivkumar 2017, Table 2", ge=1, le=100)
    width: float = parameter(
        0.1, "Width of a unit's tuning to the input", source="Shivkumar 2017, sigma", ge=1e-6, le=1e6
    )
    rate: float = parameter(
        0.4, "Learning rate while the map forms", source="Shivkumar 2017, eta", ge=0, le=1
    )
    lasting_rate: float = parameter(0.0, "Learning rate once the map has formed", ge=0, le=1)
    first_reach: float = parameter(
        2.0, "Width of the learning neighbourhood at first", unit="grid steps", ge=1e-6, le=1e6
    )
    last_reach: float = parameter(
        0.1, "Width of that neighbourhood once the map has formed", unit="grid steps", ge=1e-6, le=1e6
    )
    normalise: Literal["none", "sum", "length"] = parameter(
        "length", "Lateral inhibition gives each map's activity a sum, or a length, of 1"
    )
    peak_rate: float = parameter(50.0, "Rate at an activity of 1", unit="spikes/s", gt=0, le=1000)

    @property
    def units(self) -> int:
        return self.rows * self.columns

    def as_printed(self) -> Self:
        """The paper's text: one width for tuning and for learning, and no inhibition."""
        return self.but(first_reach=self.width, last_reach=self.width, normalise="none")


class StriatumSOM(Population):
    """Kohonen maps of one ``signal``: Eq. 16 and 18, or with a ``gate`` for each map, Eq. 17 and 19.

    Channels go map by map, and row by row. ``centres`` is the matrix (inputs, channels) of weights, at first
    uniform on (0, 1). The maps form over the first ``pretraining`` ticks in which ``plasticity`` is above 0.
    A map whose gate is under one half is silent, and does not learn. The competition for ``winner``, each
    map's nearest unit, acts on membrane potentials at both levels.
    """

    def __init__(
        self,
        parameters: SOMParameters | None = None,
        *,
        signal: Port,
        pretraining: int,
        maps: int = 1,
        gate: Port | float = 1.0,
        plasticity: Port | float = 1.0,
        random: np.random.Generator | None = None,
        level: Level = "rate",
        lesion: float = 0.0,
        name: str = "striatum",
        clock: Clock | None = None,
    ) -> None:
        self.parameters = parameters = parameters or SOMParameters()
        channels = maps * parameters.units
        if channels * signal.size > MOST_SYNAPSES:
            raise InputError(
                f"{name} would have {channels * signal.size:,} synapses, and the limit is {MOST_SYNAPSES:,}. "
                "Use fewer rows, columns or modules."
            )
        sheet, place = np.divmod(np.arange(channels), parameters.units)
        super().__init__(
            name,
            Stage.STRIATUM,
            channels,
            UNITS,
            pool=parameters,
            gain=parameters.peak_rate,
            level=level,
            lesion=lesion,
            clock=clock,
            sheet=sheet,
            place=place,
            row=place // parameters.columns,
            column=place % parameters.columns,
            precision=parameters.width**-2,
        )
        self._synapses = self.project(
            "input",
            signal.group,
            self.units,
            f"centre : 1\ndistance_post = ({signal.variable}_pre - centre)**2 : 1 (summed)",
            centre=(random or np.random.default_rng(0)).random((signal.size, channels)),
        )
        self.centres = self.weights["centres"] = self.matrix(self._synapses, "centre")
        self._sheets = self.group("sheets", maps, SHEETS, gate=gate, columns=parameters.columns)
        self.winner = Port(self._sheets, "winner")
        for variable in ("closeness", "pooled_response", "opened", "winner_row", "winner_column"):
            link(self.units, variable, Port(self._sheets, variable), index="sheet")
        self._compete(sheet)
        self._organise(signal, pretraining, plasticity)

    def _compete(self, sheet: np.ndarray) -> None:
        pooling = self.project("pooling", self.units, self._sheets, pairs=(np.arange(sheet.size), sheet))
        self.maximum(pooling, "closeness", "-distance_pre")
        self.maximum(pooling, "winner", "place_pre * int(-distance_pre >= closeness_post)")
        self.update(
            self._sheets,
            """
            opened = int(gate > 0.5)
            winner_row = floor((winner + 0.5) / columns)
            winner_column = winner - winner_row * columns
            """,
        )
        if self.parameters.normalise == "none":
            self.emit("activity = opened * exp(-clip(precision * distance, 0, 300))")
            return
        share, divisor = INHIBITION[self.parameters.normalise]
        # Relative to the winner, which inhibition would undo anyway, so that a narrow tuning cannot underflow.
        self.update(self.units, "response = exp(-clip(precision * (distance + closeness), 0, 300))")
        self.total(pooling, "pooled_response", share)
        self.emit(f"activity = opened * response / {divisor}")

    def _organise(self, signal: Port, pretraining: int, plasticity: Port | float) -> None:
        parameters = self.parameters
        growth = self.group(
            "growth",
            1,
            "age : 1\nstep : 1\nsharpness : 1",
            plasticity=plasticity,
            pretraining=pretraining,
            rate=parameters.rate,
            lasting_rate=parameters.lasting_rate,
            log_first=np.log(parameters.first_reach),
            log_last=np.log(parameters.last_reach),
        )
        # Stored with the weights, so that a restored map does not form again.
        self.weights["age"] = Port(growth, "age")
        for variable in ("step", "sharpness"):
            link(self.units, variable, Port(growth, variable))
        self.update(growth, GROWTH, Stage.PLASTICITY)
        self.update(
            self.units,
            """
            apart = (row - winner_row)**2 + (column - winner_column)**2
            pull = opened * step * exp(-clip(sharpness * apart, 0, 300))
            """,
            Stage.PLASTICITY,
        )
        self.update(
            self._synapses, f"centre += pull_post * ({signal.variable}_pre - centre)", Stage.PLASTICITY
        )


class LayeredSOM(Part):
    """For each of ``modules``, a Strio-SOM of the ``state``, and under each of its units a Matri-SOM of the ``action``.

    The winning striosome fires a ``relay`` pool, whose output opens that striosome's Matri-SOM and no other.
    """

    def __init__(
        self,
        strio: SOMParameters,
        matri: SOMParameters,
        *,
        state: Port,
        action: Port,
        pretraining: int,
        modules: int = 1,
        random: np.random.Generator | None = None,
        level: Level = "rate",
        lesion: float = 0.0,
        name: str = "",
        clock: Clock | None = None,
    ) -> None:
        prefix = f"{name}_" if name else ""
        super().__init__(name or "layered_som", Stage.STRIATUM, clock)
        random = random or np.random.default_rng(0)

        def layer(
            label: str, parameters: SOMParameters, signal: Port, maps: int, gate: Port | float
        ) -> StriatumSOM:
            return self.add(
                StriatumSOM(
                    parameters,
                    signal=signal,
                    pretraining=pretraining,
                    maps=maps,
                    gate=gate,
                    random=random,
                    level=level,
                    lesion=lesion,
                    name=prefix + label,
                    clock=clock,
                )
            )

        self.strio = layer("strio", strio, state, modules, 1.0)
        module, place = np.divmod(np.arange(self.strio.channels), strio.units)
        self.relay = self.add(
            Population(
                f"{prefix}relay",
                Stage.STRIATUM,
                self.strio.channels,
                "module : integer (constant)",
                pool=strio,
                gain=strio.peak_rate,
                level=level,
                clock=clock,
                module=module,
                place=place,
            )
        )
        link(self.relay.units, "winner", self.strio.winner, index="module")
        self.relay.emit("activity = int(place == winner)")
        self.matri = layer("matri", matri, action, self.strio.channels, self.relay.output)
