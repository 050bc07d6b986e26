"""Keep Brian2's OpenMP directives only where threads pay."""

import re

PRAGMA = re.compile(r"^\s*#pragma omp .*$", re.MULTILINE)
SHARED_LOOP = re.compile(r"(#pragma omp parallel for .*)(\s+for\s*\(int _idx=0; _idx<_N; _idx\+\+\)\s*\{)")
POINTER = re.compile(r"^[ \t]*\w+\*\s+(?:\w+\s+)?_ptr\w+ = \w+;\n", re.MULTILINE)
# Rough nanoseconds for one unit.
COSTS = {r"[-+*/]": 0.03, r"\b(?!if\b|int_|_reaches|_clip)\w+\(": 1.5}
SHORTEST_SHARED = 20_000  # ns; a shorter loop loses more by moving its values between cores


def without_threads(code: str) -> str:
    return PRAGMA.sub("", code).replace("_random_generators[omp_get_thread_num()]", "_random_generators[0]")


def fewest_units(code: str) -> float:
    """How many units make the loop of a state update worth sharing."""
    loop = re.sub(r"//.*", "", SHARED_LOOP.split(code)[-1])
    return SHORTEST_SHARED / (0.1 + sum(cost * len(re.findall(sign, loop)) for sign, cost in COSTS.items()))


def share_loop(code: str) -> str:
    """The pointers are declared again in the loop, or the compiler would lose sight of them and not vectorise."""
    pointers, fewest = "".join(POINTER.findall(code)), round(fewest_units(code))
    return SHARED_LOOP.sub(lambda found: f"{found[1]} if(_N >= {fewest}){found[2]}\n{pointers}", code)
