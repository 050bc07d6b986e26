"""Brian2's binomial numbers, of which a `PoissonInput` consists: the same counts, from tables that are data."""

import re

import numpy as np

MOST_COUNTS, GUIDES = 128, 1024
NUMBER = r"([\d.]+)"
BY_INVERSION = re.compile(
    rf"long (\w+)\(const int vectorisation_idx\)\s*\{{\s*long X = 0;\s*double px = {NUMBER};.*?"
    rf"if \(X > {NUMBER}\).*?px = \(\((\d+)-X\+1\) \* {NUMBER} \* px\)/\(X\*{NUMBER}\);\s*\}}\s*\}}"
    r"\s*return ((?:\d+-)?)X;\s*\}",
    re.DOTALL,
)
BY_NORMAL = re.compile(rf"return _randn\(vectorisation_idx\) \* {NUMBER} \+ {NUMBER};")
# The guide points at the right count nearly always, so the processor can predict the loop.
FROM_TABLES = """inline long {name}(const int vectorisation_idx) {{
    while (true) {{
        const double uniform = _rand(vectorisation_idx);
        int count = {guide}[(int)(uniform * {guides})];
        while (uniform > {totals}[count]) count++;
        if ({totals}[count] < 2) return {reverse}count;
    }}
}}"""


def from_tables(code: str, space: str) -> tuple[str, dict[str, np.ndarray]]:
    """The code, and the arrays that it now reads. Their names start with ``space``."""
    arrays: dict[str, np.ndarray] = {}

    def array(values: np.ndarray) -> str:
        arrays[name := f"{space}_binomial_{len(arrays)}"] = values
        return f"brian::{name}"

    def inverted(found: re.Match[str]) -> str:
        none, bound, trials, chance, failure = map(float, found.groups()[1:6])
        if not (bound < MOST_COUNTS - 1 and none > 0):
            return found[0]
        counts = np.arange(1, int(bound) + 1)
        totals = np.full(MOST_COUNTS, 2.0)  # past its bound Brian2 draws again
        totals[: counts.size + 1] = np.cumsum(
            np.cumprod([none, *((trials - counts + 1) * chance / (counts * failure))])
        )
        guide = np.searchsorted(totals, np.arange(GUIDES) / GUIDES).astype(np.int32)
        return FROM_TABLES.format(
            name=found[1], guide=array(guide), guides=GUIDES, totals=array(totals), reverse=found[7]
        )

    def normal(found: re.Match[str]) -> str:
        name = array(np.array([float(found[1]), float(found[2])]))
        return f"return _randn(vectorisation_idx) * {name}[0] + {name}[1];"

    return BY_NORMAL.sub(normal, BY_INVERSION.sub(inverted, code)), arrays
