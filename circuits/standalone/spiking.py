"""Rewrite Brian2's loops over neurons and spikes so that they vectorise. `spiking.h` holds what they call.

Code in an unexpected form stays as it is.
"""

import re
from typing import Any

import numpy as np

SMALLEST_BATCH = 8  # neurons
SHORTEST_ROWS = 6  # synapses, on average

NEURON_LOOP = re.compile(r"for\s*\(int _idx=0; _idx<_N; _idx\+\+\)")
NORMAL = "_randn(_vectorisation_idx)"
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
FLAGS = re.compile(r"\bchar(\*\s+(?:__restrict\s+)?\w+_not_refractory| not_refractory| _cond)\b")


def is_wide_flag(variable: Any) -> bool:
    """Flags of one byte, beside doubles, would make g++ take 32 neurons at a time and the rest one by one."""
    return bool(variable.name == "not_refractory")


def widen_flags(code: str) -> str:
    return FLAGS.sub(r"int64_t\1", code)


def threshold_in_blocks(code: str, neurons: int) -> str:
    """Test a threshold for 64 neurons at once, then visit those that crossed it."""
    found = THRESHOLD.search(code)
    if neurons < SMALLEST_BATCH or not found or set(re.findall(r"\[(.*?)\]", found["test"])) - {"_idx", "0"}:
        return code
    return code[: found.start()] + IN_BLOCKS.format(**found.groupdict()) + code[found.end() :]


def batch_noise(code: str, neurons: int) -> str:
    """Let the integration of a group's equations take its normal numbers from one batch."""
    parts = NEURON_LOOP.split(code)
    if neurons < SMALLEST_BATCH or len(parts) != 2 or NORMAL not in parts[1]:
        return code
    first, *others = parts[1].split(NORMAL)
    body = first + "".join(f"_normals[{k} * _N + _idx]{rest}" for k, rest in enumerate(others))
    return (
        f"{parts[0]}const float* __restrict _normals = _normal_batches.take({len(others)} * _N);\n"
        f"for (int _idx=0; _idx<_N; _idx++){body}"
    )


def has_rows(pre: np.ndarray, post: np.ndarray) -> bool:
    """Whether most synapses continue a row: the last one's source, onto the next target."""
    breaks = np.count_nonzero((np.diff(pre) != 0) | (np.diff(post) != 1))
    return bool(pre.size >= SHORTEST_ROWS * (breaks + 1))


def deliver_by_rows(code: str, synapses: Any) -> str | None:
    """The code of a pathway for a `RowPathway`, in which the compiler sees that the targets are neighbours."""
    code, found = DELIVERY.subn(
        lambda match: (
            f"{match['brace'] or ''} for (const RowPathway::Row _row : {match[1]}.due())\n"
            "for (int _k = 0; _k < _row.size; _k++) { const int _idx = _row.synapse + _k;"
        ),
        code,
    )
    targets = f"_ptr_array_{synapses.name}__synaptic_post[_idx]"
    return code.replace(targets, "_row.target + _k") if found == 1 else None
