"""Rewrite Brian2's loops over neurons and spikes so that they vectorise.

Code in an unexpected form stays as it is.
"""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

SMALLEST_BATCH = 8  # neurons
SHORTEST_ROWS = 6  # synapses, on average

NEURON_LOOP = re.compile(r"(#pragma omp .*\s+)?for\s*\(int _idx=0; _idx<_N; _idx\+\+\)")
NORMAL, UNIFORM = "_randn(_vectorisation_idx)", "_rand(_vectorisation_idx)"
EXPREL = re.compile(
    r"if \(fabs\(x\) < 1e-16\)\s+return 1.0;\s+if \(x > 717\)\s+return INFINITY;\s+return expm1\(x\)/x;"
)
STEPS_SINCE_SPIKE = re.compile(r"\b_timestep\((t - lastspike, dt)\) >= (_lio_\d+|_timestep\(\w+, dt\));")
DELIVERY = re.compile(
    r"std::vector<int> \*_spiking_synapses = (\w+)\.peek\(\);\s*const int _num_spiking_synapses = .*?;"
    r"(?P<brace>\s*\{)?\s*for\s*\(int _spiking_synapse_idx=0;.*?\)\s*\{"
    r"\s*const size_t _idx = \(\*_spiking_synapses\)\[_spiking_synapse_idx\];",
    re.DOTALL,
)
THRESHOLD = re.compile(
    r"for\s*\(size_t _idx=0; _idx<N; _idx\+\+\)\s*\{(?P<test>.*?)if\(_cond\) \{(?P<spike>.*?)\}\s*\}",
    re.DOTALL,
)
IN_BLOCKS = """
for (size_t _first = 0; _first < N; _first += 64) {{
    uint64_t _crossed = 0;
    for (size_t _idx = _first; _idx < std::min<size_t>(N, _first + 64); _idx++) {{
        {test}
        _crossed |= (uint64_t)(_cond != 0) << (_idx - _first);
    }}
    for (; _crossed; _crossed &= _crossed - 1) {{
        const size_t _idx = _first + __builtin_ctzll(_crossed);
        {spike}
    }}
}}"""


def is_wide_flag(variable: Any) -> bool:
    """Flags of one byte, beside doubles, would make g++ take 32 neurons at a time and the rest one by one."""
    return bool(variable.name == "not_refractory" and variable.dtype == bool and not variable.dynamic)


def widen_flags(code: str, arrays: Iterable[str]) -> str:
    """``arrays`` are the names of the wide flags that the code uses."""
    for name in arrays:
        code = re.sub(rf"\bchar(\*\s+(\w+\s+)?_ptr{name})\b", r"int64_t\1", code)
    return re.sub(r"\bchar( not_refractory| _cond)\b", r"int64_t\1", code)


def refractory_in_vectors(code: str) -> str:
    def compared(found: re.Match[str]) -> str:
        whole = found[2].startswith("_timestep") or f"const int64_t {found[2]} =" in code
        return f"_reaches({found[1]}, {found[2]});" if whole else found[0]

    return STEPS_SINCE_SPIKE.sub(compared, code)


def exprel_in_vectors(support: str) -> str:
    return EXPREL.sub("return _exprel_without_branches(x);", support)


def threshold_in_blocks(code: str, neurons: int) -> str:
    """Test a threshold for 64 neurons at once, then visit those that crossed it."""
    found = THRESHOLD.search(code)
    if neurons < SMALLEST_BATCH or not found or set(re.findall(r"\[(.*?)\]", found["test"])) - {"_idx", "0"}:
        return code
    test, ahead = found["test"], ""
    # Numbers drawn ahead are the same numbers if each neuron is sure to draw exactly one.
    if UNIFORM in test and test.count("_vectorisation_idx)") == 1 and not re.search(r"\bif\b|&&|\|\|", test):
        test = test.replace(UNIFORM, "_uniforms[_idx]")
        ahead = "const double* __restrict _uniforms = _random_generators[0].take(N);"
    return (
        code[: found.start()]
        + ahead
        + IN_BLOCKS.format(test=test, spike=found["spike"])
        + code[found.end() :]
    )


def batch_noise(code: str, neurons: int) -> str:
    """Let the integration of a group's equations take its normal numbers from one batch."""
    parts = NEURON_LOOP.split(code)
    if neurons < SMALLEST_BATCH or len(parts) != 3 or NORMAL not in parts[2]:
        return code
    first, *others = parts[2].split(NORMAL)
    body = first + "".join(f"_normals[{k} * _N + _idx]{rest}" for k, rest in enumerate(others))
    return (
        f"{parts[0]}const float* __restrict _normals = _random_generators[0].normals.take({len(others)} * _N);\n"
        f"{parts[1] or ''}for (int _idx=0; _idx<_N; _idx++){body}"
    )


def has_rows(pre: np.ndarray, post: np.ndarray, delays: np.ndarray) -> bool:
    """Whether most synapses continue a row: the last one's source and delay, onto the next target."""
    breaks = (np.diff(pre) != 0) | (np.diff(post) != 1) | (np.diff(np.resize(delays, pre.size)) != 0)
    return bool(pre.size >= SHORTEST_ROWS * (np.count_nonzero(breaks) + 1))


def deliver_by_rows(code: str, targets: str, adjacent: bool) -> str:
    """The code of a pathway for a `RowPathway`. In ``adjacent`` rows the ``targets`` follow one another."""
    starts = "_k = 0"
    if f"{targets}[_idx]" in code:
        code = code.replace(f"{targets}[_idx]", "_target + _k" if adjacent else "_targets[_k]")
        if adjacent:
            starts += f", _target = {targets}[_row.first]"
        else:
            starts += f", *_targets = _row.listed ? (int*)_row.targets : {targets} + _row.first"
    synapse = "_row.first + _k" if adjacent else "_row.listed ? _row.listed[_k] : _row.first + _k"
    return DELIVERY.sub(
        lambda found: (
            f"{found['brace'] or ''} for (const RowPathway::Row _row : {found[1]}.due())\n"
            f"for (int {starts}; _k < _row.size; _k++) {{ const int _idx = {synapse};"
        ),
        code,
    )
