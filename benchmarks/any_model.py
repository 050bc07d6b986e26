"""Five ordinary Brian2 models on our device, beside stock standalone and NEST. Run it on an idle computer.

python benchmarks/any_model.py [stock | loop | threads | rival] [--networks NAME ...] [--rounds N] [--keep FOLDER]

stock    From a cold start to the results; compiler calls on running again; the simulation alone. The default.
loop     Only the simulation alone.
threads  The simulation alone, with two OpenMP threads on two cores.
rival    The simulation alone beside NEST, in the Python that NEST_PYTHON names.

All but `threads` are held to one core. Stock takes over five minutes to build `lif`.
Without threads, Brian2 2.9 reports its loop's CPU time. The others report wall time, so a busy computer favours stock.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

from networks.simulate import SECONDS
from speed import counting_compilers, show

HERE = Path(__file__).resolve().parent
OURS, STOCK = "beliefloop", "cpp_standalone"
NO_NEST = """NEST_PYTHON must name a Python that has NEST. To make one:
    python -m venv nest && nest/bin/pip install nest-simulator==3.10.0
    export NEST_PYTHON=$PWD/nest/bin/python"""

Way = Callable[[], dict]  # simulates once, and returns the loop's seconds and the statistics


@contextmanager
def script(name: str, device: str, folder: Path, *flags: str, **environment: str) -> Iterator[Way]:
    """The first call waits for the script's results and adds its whole time. Later ones run its binary again."""
    command = [sys.executable, HERE / "networks" / "simulate.py", name, "--device", device]
    command += ["--directory", folder, "--repeat", *flags]
    process = None

    def simulate() -> dict:
        nonlocal process
        started = time.perf_counter()
        if process:
            print(file=process.stdin, flush=True)
        else:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            process = subprocess.Popen(command, env=os.environ | environment, **pipes)
        for line in process.stdout:
            if line.startswith("{"):
                return json.loads(line) | {"whole_seconds": time.perf_counter() - started}
        sys.exit(f"{name} failed on {device}.")

    try:
        yield simulate
    finally:
        if process:
            process.communicate()


def by_turns(rounds: int, *ways: Way) -> list[tuple[dict, ...]]:
    """The runs of each way."""
    return list(zip(*([way() for way in ways] for _ in range(rounds)), strict=True))


def statistics(run: dict) -> dict:
    return {name: value for name, value in run.items() if not name.endswith("_seconds")}


def show_speed(measure: str, criterion: str, ours: tuple, theirs: tuple, other: str) -> float:
    seconds = [[run["loop_seconds"] for run in runs] for runs in (ours, theirs)]
    ratios = [their / our for our, their in zip(*seconds, strict=True)]
    times = " and ".join(f"{median(each):.3g}" for each in seconds)
    show(measure, median(ratios), criterion, f"({min(ratios):.3g} to {max(ratios):.3g}; {times} s)")
    pairs = (f"{name} {value:.3g} and {theirs[0][name]:.3g}" for name, value in statistics(ours[0]).items())
    print(f"    Ours and {other}: {', '.join(pairs)}", flush=True)
    return median(ratios)


def stock(name: str, folder: Path, rounds: int) -> float:
    environment, calls = counting_compilers(folder)
    with (
        script(name, OURS, folder / "ours", **environment) as our_way,
        script(name, STOCK, folder / "stock") as their_way,
    ):
        ours, theirs = by_turns(rounds, our_way, their_way)
    cold, stock_cold = ours[0]["whole_seconds"], theirs[0]["whole_seconds"]
    detail = f"({cold:.1f} and {stock_cold:.1f} s)"
    show(f"{name}: cold start to results, over stock's", cold / stock_cold, "at most 0.5", detail)
    if not calls.read_text():
        sys.exit("The cold run called no compiler through CXX, so the calls cannot be counted.")
    for change, flag in (("seed", "--seed=2"), ("parameter", "--scale-parameter=1.1")):
        calls.write_text("")
        with script(name, OURS, folder / change, flag, **environment) as again:
            run = again()
        if statistics(run) == statistics(ours[0]):
            sys.exit(f"Another {change} left the results of {name} as they were.")
        detail = f"({run['whole_seconds']:.1f} s to results; rate {run['rate']:.3g})"
        show(f"{name}: compiler calls with another {change}", len(calls.read_text()), "none", detail)
    return show_speed(f"{name}: times as fast as stock", "at least 1", ours, theirs, "stock")


