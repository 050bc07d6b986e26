"""The base of every part: named Brian2 objects that run at stated points of the tick."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from textwrap import dedent
from typing import Any, Literal, TypeVar

import numpy as np
from brian2 import BrianObject, Clock, NeuronGroup, Synapses, TimedArray, get_device, second
from brian2.codegen.runtime.numpy_rt import NumpyCodeObject
from brian2.core.variables import Variables
from brian2.equations.codestrings import Expression
from brian2.groups.group import CodeRunner
from brian2.synapses.synapses import SummedVariableUpdater
from numpy.typing import ArrayLike

from populations.muting import muted
from populations.port import Port, link
from populations.tick import Stage, last_in, schedule

__all__ = ["Part"]

Child = TypeVar("Child")

LOWEST = -1e300  # where a running maximum starts


@dataclass(frozen=True)
class Guard:
    """A standalone run stops with ``message`` if a value of ``port`` passes ``limit`` in size."""

    port: Port
    limit: float
    message: str


class Part(BrianObject):
    """Add a part to a `brian2.Network` like any other object.

    Numbers go in variables (the ``values`` below), never in code strings, so that a new number
    needs no new build. A value may be a number, an array or a `Port`; a port is read live.
    """

    add_to_magic_network = True

    def __init__(self, name: str, stage: Stage, clock: Clock | None = None) -> None:
        super().__init__(name=name, clock=clock)
        self.stage = stage
        self.guards: list[Guard] = []
        self.weights: dict[str, Port] = {}  # what a run stores, and `--from` restores
        self.equations: list[tuple[Stage, int, str]] = []  # stage, order, code

    def add(self, child: Child) -> Child:
        self.contained_objects.append(child)
        return child

    def before_run(self, run_namespace: Mapping[str, Any]) -> None:
        # Brian2's standalone device looks for spike queues only among a network's outermost objects.
        if isinstance(known := getattr(get_device(), "synapses", None), set):
            known.update(
                each for each in self.contained_objects if isinstance(each, Synapses) and each._pathways
            )
        super().before_run(run_namespace)

    def parts(self) -> Iterator["Part"]:
        """This part and all parts inside it."""
        yield self
        for child in self.contained_objects:
            if isinstance(child, Part):
                yield from child.parts()

    def group(self, label: str, size: int, model: str = "", /, **values: Any) -> NeuronGroup:
        """Units with the variables of ``model``. Values that the model does not declare become constants."""
        group = NeuronGroup(
            size,
            declare(model, values),
            clock=self.clock,
            name=f"{self.name}_{label}",
            namespace={},
            # Parts are difference equations, so there is nothing to integrate.
            method=None if "/dt" not in model.replace(" ", "") else ("exact", "euler"),
        )
        assign(group, values)
        return self.add(group)

    def project(
        self,
        label: str,
        source: Any,
        target: Any,
        model: str = "",
        /,
        *,
        pairs: tuple[ArrayLike, ArrayLike] | None = None,
        stage: Stage | None = None,
        **values: Any,
    ) -> Synapses:
        """Synapses, all-to-all unless ``pairs`` lists sources and targets. Their sums run here and now.

        All-to-all values may be matrices (sources, targets). A port must hold a single value.
        """
        synapses = Synapses(
            source,
            target,
            declare(model, values),
            clock=self.clock,
            name=f"{self.name}_{label}",
            namespace={},
        )
        if pairs is None:
            order = _storage_order(len(source), len(target))
            pre, post = (each.ravel(order) for each in np.indices((len(source), len(target))))
            synapses.connect(i=pre, j=post)
            values = {
                name: self.matrix(synapses, name).flatten(value) if _is_array(value) else value
                for name, value in values.items()
            }
        else:
            synapses.connect(i=np.asarray(pairs[0]), j=np.asarray(pairs[1]))
        assign(synapses, values)
        for variable, updater in synapses.summed_updaters.items():
            self._schedule(updater, stage, f"{variable} = sum({updater.expression})")
        return self.add(synapses)

    @staticmethod
    def matrix(synapses: Synapses, variable: str) -> Port:
        """A variable of all-to-all synapses, as a port that reads and writes (sources, targets)."""
        shape = len(synapses.source), len(synapses.target)
        return Port(synapses, variable, shape, _storage_order(*shape))

    def update(self, owner: Any, code: str, stage: Stage | None = None) -> None:
        """Run statements on a group or on synapses, once a tick."""
        name = f"{self.name}_update{len(self.equations)}"
        self._schedule(owner.run_regularly(dedent(code), name=name), stage, code)

    def total(
        self,
        synapses: Synapses,
        variable: str,
        expression: str,
        stage: Stage | None = None,
        *,
        side: Literal["pre", "post"] = "post",
    ) -> None:
        """Set each target's ``variable`` to the sum of ``expression`` over its synapses; each source's, with "pre"."""
        updater = SummedVariableUpdater(
            Expression(expression),
            f"{variable}_{side}",
            synapses,
            synapses.target if side == "post" else synapses.source,
            f"N_{side}",
            f"_synaptic_{side}",
        )
        self._schedule(self.add(updater), stage, f"{variable}_{side} = sum({expression})")

    def maximum(self, synapses: Synapses, variable: str, expression: str, stage: Stage | None = None) -> None:
        """Set each target's ``variable`` to the largest ``expression`` over its synapses."""
        name = f"{self.name}_update{len(self.equations)}"
        schedule(synapses.target.run_regularly(f"{variable} = {LOWEST}", name=name), stage or self.stage)
        code = f"{variable}_post = clip({expression}, {variable}_post, inf)"
        runner = self.add(
            _RunningMaximum(synapses, "stateupdate", code, clock=self.clock, name=f"{name}_max")
        )
        self._schedule(runner, stage, f"{variable}_post = max({expression})")

    def table(self, owner: Any, name: str, values: ArrayLike) -> TimedArray:
        """Let the code of ``owner`` call ``name(row*second)`` or ``name(row*second, column)``.

        Like a port, the result can be a key of a program's ``values``.
        """
        rows = np.ascontiguousarray(values, dtype=float)
        owner.namespace[name] = TimedArray(rows, dt=1 * second, name=f"{owner.name}_{name}")
        return owner.namespace[name]

    def guard(self, port: Port, limit: float, message: str) -> None:
        self.guards.append(Guard(port, limit, message))

    def _describe(self, code: str, stage: Stage) -> None:
        """Add to what `beliefloop show --equations` prints."""
        self.equations.append((stage, last_in(stage), dedent(code).strip()))

    def _schedule(self, runner: Any, stage: Stage | None, code: str) -> None:
        schedule(runner, stage or self.stage)
        self._describe(code, stage or self.stage)


