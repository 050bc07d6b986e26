"""The peak memory of runs that record much, beside that of runs that record next to nothing.

python benchmarks/memory.py [recordings] [script] [hour]

Each run is a fresh process with a warm cache, and its memory is the resident size of its whole process tree.
`hour` simulates an hour of spikes, and runs only when it is named.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path

import psutil

LITTLE = {
    "train_trials": 2000,
    "test_trials": 200,
    "record.probe_trials": 0,
    "record.course_trials": 0,
    "record.raster_trials": 0,
}
SHORT_TRIALS = {"max_steps": 4}
NEURONS = {"lip.explicit": 60, "dopamine.explicit": 300, "test_trials": 500, "record.raster_steps": 10**8}
# The level, what the unrecorded run changes, and what the recorded one changes besides.
CASES = {
    "training trials": ("rate", SHORT_TRIALS, {"train_trials": 10**6}),
    "test trials": ("rate", SHORT_TRIALS, {"test_trials": 10**6}),
    "probes": ("rate", {"test_trials": 30_000}, {"record.probe_trials": 30_000, "record.probe_steps": 10**8}),
    "spikes": ("spiking", NEURONS, {"record.raster_trials": 500}),
}
CALL = """
import json, sys, protocols
run = protocols.run("random-dots", json.loads(sys.argv[2]), level=sys.argv[1], seed=1)
print(run.trials.memory_usage().sum() + sum(each.nbytes for each in run.traces.values()))
"""
OPEN = """
import sys, protocols
traces = protocols.load_run(sys.argv[1]).traces
start, stop = traces["raster_window"].tolist()
print([stop - start, sum(each.size for name, each in traces.under("spikes").items() if name.endswith("/time"))])
"""
SCRIPT = """
import sys, beliefloop.device
from brian2 import *
set_device("beliefloop", directory=sys.argv[1])
cells = NeuronGroup(1000, "dv/dt = -v / second : volt", method="exact")
trace = StateMonitor(cells, "v", record=True, dt=float(sys.argv[2]) * ms)
run(5 * second)
print(trace.v.max(), trace.v.nbytes)
"""
LIF_TRIAL = 2.5  # s; a little less than the mean trial with its pause


def resident(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return process.memory_info().rss
    return 0


def peak_memory(command: list[str]) -> tuple[int, str]:
    """The most bytes that a command and its children held together, sampled every 10 ms, and what it printed."""
    with tempfile.TemporaryFile("w+") as output:
        process, peak = psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT), 0
        for sample in count():
            if (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                break
            if sample % 10 == 0:
                tree = [process]
                with suppress(psutil.Error):
                    # Until it starts its own program, a child is a view of its parent's memory.
                    tree += [each for each in process.children(recursive=True) if each.cmdline() != command]
            peak = max(peak, sum(map(resident, tree)))
            time.sleep(0.01)
        output.seek(0)
        printed = output.read()
    if ended[1]:
        sys.exit(printed)
    # The kernel's own count misses no moment, but is of one process. It starts from this script's size, which is
    # why the package is not imported here. Linux gives it in kilobytes.
    return max(peak, ended[2].ru_maxrss * (1024 if sys.platform == "linux" else 1)), printed


def by_call(level: str, changes: dict) -> tuple[int, int]:
    """The peak, and the size of the table and traces."""
    peak, printed = peak_memory([sys.executable, "-c", CALL, level, json.dumps(changes)])
    return peak, int(printed.split()[-1])


def by_command(level: str, changes: dict, out: Path) -> int:
    settings = [f"--set={name}={value}" for name, value in changes.items()]
    command = ["-m", "beliefloop", "run", "random-dots", "--level", level, "--seed", "1", "--out", str(out)]
    return peak_memory([sys.executable, *command, *settings])[0]


def recordings(folder: Path) -> None:
    def measure(level: str, changes: dict) -> tuple[int, int, int]:
        with tempfile.TemporaryDirectory(dir=folder) as out:
            return *by_call(level, changes), by_command(level, changes, Path(out))

    def fill_cache(level: str, changes: dict) -> None:
        by_call(level, changes | {"train_trials": 1, "test_trials": 1})

    unrecorded = {json.dumps(little): (level, LITTLE | little) for level, little, _ in CASES.values()}
    # Memory does not depend on what else runs, so two runs go at a time.
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda each: fill_cache(*each), unrecorded.values()))
        bases = {key: pool.submit(measure, *each) for key, each in unrecorded.items()}
        jobs = {name: pool.submit(measure, level, LITTLE | a | b) for name, (level, a, b) in CASES.items()}
        for name, job in jobs.items():
            base = bases[json.dumps(CASES[name][1])].result()
            called, size, commanded = (much - little for much, little in zip(job.result(), base, strict=True))
            for way, added in (("protocols.run", called), ("the command", commanded)):
                label = f"Added peak over {name}, by {way}"
                sizes = f"({added / 1e6:.0f} and {size / 1e6:.0f} MB)"
                print(f"{label:<52} {added / size:7.2f}  at most 1.2    {sizes}", flush=True)


def script(folder: Path) -> None:
    """A user's own model on our device, which reads all that it recorded."""

    def measure(milliseconds: float) -> tuple[int, int]:
        peak, printed = peak_memory([sys.executable, "-c", SCRIPT, str(folder), str(milliseconds)])
        return peak, int(printed.split()[-1])

    measure(1000)  # fills the cache
    added, size = (much - little for much, little in zip(measure(0.1), measure(1000), strict=True))
    sizes = f"({added / 1e6:.0f} and {size / 1e6:.0f} MB)"
    print(f"{'Added peak over the traces of a script':<52} {added / size:7.2f}  at most 1.2    {sizes}")


def hour(folder: Path) -> None:
    by_call("lif", {"train_trials": 0, "test_trials": 1})
    peaks = {}
    for seconds in (60, 3600):
        trials, out = round(seconds / LIF_TRIAL), folder / f"{seconds}"
        changes = {"train_trials": 0, "test_trials": trials, "record.raster_trials": trials}
        peaks[seconds] = by_command("lif", changes, out)
        recorded, spikes = json.loads(subprocess.check_output([sys.executable, "-c", OPEN, out]))
        print(f"{recorded:,.0f} s, {spikes:,} spikes: {peaks[seconds] / 1e6:.0f} MB", flush=True)
    if recorded < 3600:
        sys.exit("Less than an hour was recorded.")
    print(
        f"{'Peak of an hour of lif spikes over that of a minute':<52} {peaks[3600] / peaks[60]:7.2f}  at most 1.1"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ["recordings", "script"]:
            {"recordings": recordings, "script": script, "hour": hour}[part](Path(scratch))
