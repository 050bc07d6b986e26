"""The random-dots network beside other ways to run the same equations. Run it on an idle computer.

python benchmarks/speed.py [step] [build] [scaling]
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import brian2
from baselines import dots_loop

from circuits.builds.compiler import FLAGS, find_compiler
from protocols.papers.whole_loop.loop import DotsLoop, DotsSettings
from protocols.runs.rig import Rig
from protocols.runs.settings import resolve

ROUNDS = 7


def show(measure: str, ratio: float, criterion: str, detail: str) -> None:
    print(f"{measure:<52} {ratio:7.2f}  {criterion:<14} {detail}", flush=True)


def build(level: str, changes: dict) -> tuple:
    rig = Rig(level, seed=1)
    with rig.building(0.01):
        loop = DotsLoop(resolve(DotsSettings, changes), level)
        return rig, rig.compile(*loop.parts, probes=loop.probes())


def ours(level: str, trials: int):
    rig, experiment = build(level, {"train_trials": trials, "test_trials": 100})

    def time_a_step() -> float:
        result = rig.run(experiment, keep=None)
        return result.seconds / result.steps

    return time_a_step


def by_hand(folder: Path, *defines: str):
    binary = folder / f"hand{len(defines)}"
    source = Path(__file__).parent / "baselines" / "dots_loop.cpp"
    subprocess.run([*find_compiler(), *FLAGS, *defines, source, "-o", binary], check=True)
    reward = float(subprocess.check_output([binary, "60000", "20000"]).split()[2])
    print(f"Hand-written C++ {' '.join(defines)} earns {reward:.1f} a trial after full training")

    def time_a_step() -> float:
        steps, seconds, _ = map(float, subprocess.check_output([binary, "20000", "100"]).split())
        return seconds / steps

    return time_a_step


def numpy_step() -> float:
    started = time.perf_counter()
    steps, _ = dots_loop.simulate(600, 1)
    return (time.perf_counter() - started) / steps


def cython_runtime():
    brian2.prefs.codegen.target = "cython"
    brian2.defaultclock.dt = 10 * brian2.ms
    network = brian2.Network(*DotsLoop(DotsSettings(), "rate").parts)

    def time_a_step() -> float:
        network.run(100 * brian2.second, namespace={})
        return brian2.get_device()._last_run_time / 10_000  # the loop alone, without code generation

    return time_a_step


def step(folder: Path) -> None:
    ways = {
        "rate": ours("rate", 20_000),
        "spiking": ours("spiking", 3000),
        "hand": by_hand(folder),
        "shortcuts": by_hand(folder, "-DSHORTCUTS"),
        "numpy": numpy_step,
        "cython": cython_runtime(),
    }
    rounds = [{name: way() for name, way in ways.items()} for _ in range(ROUNDS)]
    for measure, top, bottom, criterion in (
        ("Times as fast as a NumPy loop", "numpy", "rate", "at least 15"),
        ("Times as fast as Brian2's Cython runtime", "cython", "rate", "at least 40"),
        ("Time over hand-written C++, same equations", "rate", "hand", "at most 1.5"),
        ("Time over hand-written C++ with shortcuts", "rate", "shortcuts", "at most 1.5"),
        ("Spiking step over rate step", "spiking", "rate", "at most 25"),
    ):
        ratios = [each[top] / each[bottom] for each in rounds]
        times = " and ".join(f"{1e6 * median(each[name] for each in rounds):.3g}" for name in (top, bottom))
        show(measure, median(ratios), criterion, f"({min(ratios):.3g} to {max(ratios):.3g}; {times} us)")


def in_child(folder: Path, *arguments: str, **environment: str) -> dict:
    command = [sys.executable, __file__, "--child", *arguments]
    return json.loads(
        subprocess.check_output(command, cwd=folder, env={**os.environ, **environment}).splitlines()[-1]
    )


def child(job: str, level: str = "rate", changes: str = "{}") -> None:
    """One measurement in a fresh process, with imports left out of its time."""
    started = time.perf_counter()
    if job == "stock":
        brian2.set_device("cpp_standalone", build_on_run=False)
        brian2.defaultclock.dt = 10 * brian2.ms
        brian2.Network(*DotsLoop(DotsSettings(), level).parts).run(1 * brian2.second, namespace={})
        brian2.device.build("stock", run=False, with_output=False)
    else:
        rig, experiment = build(level, json.loads(changes))
        if job == "run":
            started = time.perf_counter()
            experiment.task.trial_table(rig.run(experiment))
    print(json.dumps({"seconds": time.perf_counter() - started}))


def counting_compilers(folder: Path) -> tuple[dict[str, str], Path]:
    """An environment with an empty cache, and a file that gains a byte at each call of its compilers."""
    wrapper, calls = folder / "counting-compiler", folder / "calls"
    wrapper.write_text(f'#!/bin/sh\necho >> "{calls}"\nexec {shlex.join(find_compiler())} "$@"\n')
    wrapper.chmod(0o755)
    calls.touch()
    # Brian2 tries out its flags with CC.
    return {"BELIEFLOOP_CACHE": str(folder / "cache"), "CXX": str(wrapper), "CC": str(wrapper)}, calls


def cold_build(folder: Path) -> None:
    environment, calls = counting_compilers(folder)
    cold, stock = in_child(folder, "build", **environment)["seconds"], in_child(folder, "stock")["seconds"]
    show(
        "Cold build over Brian2's stock build", cold / stock, "at most 0.5", f"({cold:.1f} and {stock:.1f} s)"
    )
    calls.write_text("")
    changes = json.dumps({"reward.error": -100, "critic.rate": 0.05, "train_trials": 10, "test_trials": 10})
    in_child(folder, "run", "rate", changes, **environment)
    show("Compiler calls with new parameters", len(calls.read_text()), "none", "")


def scaling(folder: Path) -> None:
    def explicit(factor: int) -> dict:
        pools = {
            "lip": 2,
            "time_cells": 2,
            "striatum": 1,
            "dopamine": 10,
            "pallidum.gpi": 4,
            "pallidum.stn": 6,
        }
        return {f"{name}.explicit": factor * count for name, count in pools.items()} | {"train_trials": 3000}

    for measure, level, pair in (
        ("trials", "rate", ({"train_trials": 100_000}, {"train_trials": 1_000_000})),
        ("explicit neurons", "spiking", (explicit(3), explicit(30))),
    ):
        small, large = (
            in_child(folder, "run", level, json.dumps(each | {"test_trials": 100})) for each in pair
        )
        seconds = f"({small['seconds']:.1f} and {large['seconds']:.1f} s)"
        show(f"Time with ten times the {measure}", large["seconds"] / small["seconds"], "at most 12", seconds)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        child(*sys.argv[2:])
    else:
        parts = {"step": step, "build": cold_build, "scaling": scaling}
        with tempfile.TemporaryDirectory() as scratch:
            for name in sys.argv[1:] or parts:
                parts[name](Path(scratch))
