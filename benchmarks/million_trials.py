"""Memory and time of `summarize` on a million trials, beside a tenth of them and beside pandas.read_csv.

    python benchmarks/million_trials.py

Each measurement is a fresh process. Memory is its peak, less its peak after the imports. Exits with status 1
if memory grows faster than the file, or if the refusal of a file past the limit is slow.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from protocols.recordings.parsing.cells import MOST_BYTES

MEASURE = """
import json, sys, time
import pandas
from populations.errors import InputError
from protocols import summarize

def peak():
    # Unlike getrusage, this does not start from the parent's peak.
    return next(1024 * int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))

before, start = peak(), time.process_time()
try:
    rows = len(summarize(sys.argv[2]).trials if sys.argv[1] == "summarize" else pandas.read_csv(sys.argv[2]))
except InputError:
    rows = None
print(json.dumps([rows, peak() - before, time.process_time() - start]))
"""
MOST_GROWTH = 12  # in memory, for ten times the trials
SLOWEST_REFUSAL = 0.01  # of the time for a million trials


def measure(reader: str, path: Path) -> tuple[int | None, float, float]:
    done = subprocess.run([sys.executable, "-c", MEASURE, reader, path], capture_output=True, check=True)
    return tuple(json.loads(done.stdout))


def tables(count: int) -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(0)
    coherence = random.choice([0, 0.032, 0.064, 0.128, 0.256, 0.512], count)
    rt = 0.3 + random.gamma(2, 0.2, count)
    short = pd.DataFrame(
        {
            "coherence": coherence,
            "correct": (random.random(count) < 0.5 + coherence).astype(int),
            "rt": rt.round(3),
        }
    )
    wide = short.assign(
        rt=rt,
        trial=np.arange(count),
        subject=random.choice(["AB", "CD", "EF"], count),
        choice=random.choice(["left", "right"], count),
        pupil=random.normal(size=count),
    )
    trial = np.arange(count)
    bandit = pd.DataFrame(
        {
            "subjID": np.char.add("s", (trial // 5000).astype(str)),
            "session": trial // 1000 % 5 + 1,
            "block": trial // 100 % 10 + 1,
            "trial": trial % 100 + 1,
            "choice": random.choice(["left", "right", "timeout"], count, p=[0.49, 0.49, 0.02]),
            "outcome": random.choice([-10, 10], count),
            "RT": rt,
        }
    )
    bandit.loc[bandit["choice"] == "timeout", ["outcome", "RT"]] = np.nan
    return {"dots, 3 short columns": short, "dots, 7 columns": wide, "bandit, 7 columns": bandit}


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trials.csv")
        for count in (100_000, 1_000_000):
            for kind, table in tables(count).items():
                table.to_csv(path, index=False)
                (read, memory, seconds), (_, plain_memory, plain_seconds) = (
                    measure(reader, path) for reader in ("summarize", "pandas")
                )
                assert read == count
                size = path.stat().st_size
                rows.append(
                    {
                        "table": kind,
                        "trials": count,
                        "file MB": size / 1e6,
                        "memory MB": memory / 1e6,
                        "memory / file": memory / size,
                        "memory / pandas": memory / plain_memory,
                        "CPU s": seconds,
                        "CPU / pandas": seconds / plain_seconds,
                    }
                )
        with path.open("r+b") as file:
            file.truncate(MOST_BYTES + 1)
        read, _, refusal = measure("summarize", path)
    results = pd.DataFrame(rows)
    growth = results.groupby("table")["memory MB"].agg(lambda each: each.iloc[1] / each.iloc[0]).max()
    print(results.round(1).to_string(index=False))
    print(
        f"Ten times the trials take at most {growth:.1f} times the memory (criterion: at most {MOST_GROWTH})."
    )
    print(f"A file past the limit is refused in {1000 * refusal:.1f} ms.")
    sys.exit(
        int(read is not None or growth > MOST_GROWTH or refusal > SLOWEST_REFUSAL * results["CPU s"].max())
    )


if __name__ == "__main__":
    main()
