"""Time and memory of reading a million trials, beside pandas.read_csv and beside a tenth of the trials.

    python benchmarks/million_trials.py

Each measurement is a fresh process. Time is CPU time, the median of rounds in which the readers take turns.
Memory is the peak, less the peak after the imports. Exits with status 1 if a reader takes over four times as long
as pandas, if memory grows faster than the file, or if the refusal of a file past the limit is slow.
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
from populations.errors import InputError
from protocols import summarize
from protocols.recordings.sequence import read_sequence
from protocols.recordings.trials import read_trials
from pandas import read_csv

def peak():
    # Unlike getrusage, this does not start from the parent's peak.
    return next(1024 * int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))

before, start = peak(), time.process_time()
try:
    result = globals()[sys.argv[1]](sys.argv[2])
    rows = len(getattr(result, "trials", result))
except InputError:
    rows = None
print(json.dumps([rows, peak() - before, time.process_time() - start]))
"""
ROUNDS = 3
SLOWEST = 4  # times pandas.read_csv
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
    right, onset = random.random(count) < 0.5, 4 * (trial % 800) + random.random(count)
    by_side = pd.DataFrame(
        {
            "eid": np.char.add("4b7fbad4-f6de-43b4-9b15-c7c7ef4", (trial // 800).astype(str)),
            "contrastLeft": np.where(right, np.nan, coherence),
            "contrastRight": np.where(right, coherence, np.nan),
            "choice": np.where(short["correct"] == right, -1, 1) * (random.random(count) > 0.01),
            "feedbackType": 2 * short["correct"] - 1,
            "rewardVolume": 1.5 * short["correct"],
            "stimOn_times": onset,
            "response_times": onset + rt,
            "feedback_times": onset + rt + 0.01,
        }
    )
    return {
        "dots, 3 short columns": short,
        "dots, 7 columns": wide,
        "bandit, 7 columns": bandit,
        "contrasts by side, 9 columns": by_side,
    }


def compare(path: Path, count: int, readers: list[str], rounds: int) -> pd.DataFrame:
    """A row for each reader."""
    runs = pd.DataFrame(
        [(reader, *measure(reader, path)) for _ in range(rounds) for reader in ("read_csv", *readers)],
        columns=["reader", "rows", "memory MB", "CPU s"],
    )
    assert (runs.pop("rows") == count).all()
    medians = runs.groupby("reader", sort=False).median() / [1e6, 1]
    ratios = (medians / medians.loc["read_csv"]).set_axis(["memory / pandas", "CPU / pandas"], axis=1)
    return medians.join(ratios).reset_index().assign(trials=count, **{"file MB": path.stat().st_size / 1e6})


def main() -> None:
    parts = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trials.csv")
        for count, rounds in ((100_000, 1), (1_000_000, ROUNDS)):
            for kind, table in tables(count).items():
                table.to_csv(path, index=False)
                readers = ["read_trials"] * (not kind.startswith("bandit")) + ["read_sequence", "summarize"]
                parts.append(compare(path, count, readers, rounds).assign(table=kind))
        with path.open("r+b") as file:
            file.truncate(MOST_BYTES + 1)
        read, _, refusal = measure("summarize", path)
    results = pd.concat(parts).set_index(["trials", "table", "reader"]).sort_index()
    large = results.loc[1_000_000].assign(
        growth=results.loc[1_000_000, "memory MB"] / results.loc[100_000, "memory MB"]
    )
    ours = large.drop(index="read_csv", level="reader")
    slowest, growth = ours.drop(index="summarize", level="reader")["CPU / pandas"].max(), ours["growth"].max()
    print(large.round(2).to_string())
    print(f"Reading takes at most {slowest:.1f} times as long as pandas (criterion: at most {SLOWEST}).")
    print(
        f"Ten times the trials take at most {growth:.1f} times the memory (criterion: at most {MOST_GROWTH})."
    )
    print(f"A file past the limit is refused in {1000 * refusal:.1f} ms.")
    slow_refusal = read is not None or refusal > SLOWEST_REFUSAL * ours["CPU s"].max()
    sys.exit(int(slowest > SLOWEST or growth > MOST_GROWTH or slow_refusal))


if __name__ == "__main__":
    main()
