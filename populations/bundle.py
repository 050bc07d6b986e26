"""Several inputs that reach a population as one."""

from collections.abc import Sequence

import numpy as np
from brian2 import Clock

from populations.part import Part
from populations.port import Port, link
from populations.tick import Stage


class Bundle(Part):
    """``output`` holds the values of all ``sources`` one after another, each source times its scale."""

    def __init__(
        self,
        sources: Sequence[tuple[Port, float]],
        *,
        stage: Stage = Stage.STRIATUM,
        name: str = "bundle",
        clock: Clock | None = None,
    ) -> None:
        super().__init__(name, stage, clock)
        edges = np.cumsum([0, *(port.size for port, _ in sources)])
        self.output = Port(self.group("fibres", int(edges[-1]), "output : 1"), "output")
        for number, (port, scale) in enumerate(sources):
            strand = self.group(
                f"strand{number}",
                port.size,
                "fibre : integer (constant)",
                fibre=edges[number] + np.arange(port.size),
                arriving=port,
                scale=scale,
            )
            strand.variables["fibre"].unique = True  # or Brian2 warns that two writes might collide
            link(strand, "bundled", self.output, index="fibre")
            self.update(strand, "bundled = scale * arriving")
