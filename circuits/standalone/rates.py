"""Rewrite Brian2's short loops, of which a rate model consists. `rates.h` holds what they call.

A compiler vectorises a long loop well. In a short one it spends most of the time on the remainder, on
calls of exp and log, and on waiting for one running sum. Code in an unexpected form stays as it is.
"""

import ast
import re
from collections import Counter, defaultdict
from math import ceil

from circuits.standalone.spiking import UNIFORM

LONGEST_LOOP = 256
MOST_STATEMENTS, MOST_EXPONENTIALS = 40, 2  # more would be slow to compile, once for each block
FEW_ROWS = 3
LANES = 4
STRIDE = 4 * LANES

GROUP_LOOP = re.compile(r"for\s*\(int (?P<index>_idx)=0; _idx<_N; _idx\+\+\)\s*\{(?P<body>[^{}]*)\}")
GROUP_SIZE = re.compile(r"const \w+ N = (\d+);.*const int _N = N;", re.DOTALL)
# The inner of the two loops that `FixedWiring.specialise` writes.
ROW_LOOP = re.compile(
    r"(?P<outer>for \(int (?P<row>_pre|_post)=0; \w+<(?P<rows>\d+); \w+\+\+\) )"
    r"for \(int (?P<index>_pre|_post)=0; \w+<(?P<size>\d+); \w+\+\+\) \{(?P<body>[^{}]*)\}"
)
ROW_INDEX = re.compile(r"const int _idx = _(?:pre|post) \* \d+ \+ _(?:pre|post)")
ALIAS = re.compile(r"const (?:int|int32_t|size_t) (_\w*idx) = (\w+)")
LOAD = re.compile(r"(?:const )?(\w+) (\w+) = (_ptr\w+)\[(\w+)\]")
STORE = re.compile(r"(_ptr\w+)\[(\w+)\] (\+?=) (\w+)")
DECLARATION = re.compile(r"double (\w+)")
ASSIGNMENT = re.compile(r"((?:else\s+|if\([!\w &]+\)\s+)*)((?:const )?double )?(\w+) ([-+*/]?=) (.+)")
DOUBLE_POINTER = re.compile(r"\bdouble\*\s+(?:__restrict\s+)?(_ptr\w+) =")
WRITTEN = re.compile(r"(_ptr\w+)\[[^;=]*\]\s*[-+*/]?=")
# Brian2 starts each division with 1.0f, which Python cannot parse.
FLOAT_ONE, PARSABLE_ONE = "1.0f", "1_0."

ONE_GENERATOR = "return brian::_random_generators[0].rand();"
BRIANS_POISSON = """
int32_t X; double prod, U, enlam; enlam = exp(-lam); X = 0; prod = 1.0;
while (1) { U = _rand(_vectorisation_idx); prod *= U; if (prod > enlam) X += 1; else return X; }
"""
SMALL_POISSON = re.compile(r"\s+".join(map(re.escape, BRIANS_POISSON.split())))
QUICK_POISSON = """static ChancesOfNone chances;
return brian::_random_generators[0].poisson(chances.of(lam, _vectorisation_idx));"""

OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
FUNCTIONS = {"log": "log", "sqrt": "sqrt", "_brian_abs": "abs", "_clip": "clip"}
# Any other function may have a state, so it must be called once for each unit.
PURE = {*FUNCTIONS, "exp", "int_", "_brian_pow"}


class _Unexpected(Exception):
    pass


def tighten(code: str) -> str:
    """The code of a state update or a summed variable, after every rewrite that fits it."""
    blocked = in_lanes(code)
    return with_quick_poisson(in_place(code) if blocked == code else blocked)


def in_lanes(code: str) -> str:
    """Run a short loop over doubles in blocks of four."""
    head, run, body = code.rpartition("void run()")
    loops = [*GROUP_LOOP.finditer(body), *ROW_LOOP.finditer(body)]
    if len(loops) != 1 or "#pragma omp" in body:
        return code
    (loop,) = loops
    outer, index = "", loop["index"]
    if loop.re is GROUP_LOOP:
        size = int(found[1]) if (found := GROUP_SIZE.search(body)) else 0
    elif loop["size"] == "1":
        outer, index, size = f"for (int {index}=0; {index}<1; {index}++) ", loop["row"], int(loop["rows"])
    else:
        outer, size = loop["outer"], int(loop["size"])
        if int(loop["rows"]) <= FEW_ROWS:
            outer = f"#pragma GCC unroll {FEW_ROWS}\n{outer}"
    heavy = loop["body"].count(";") > MOST_STATEMENTS or loop["body"].count("exp(") > MOST_EXPONENTIALS
    if heavy or not 2 <= size <= LONGEST_LOOP:
        return code
    try:
        blocked = _Loop(index, loop["body"], set(DOUBLE_POINTER.findall(body)))
    except _Unexpected:
        return code
    both = f"\n#ifdef FOUR_LANES\n{outer}{{\n{blocked.code(size)}}}\n#else\n{loop[0]}\n#endif\n"
    return head + run + body[: loop.start()] + both + body[loop.end() :]


