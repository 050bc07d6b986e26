"""A protocol with no circuit, whose points cost nothing and can be made to wait, fail or die."""

import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

from circuits.builds.compiler import find_compiler
from populations.errors import SimulationError
from populations.parameters import Parameters, parameter
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome
from protocols.runs.report import Section

ROOT = Path(__file__).parents[3]
COMPILER = shlex.join(find_compiler())
ENVIRONMENT = {"PYTHONPATH": str(ROOT)}


class ToySettings(Parameters):
    gain: float = parameter(1.0, "Multiplies the score", unit="spikes/s", ge=0)
    offset: int = parameter(0, "Added to the score")
    label: str = parameter("plain", "Free text")
    shares: tuple[float, ...] = parameter((0.5,), "A list")
    file: str | None = parameter(None, "Holds a number that is added to the score")
    orders: str = parameter(
        "", "A folder whose files, such as fail-2, say what the point of that offset does"
    )


def simulate(settings, rig):
    if settings.orders:
        _obey(Path(settings.orders), settings.offset)
    extra = float(Path(settings.file).read_text()) if settings.file else 0
    draws = rig.random.random(3)
    metrics = {
        "score": 10 * settings.gain + settings.offset + extra,
        "draws": draws,
        "shares": settings.shares,
    }
    return Outcome(pd.DataFrame({"trial": range(3), "draw": draws}), metrics)


def _obey(orders, offset):
    with (orders / "started").open("a") as log:
        log.write(f"{offset}\n")
    if (orders / f"fail-{offset}").exists():
        raise SimulationError("=The weights <b>diverged</b>.\nLower the rate.")
    if (orders / f"bug-{offset}").exists():
        raise ZeroDivisionError("a bug")
    if (orders / f"die-{offset}").exists():
        os.kill(os.getpid(), signal.SIGKILL)
    if (orders / f"wait-{offset}").exists():
        child = subprocess.Popen(["sleep", "300"])  # as a compiler would be
        (orders / "writing").write_text(f"{os.getpid()} {child.pid}")
        (orders / "writing").rename(orders / "waiting")
        child.wait()


TOY = Protocol(
    "toy",
    "none",
    ToySettings,
    simulate,
    lambda run, settings: [Section("note", "Toy section")],
    quick={"gain": 7},
)


def started(orders):
    return [int(line) for line in (orders / "started").read_text().split()]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def waiting_processes(orders):
    """The worker process that is in a waiting point, and its child."""
    wait_for((orders / "waiting").exists)
    return [psutil.Process(int(pid)) for pid in (orders / "waiting").read_text().split()]


def running(processes):
    alive = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive


def start_python(code, **options):
    return subprocess.Popen([sys.executable, "-c", code], env=os.environ | ENVIRONMENT, **options)


def counting_compiler(folder):
    """A compiler for CXX, and a function that says how often it was called."""
    script, log = folder / "compiler", folder / "compiler-calls"
    log.touch()
    script.write_text(f'#!/bin/sh\necho call >> "{log}"\nexec {COMPILER} "$@"\n')
    script.chmod(0o755)
    return str(script), lambda: len(log.read_text().split())
