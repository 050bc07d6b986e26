"""What is known of synapses before the run. Known pairs let their loops have fixed bounds."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from brian2 import Synapses

from circuits.standalone.changes import Change

MOST_FIXED = 2**22  # synapses; a linker takes only 2 GB of static arrays


@dataclass(frozen=True, eq=False)
class Pathway:
    """A spike queue, with the variables that it reads."""

    name: str
    synapses: str
    forward: bool
    sources: Any
    targets: Any
    start: int
    stop: int
    step: Any
    delays: Any

    @classmethod
    def of(cls, path: Any) -> Self:
        return cls(
            path.name,
            path.synapses.name,
            path.prepost == "pre",
            path.synapse_sources,
            path.synapse_targets,
            path.source.start,
            path.source.stop,
            path.variables["_source_dt"],
            path.variables["delay"],
        )


@dataclass(frozen=True, eq=False)
class Connection:
    """One call of `Synapses.connect`."""

    name: str  # of the synapses
    creator: Any  # the code object that makes them
    listed: bool  # from arrays, between neurons, and with nothing else to compute
    spiking: bool
    registered: tuple[Any, ...]  # the variables with one value for each synapse

    @classmethod
    def of(cls, synapses: Any, creator: Any) -> Self:
        neurons = not any(isinstance(each, Synapses) for each in (synapses.source, synapses.target))
        listed = creator.template_name == "synapses_create_array" and not synapses.multisynaptic_index
        spiking = bool(synapses._pathways)
        return cls(synapses.name, creator, listed and neurons, spiking, tuple(synapses._registered_variables))


@dataclass(frozen=True, eq=False)
class FixedWiring:
    connection: Connection
    pre: np.ndarray
    post: np.ndarray
    fixed: bool  # whether the number of synapses is compiled in

    def changes(self, names: Mapping[Any, str]) -> list[Change]:
        """What the creator would have written."""
        variables = self.connection.creator.variables
        source_stop, target_stop = (
            variables[size].value + variables[offset].value
            for size, offset in (("N_pre", "_source_offset"), ("N_post", "_target_offset"))
        )
        values = {
            "N": [self.pre.size],
            "_synaptic_pre": self.pre,
            "_synaptic_post": self.post,
            "N_outgoing": np.bincount(self.pre, minlength=source_stop),
            "N_incoming": np.bincount(self.post, minlength=target_stop),
        }
        sizes = {
            **dict.fromkeys(self.connection.registered, self.pre.size),
            variables["N_outgoing"]: source_stop,
            variables["N_incoming"]: target_stop,
        }
        return [
            *(Change.resize(names[variable], size) for variable, size in sizes.items()),
            *(Change.to(names[variables[name]], each) for name, each in values.items()),
        ]

    def specialise(self, code: str) -> str:
        """Give a loop over these synapses a constant bound; if all-to-all, make it two nested loops.

        Indices that the compiler can see let it vectorise. Code in an unexpected form stays as it is.
        """
        if not self.fixed:
            return code
        prefix = f"_ptr_array_{self.connection.name}"
        code = code.replace(f"{prefix}_N[0]", str(self.pre.size))
        loop = re.compile(rf"for\s*\(int _idx=0; _idx<(_N|{self.pre.size}); _idx\+\+\)\s*\{{")
        if len(loop.findall(code)) != 1:
            return code
        sides = {"pre": self.pre, "post": self.post}
        for outer, inner in (("pre", "post"), ("post", "pre")):
            rows, columns = int(sides[outer].max()) + 1, int(sides[inner].max()) + 1
            if rows * columns != self.pre.size:
                continue
            if np.array_equal(sides[outer] * columns + sides[inner], np.arange(self.pre.size)):
                code = loop.sub(
                    f"for (int _{outer}=0; _{outer}<{rows}; _{outer}++) "
                    f"for (int _{inner}=0; _{inner}<{columns}; _{inner}++) "
                    f"{{ const int _idx = _{outer} * {columns} + _{inner};",
                    code,
                )
                return re.sub(rf"\b{prefix}__synaptic_(pre|post)\[_idx\]", r"_\1", code)
        return code


def known_wirings(
    connections: list[Connection], assigned: Mapping[Any, np.ndarray], any_shape: bool
) -> dict[str, FixedWiring]:
    """By name: the synapses that were connected once, from arrays.

    Without ``any_shape``, the number is compiled in only where it follows from the sizes of the groups. Else
    another seed would need another binary.
    """
    calls = Counter(each.name for each in connections)
    wirings = {}
    for connection in connections:
        variables = connection.creator.variables
        if not connection.listed or calls[connection.name] > 1 or variables["sources"] not in assigned:
            continue
        pre = assigned[variables["sources"]] + variables["_source_offset"].value
        post = assigned[variables["targets"]] + variables["_target_offset"].value
        sources, targets = variables["N_pre"].value, variables["N_post"].value
        regular = pre.size in (sources, targets, sources * targets)
        # A spike queue needs arrays that can grow.
        fixed = not connection.spiking and (regular or any_shape) and pre.size <= MOST_FIXED
        wirings[connection.name] = FixedWiring(connection, pre, post, fixed)
    return wirings
