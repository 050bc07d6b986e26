"""Take the numbers out of Brian2's expressions, so that a new value needs no new binary.

Under Brian2's flags g++ merges neighbouring constants and divides by multiplying. The last bit that this
changes decides ties, such as the step in which ``dv/dt = 1 / tau`` reaches 1. So the numbers are first merged
here in the same way.
"""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from brian2.codegen.generators.cpp_generator import CPPCodeGenerator
from brian2.core.functions import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS
from brian2.core.namespace import DEFAULT_UNITS
from brian2.core.variables import Constant

from circuits.standalone.preferences import allows_fast_math

LIFTED = "_lifted_"
OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
FUNCTIONS = {"exp": math.exp, "log": math.log, "sqrt": math.sqrt}
ORDERINGS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE)


@dataclass(eq=False)
class Number(ast.expr):
    """A part of an expression whose value is known."""

    value: float
    formula: str  # equal formulas share a constant, so that g++ still sees which terms are equal
    chosen: bool  # whether a user may want another value
    written: bool = False  # whether it holds a literal

    def compiled_in(self) -> ast.expr:
        if self.formula.isidentifier():
            return ast.Name(self.formula)
        size = ast.Constant(abs(self.value))
        return ast.UnaryOp(ast.USub(), size) if math.copysign(1, self.value) < 0 else size


def _combined(function: Callable[..., Any], *numbers: Number, real: bool = False) -> Number | None:
    with suppress(ArithmeticError, ValueError):
        value = function(*(float(each.value) if real else each.value for each in numbers))
        # A literal in place of 2 * N would have 32 bits for N's 64.
        narrowed = any(each.formula.isidentifier() and not each.chosen for each in numbers)
        if math.isfinite(value) and (_is_float(value) or (abs(value) < 2**31 and not narrowed)):
            formula = f"{function.__name__}({', '.join(each.formula for each in numbers)}){'.' * real}"
            # The 5 of 5 * ms is a choice. A whole number among whole numbers is structure.
            written = any(each.written for each in numbers)
            chosen = any(each.chosen for each in numbers) or (written and _is_float(value))
            return Number(value, formula, chosen, written)
    return None


def _is_float(value: float) -> bool:
    return isinstance(value, float)


