"""Synapses whose pairs are known before the run, so that their loops can have fixed bounds."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from circuits.standalone.device import RecordingDevice


@dataclass(frozen=True, eq=False)
class FixedWiring:
    synapses: Any
    creator: str  # the code object that would have made the synapses
    pre: np.ndarray
    post: np.ndarray

    @property
    def fixed(self) -> bool:
        """Whether the number of synapses is compiled in. A spike queue needs arrays that can grow."""
        return not self.synapses._pathways

    def initial_values(self) -> dict[Any, np.ndarray]:
        """What that code object would have written."""
        variables = self.synapses.variables
        return {
            **{
                each: np.zeros(self.pre.size)
                for each in self.synapses._registered_variables
                if not self.fixed
            },
            variables["N"]: np.array([self.pre.size]),
            variables["_synaptic_pre"]: self.pre,
            variables["_synaptic_post"]: self.post,
            variables["N_outgoing"]: np.bincount(self.pre, minlength=self.synapses.source.stop),
            variables["N_incoming"]: np.bincount(self.post, minlength=self.synapses.target.stop),
        }

    def specialise(self, code: str) -> str:
        """Give a loop over these synapses a constant bound; if all-to-all, make it two nested loops.

        Indices that the compiler can see let it vectorise. Code in an unexpected form stays as it is.
        """
        if not self.fixed:
            return code
        prefix = f"_ptr_array_{self.synapses.name}"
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


def known_wirings(device: RecordingDevice) -> dict[str, FixedWiring]:
    """By name: the synapses that were connected once, from arrays."""
    creators = defaultdict(list)
    for code_object in device.code_objects.values():
        if code_object.template_name.startswith("synapses_create"):
            creators[code_object.owner.name].append(code_object)
    loaded = {args[0]: args[1] for action, args in device.main_queue if action == "load"}
    wirings = {}
    for name, (creator, *others) in creators.items():
        synapses = creator.owner
        plain = not (others or synapses.multisynaptic_index)
        if plain and creator.template_name == "synapses_create_array":
            pre, post = (loaded.get(creator.variables[side]) for side in ("sources", "targets"))
            if pre is not None and post is not None and (pre.size > 1 or not synapses._pathways):
                pre, post = pre + synapses.source.start, post + synapses.target.start
                wirings[name] = FixedWiring(synapses, creator.name, pre, post)
    return wirings
