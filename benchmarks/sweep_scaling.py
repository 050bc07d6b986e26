"""A sweep on two cores beside the same sweep on one. The criterion is 1.7 times as fast.

    python benchmarks/sweep_scaling.py [--seeds N] [--repeats N] [OPTIONS OF beliefloop sweep]

Each timing is the wall time of the whole command, from start-up to the plot, held to its cores by
`taskset` (Linux). One sweep beforehand fills the build cache. The computer must be otherwise idle.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

LEAST_RATIO = 1.7
SWEEP = ["sweep", "random-dots", "--grid", "reward.error=-200,-400"]


def timed_sweep(cores: list[int], options: list[str]) -> tuple[float, bytes]:
    """The seconds that it took, and its summary."""
    with TemporaryDirectory() as folder:
        pinned = ["taskset", "--cpu-list", ",".join(map(str, cores)), sys.executable, "-m", "protocols.cli"]
        command = [*pinned, *SWEEP, *options, "--jobs", str(len(cores)), "--out", folder]
        started = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True)
        seconds = time.perf_counter() - started
        if done.returncode:
            sys.exit(done.stderr)
        return seconds, Path(folder, "summary.csv").read_bytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=4, help="seeds for each of the two rewards")
    parser.add_argument("--repeats", type=int, default=3)
    chosen, options = parser.parse_known_args()
    cores = sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2:
        sys.exit("This benchmark needs two cores.")
    print(f"{2 * chosen.seeds} points. Load average at the start: {os.getloadavg()[0]:.1f}", flush=True)
    timed_sweep(cores, [*options, "--no-figures"])

    options += ["--seeds", str(chosen.seeds)]
    ratios = []
    for _ in range(chosen.repeats):
        (one, first), (two, second) = timed_sweep(cores[:1], options), timed_sweep(cores, options)
        if first != second:
            sys.exit("The two sweeps gave different summaries.")
        ratios.append(one / two)
        print(f"one core {one:.1f} s, two cores {two:.1f} s: {ratios[-1]:.2f} times as fast", flush=True)
    verdict = "met" if median(ratios) >= LEAST_RATIO else "missed"
    print(
        f"Median {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}); at least {LEAST_RATIO}: {verdict}"
    )


if __name__ == "__main__":
    main()