class _RunningMaximum(CodeRunner):
    """Brian2 warns that this code may depend on the order of the synapses. A maximum does not."""

    def before_run(self, run_namespace: Mapping[str, Any]) -> None:
        self.template = "stateupdate"
        if get_device().code_object_class() is NumpyCodeObject:
            # NumPy must go through the synapses one by one, which its usual template cannot do.
            self.template, self.variables = "group_variable_set", Variables(self)
            self.variables.add_arange("_group_idx", len(self.group))
        with (
            muted("brian2.codegen.generators.base", "order of execution"),
            muted("brian2.codegen.generators.numpy_generator", "Python loop"),
        ):
            super().before_run(run_namespace)


def _storage_order(sources: int, targets: int) -> Any:
    """The larger side runs fastest, so that the compiler can vectorise along it."""
    return "F" if sources >= targets else "C"


def _is_array(value: Any) -> bool:
    return not isinstance(value, Port) and np.ndim(value) > 0


def declare(model: str, values: Mapping[str, Any]) -> str:
    lines = [line.strip() for line in model.splitlines()]
    declared = {line.split(":")[0].strip() for line in lines}
    for name, value in values.items():
        if name not in declared and not isinstance(value, Port):
            lines.append(f"{name} : 1 ({'constant' if _is_array(value) else 'shared, constant'})")
    return "\n".join(lines)


def assign(owner: Any, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        if isinstance(value, Port):
            link(owner, name, value)
        else:
            setattr(owner, f"{name}_", np.asarray(value, dtype=owner.variables[name].dtype))
