"""The time of `fit --model` and `replay` on 100,000 trials, as whole commands, with their reports.

    python benchmarks/fit_and_replay.py

The trials are each circuit's own, as one subject or as a hundred. Caches start empty, so the first fit includes
numba's compilation and the first replay the C++ build. Each is set beside a command that only reads and summarises
the same table. Exits with 1 if a fit takes over 30 s or a replay over 10 s.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from protocols.fitting.models import MODELS
from protocols.regressors.player import Player
from protocols.regressors.simulate import play_sessions

SESSIONS, TRIALS = 400, 250
SLOWEST_FIT, SLOWEST_REPLAY = 30, 10  # s


def seconds(folder: Path, *words: object) -> float:
    caches = {"BELIEFLOOP_CACHE": str(folder / "builds"), "NUMBA_CACHE_DIR": str(folder / "numba")}
    start = time.perf_counter()
    command = [sys.executable, "-m", "beliefloop", *map(str, words)]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | caches)
    return time.perf_counter() - start


def measure(name: str, folder: Path) -> bool:
    player = Player(name, 2, sees_stimulus=name == "belief-td", longest=TRIALS)
    usual = {each: term.typical for each, term in MODELS[name].terms.items()}
    trials, met = play_sessions(player, usual, SESSIONS, TRIALS, seed=1), True
    for subjects in (1, 100):
        table, fitted = folder / f"{subjects}.csv", folder / f"fit-{subjects}"
        trials.assign(subject=trials["session"] % subjects).to_csv(table, index=False)
        read = seconds(folder, "summarize", table)
        fit = seconds(folder, "fit", table, "--model", name, "--out", fitted)
        replay = seconds(folder, "replay", table, "--from", fitted, "--out", folder / f"replay-{subjects}")
        print(
            f"{name:17} {subjects:3} subjects: fit {fit:5.1f} s ({fit / read:4.1f} times summarize), "
            f"replay {replay:4.1f} s ({replay / read:.1f} times)",
            flush=True,
        )
        met &= fit <= SLOWEST_FIT and replay <= SLOWEST_REPLAY
    return met


def main() -> int:
    results = []
    for name in MODELS:
        with tempfile.TemporaryDirectory() as folder:
            results.append(measure(name, Path(folder)))
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