def in_place(code: str) -> str:
    """Let the update of a few units work on the arrays themselves.

    Brian2 reads every variable first and writes them all last, which takes more registers than there are.
    """
    head, run, body = code.rpartition("void run()")
    size = GROUP_SIZE.search(body)
    # A function of the user's that reads an array must not see a new value early.
    if not size or int(size[1]) >= LANES or len(GROUP_LOOP.findall(body)) != 1 or "_array_" in head:
        return code
    uses, written = Counter(re.findall(r"(_ptr\w+)\[", body)), set(WRITTEN.findall(body))
    for array, name in re.findall(r"(_ptr\w+)\[_idx\] = (\w+);", body):
        element = f"{array}[_idx]"
        copy = f" double {name} = {element};" if uses[array] == 2 else f" double {name};"
        if uses[array] <= 2 and body.count(copy) == 1 and array in DOUBLE_POINTER.findall(body):
            body = body.replace(f"{element} = {name};", "").replace(copy, f" double& {name} = {element};")
    for array in uses.keys() - written:
        body = re.sub(rf"const double (\w+ = {array}\[\w+\];)", r"const double& \1", body)
    return head + run + body


def with_quick_poisson(code: str) -> str:
    """The same counts from the same draws, for Brian2's Poisson numbers with a small mean."""
    return SMALL_POISSON.sub(QUICK_POISSON, code) if ONE_GENERATOR in code else code


class _Loop:
    """The statements of a loop over ``index``, for a few blocks of four at once. ``_b`` counts the blocks."""

    def __init__(self, index: str, body: str, doubles: set[str]) -> None:
        self.index, self.doubles = index, doubles
        self.indices = {index: index}  # those that step with the loop, and the one that each stands for
        self.varying: list[str] = []  # variables that have a value in each lane
        self.places: dict[str, set[str]] = defaultdict(set)  # the indices at which each array is used
        self.written: set[str] = set()
        self.total: str | None = None  # the element that the loop adds to
        self.constants: list[str] = []  # indices, and values that are the same in all lanes
        self.stages: list[list[str]] = [[]]  # each but the last ends with the argument of an exp
        for statement in re.sub(r"//.*", "", body).split(";"):
            if statement.strip():
                self._add(statement.strip())
        # One unit must not see what another wrote, and the units must draw in their old order.
        if any(len(self.places[array]) > 1 for array in self.written) or body.count(UNIFORM) > 1:
            raise _Unexpected

    def code(self, size: int) -> str:
        rest = size % STRIDE
        text = ""
        if size >= STRIDE:
            # Unrolled, it would keep more values for later loops than there are registers.
            text += (
                f"#pragma GCC unroll 1\nfor (int _first = 0; _first < {size - rest}; _first += {STRIDE})\n"
            )
            text += f"{{\n{self._blocks(STRIDE)}}}\n"
        if rest:
            text += f"{{\nconst int _first = {size - rest};\n{self._blocks(rest)}}}\n"
        if not self.total:
            return text
        # With a sum for each block, none waits for another's addition.
        sums = [f"_sums[{block}]" for block in range(ceil(min(size, STRIDE) / LANES))]
        return (
            f"lanes::Four _sums[{len(sums)}] = {{}};\n{text}{self.total} += lanes::sum({' + '.join(sums)});\n"
        )

    def exp_of(self, argument: str) -> str:
        name = f"_exp{len(self.stages) - 1}"
        self.varying.append(name)
        self.stages[-1].append(f"{name}[_b] = {argument}")
        self.stages.append([])
        return f"{name}[_b]"

    def _blocks(self, size: int) -> str:
        blocks = ceil(size / LANES)
        place = f"const int {self.index} = _first + {LANES} * _b, _used = {size} - {LANES} * _b"
        text = "".join(f"lanes::Four {name}[{blocks}];\n" for name in self.varying)
        for number, stage in enumerate(self.stages):
            text += f"lanes::exp(_exp{number - 1});\n" if number else ""
            statements = "".join(f"    {each};\n" for each in (place, *self.constants, *stage))
            text += f"EACH_BLOCK({blocks}) {{\n{statements}}}\n"
        return text

    def _add(self, text: str) -> None:
        if ROW_INDEX.fullmatch(text):
            self.indices["_idx"] = "_idx"
            self.constants.append(text)
        elif found := ALIAS.fullmatch(text):
            if found[2] in self.indices:
                self.indices[found[1]] = self.indices[found[2]]
            self.constants.append(text)
        elif found := LOAD.fullmatch(text):
            self._load(text, *found.groups())
        elif found := STORE.fullmatch(text):
            self._store(*found.groups())
        elif found := DECLARATION.fullmatch(text):
            self.varying.append(found[1])
        elif found := ASSIGNMENT.fullmatch(text):
            self._assign(*found.groups(""))
        else:
            raise _Unexpected

    def _assign(self, branch: str, declared: str, name: str, operator: str, expression: str) -> None:
        if declared:
            self.varying.append(name)
        whole_block = not set(self.varying) & set(re.findall(r"\w+", branch)) and "exp(" not in expression
        if name not in self.varying or (branch and not whole_block):
            raise _Unexpected
        value = _Expression(expression, self).in_lanes()
        self.stages[-1].append(f"{branch}{name}[_b] {operator} {value}")

    def _load(self, text: str, kind: str, name: str, array: str, index: str) -> None:
        self.places[array].add(self.indices.get(index, index))
        if index not in self.indices and text.startswith("const "):
            self.constants.append(text)
        elif index in self.indices and kind == "double" and array in self.doubles:
            self.varying.append(name)
            self.stages[-1].append(f"{name}[_b] = lanes::load({array} + {index}, _used)")
        else:
            raise _Unexpected

    def _store(self, array: str, index: str, operator: str, name: str) -> None:
        if name not in self.varying or array not in self.doubles:
            raise _Unexpected
        self.written.add(array)
        if index in self.indices:
            self.places[array].add(self.indices[index])
            old = f"lanes::load({array} + {index}, _used) + " if operator == "+=" else ""
            self.stages[-1].append(f"lanes::store({array} + {index}, {old}{name}[_b], _used)")
        elif operator == "+=" and index in ("_pre", "_post") and not self.total:
            self.places[array].add("the total")
            self.total = f"{array}[{index}]"
            self.stages[-1].append(f"_sums[_b] += lanes::without_spares({name}[_b], _used)")
        else:
            raise _Unexpected