def _split(node: ast.expr, kind: type) -> tuple[ast.expr, Number] | None:
    """``x`` and ``c`` of ``x + c`` or ``x * c``, in either order."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, kind):
        for rest, number in ((node.left, node.right), (node.right, node.left)):
            if isinstance(number, Number) and not isinstance(rest, Number):
                return rest, number
    return None


class _Merger(ast.NodeTransformer):
    def __init__(self, variables: Mapping[str, Any], known: Mapping[str, Number], doubles: set[str]) -> None:
        self.variables, self.known, self.doubles = variables, known, doubles
        self.rearranges = allows_fast_math()

    def is_double(self, node: ast.expr) -> bool:
        match node:
            case Number():
                return _is_float(node.value)
            case ast.Name(id=name):
                return name in self.doubles or getattr(self.variables.get(name), "dtype", None) == np.float64
            case ast.BinOp(left=left, right=right):
                return self.is_double(left) or self.is_double(right)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return self.is_double(operand)
        return False

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        value: Any = node.value
        if type(value) not in (int, float) or not math.isfinite(value):
            return node
        return Number(value, repr(value), _is_float(value) and value not in (0, 1), written=True)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        variable = self.variables.get(node.id)
        if not isinstance(variable, Constant) or variable.dtype not in (np.float64, np.int32, np.int64):
            return self.known.get(node.id, node)
        value = float(variable.value) if variable.dtype == np.float64 else int(variable.value)
        given = variable.owner is not None or node.id in DEFAULT_UNITS or node.id in DEFAULT_CONSTANTS
        fits = math.isfinite(value) if _is_float(value) else abs(value) < 2**53
        return Number(value, node.id, not given) if fits else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.USub) and isinstance(node.operand, Number):
            return _combined(operator.neg, node.operand) or node
        return node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        node.args = [self.visit(each) for each in node.args]
        name = getattr(node.func, "id", "")
        if name in FUNCTIONS and self.variables.get(name) is DEFAULT_FUNCTIONS[name]:
            (argument,) = node.args
            if isinstance(argument, Number):
                return _combined(FUNCTIONS[name], argument) or node
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        left, kind, right = node.left, type(node.op), node.right
        double = self.is_double(node)
        if isinstance(left, Number) and isinstance(right, Number) and kind in OPERATORS:
            # Brian2 divides whole numbers in single precision.
            return ((double or kind is not ast.Div) and _combined(OPERATORS[kind], left, right)) or node
        double = double and self.rearranges
        if kind is ast.Pow and isinstance(right, Number) and 2 * right.value % 1 == 0:
            node.right = right.compiled_in()  # such a power becomes products and a root
        elif double and isinstance(right, Number) and kind in (ast.Div, ast.Mod, ast.FloorDiv):
            return self._divided(node, right)
        elif double and isinstance(right, Number) and kind is ast.Sub:
            negated = Number(-float(right.value), f"-{right.formula}", right.chosen)
            return self._gathered(ast.BinOp(left, ast.Add(), negated))
        return self._gathered(node) if double and kind in (ast.Add, ast.Mult) else node

    def _divided(self, node: ast.BinOp, divisor: Number) -> ast.expr:
        twice = any(isinstance(each, ast.Call) for each in ast.walk(node.left)) and isinstance(
            node.op, ast.Mod
        )
        if not abs(divisor.value) > 1e-300 or twice:
            return ast.BinOp(node.left, node.op, divisor.compiled_in())
        inverse = Number(1 / divisor.value, f"1/{divisor.formula}", divisor.chosen)
        quotient = self._gathered(ast.BinOp(node.left, ast.Mult(), inverse))
        if isinstance(node.op, ast.Div):
            return quotient
        whole = ast.Call(ast.Name("floor"), [quotient], [])
        if isinstance(node.op, ast.FloorDiv):
            return whole
        return ast.BinOp(node.left, ast.Sub(), ast.BinOp(divisor, ast.Mult(), whole))

    def _gathered(self, node: ast.BinOp) -> ast.expr:
        """``(x * a) * b`` as ``x * (a * b)``, and likewise for sums."""
        kind = type(node.op)
        outer = _split(node, kind)
        if not (outer and self.is_double(outer[0]) and (inner := _split(outer[0], kind))):
            return node
        merged = _combined(OPERATORS[kind], inner[1], outer[1], real=True)
        return ast.BinOp(inner[0], node.op, merged) if merged else node

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        """``x + a > b`` as ``x > b - a``, and likewise for products."""
        self.generic_visit(node)
        if not self.rearranges:
            return node
        sides = [node.left, node.comparators[0]]
        bound = int(not isinstance(sides[0], Number))
        while isinstance(limit := sides[bound], Number) and self.is_double(side := sides[1 - bound]):
            moved = None
            if parts := _split(side, ast.Add):
                moved = _combined(operator.sub, limit, parts[1], real=True)
            elif (
                (parts := _split(side, ast.Mult))
                and parts[1].value > 0
                and isinstance(node.ops[0], ORDERINGS)
            ):
                moved = _combined(operator.truediv, limit, parts[1])
            if not (parts and moved):
                break
            sides[bound], sides[1 - bound] = moved, parts[0]
        node.left, node.comparators[0] = sides
        return node


class _Lifter(ast.NodeTransformer):
    def __init__(self, variables: dict[str, Any]) -> None:
        self.variables = variables
        self.names: dict[tuple[str, type], str] = {}

    def visit_Number(self, number: Number) -> ast.expr:
        if not number.chosen:
            return number.compiled_in()
        name = self.names.setdefault((number.formula, type(number.value)), f"{LIFTED}{len(self.names)}")
        self.variables[name] = Constant(name, np.asarray(number.value))
        return ast.Name(name)


class LiftingGenerator(CPPCodeGenerator):
    """Brian2's generator. Each number that a user may change becomes a constant whose name starts with `LIFTED`."""

    def __init__(self, *args: Any, **keywords: Any) -> None:
        super().__init__(*args, **keywords)
        self._lifter = _Lifter(self.variables)
        self._known: dict[str, Number] = {}
        self._doubles: set[str] = set()

    def _merged(self, expression: str) -> ast.expr:
        tree = ast.parse(expression.strip(), mode="eval").body
        return _Merger(self.variables, self._known, self._doubles).visit(tree)

    def translate_expression(self, expr: str) -> str:
        return super().translate_expression(ast.unparse(self._lifter.visit(self._merged(expr))))

    def translate_statement(self, statement: Any) -> str:
        if statement.op == ":=" and statement.dtype == np.float64:
            self._doubles.add(statement.var)
            # Brian2 moves constant parts out of the loop under such names, and g++ sees through them.
            number = self._merged(statement.expr) if statement.var.startswith("_lio") else None
            if isinstance(number, Number):
                self._known[statement.var] = replace(
                    number, value=float(number.value), formula=f"({number.formula})"
                )
                return ""
        return super().translate_statement(statement)