def loop(name: str, folder: Path, rounds: int) -> float:
    with script(name, OURS, folder / "ours") as our_way, script(name, STOCK, folder / "stock") as their_way:
        ours, theirs = by_turns(rounds, our_way, their_way)
    return show_speed(f"{name}: times as fast as stock", "at least 1", ours, theirs, "stock")


def threads(name: str, folder: Path, rounds: int) -> float:
    with (
        script(name, OURS, folder / "ours") as plain_way,
        script(name, OURS, folder / "ours-threads", "--threads=2") as our_way,
        script(name, STOCK, folder / "stock-threads", "--threads=2") as their_way,
    ):
        plain, ours, theirs = by_turns(rounds, plain_way, our_way, their_way)
    show_speed(f"{name}: two threads, times as fast as ours on one", "", ours, plain, "ours on one")
    return show_speed(f"{name}: two threads, times as fast as stock on two", "", ours, theirs, "stock")


def in_nest(*arguments: str) -> subprocess.CompletedProcess:
    command = [Path(os.environ["NEST_PYTHON"]).absolute(), *arguments]
    return subprocess.run(command, cwd=HERE, stdout=subprocess.PIPE, text=True, check=True)


def simulate_in_nest(name: str) -> dict:
    return json.loads(in_nest("-m", "rivals.nest_networks", name).stdout.splitlines()[-1])


def rival(name: str, folder: Path, rounds: int) -> float:
    with script(name, OURS, folder / "ours") as our_way:
        ours, theirs = by_turns(rounds, our_way, partial(simulate_in_nest, name))
    return show_speed(f"{name}: times as fast as NEST", "", ours, theirs, "NEST")


def main() -> None:
    comparisons = {each.__name__: each for each in (stock, loop, threads, rival)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("comparison", nargs="?", choices=comparisons, default="stock")
    parser.add_argument("--networks", nargs="+", choices=SECONDS, default=list(SECONDS))
    parser.add_argument("--rounds", type=int, default=3, help="of the simulation alone")
    parser.add_argument(
        "--keep", type=Path, help="keep the projects here, so that stock builds each only once"
    )
    options = parser.parse_args()
    compare, names = comparisons[options.comparison], list(dict.fromkeys(options.networks))
    cores, wanted = sorted(os.sched_getaffinity(0)), 2 if compare is threads else 1
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    if options.keep and compare is stock:
        parser.error("a cold start cannot use kept projects: give --keep to `loop`")
    if len(cores) < wanted:
        parser.error("`threads` needs two cores")
    if compare is rival:
        if not (names := [name for name in names if name != "lif"]):
            parser.error("`lif` has no counterpart in NEST")
        try:
            in_nest("-c", "import nest")
        except (KeyError, OSError, subprocess.CalledProcessError):
            sys.exit(NO_NEST)
    os.sched_setaffinity(0, cores[-wanted:])  # every process started from here inherits this
    speeds = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in names:
            folder = (options.keep or Path(scratch)).absolute() / name
            folder.mkdir(parents=True, exist_ok=True)
            speeds.append(compare(name, folder, options.rounds))
    criterion = "at least 2" if compare in (stock, loop) and len(names) == len(SECONDS) else ""
    show("Geometric mean of the speeds", geometric_mean(speeds), criterion, f"({', '.join(names)})")


if __name__ == "__main__":
    main()