class _Expression:
    """Brian2 puts brackets around every operand, so Python reads its arithmetic as C++ does."""

    def __init__(self, text: str, loop: _Loop) -> None:
        self.text, self.loop = text.replace(FLOAT_ONE, PARSABLE_ONE), loop

    def in_lanes(self) -> str:
        try:
            return self._lanes(ast.parse(self.text, mode="eval").body)
        except SyntaxError:
            raise _Unexpected from None

    def _source(self, node: ast.expr) -> str:
        return self.text[node.col_offset : node.end_col_offset].replace(PARSABLE_ONE, FLOAT_ONE)

    def _varies(self, node: ast.expr) -> bool:
        return any(
            (isinstance(each, ast.Name) and (each.id in self.loop.varying or each.id in self.loop.indices))
            or (isinstance(each, ast.Call) and self._source(each.func) not in PURE)
            for each in ast.walk(node)
        )

    def _is_double(self, node: ast.expr) -> bool:
        """Whether C++ is sure to compute this in doubles, as the lanes do."""
        match node:
            case ast.BinOp(left, _, right):
                return self._is_double(left) or self._is_double(right)
            case ast.UnaryOp(_, operand) | ast.Call(ast.Name("_clip" | "_brian_abs"), [operand, *_]):
                return self._is_double(operand)
            case ast.Call(ast.Name(name)):
                return name != "int_" and self._varies(node)
            case ast.Name(name):
                return name in self.loop.varying
        return isinstance(node, ast.Constant) and "." in self._source(node) and "f" not in self._source(node)

    def _lanes(self, node: ast.expr) -> str:
        if not self._varies(node):
            return f"lanes::all({self._source(node)})"
        match node:
            case ast.Name(name) if name in self.loop.varying:
                return f"{name}[_b]"
            case ast.UnaryOp(ast.USub(), operand):
                return f"(-{self._lanes(operand)})"
            case ast.BinOp(left, ast.Div(), right) if self._is_double(left) and not self._varies(right):
                return f"({self._lanes(left)} * (1 / (double)({self._source(right)})))"
            case ast.BinOp(left, operator, right) if type(operator) in OPERATORS and self._is_double(node):
                return f"({self._lanes(left)} {OPERATORS[type(operator)]} {self._lanes(right)})"
            case ast.Call(ast.Name("int_"), [ast.Compare(left, [test], [right])]) if (
                type(test) in COMPARISONS
            ):
                return f"lanes::indicator({self._lanes(left)} {COMPARISONS[type(test)]} {self._lanes(right)})"
            case ast.Call(ast.Name("exp"), [argument]) if self._is_double(argument):
                return self.loop.exp_of(self._lanes(argument))
            case ast.Call(ast.Name("_brian_pow"), [base, ast.Constant(2)]):
                return f"lanes::square({self._lanes(base)})"
            case ast.Call(ast.Name(name), arguments) if name in FUNCTIONS and self._is_double(arguments[0]):
                return f"lanes::{FUNCTIONS[name]}({', '.join(map(self._lanes, arguments))})"
            case ast.Call() if self._source(node) == UNIFORM:
                return "lanes::uniform(_random_generators[0], _used)"
        raise _Unexpected
