"""What a script does around its model: running again, its own C++, failures and interruptions."""

import os
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import brian2
import numpy as np
import pytest
from brian2 import Function, Network, NeuronGroup, StateMonitor, TimedArray, ms

from circuits.builds.compiler import CompileError


def counter(steps, factor="1"):
    """``x`` grows by ``gain`` times ``factor`` in each step."""
    cells = NeuronGroup(3, "x : 1\ngain : 1\ncount : integer\nflag : boolean", name="cells")
    cells.gain = 1
    table = TimedArray([1.0, 1.0], dt=ms, name="table")
    cells.run_regularly(f"x += gain * {factor}", when="end")
    trace = StateMonitor(cells, "x", True, name="trace")
    network = Network(cells, trace)
    network.run(steps * 0.1 * ms, namespace={"table": table})
    return cells, table, trace, network


def test_run_args_and_other_result_folders_work(on):
    with on() as build:
        cells, table, trace, _ = counter(20, "table(t)")
        device = build()
        assert cells.x[:].tolist() == [20] * 3
        values = {
            cells.gain: [1, 2, 3],
            table: np.array([1.0, 10.0]),
            cells.count: -4,
            cells.flag: [True, False, True],
        }
        device.run(results_directory="other", run_args=values, with_output=False)
        assert cells.x[:].tolist() == [110, 220, 330] and trace.x[1, 11] == 40
        assert (cells.count[:].tolist(), cells.flag[:].tolist()) == ([-4] * 3, [True, False, True])
        with pytest.raises(RuntimeError, match="run failed"):
            device.run(run_args=["cells.unknown=1"], with_output=False)
        with pytest.raises(FileNotFoundError, match="no whole results"):
            cells.x[:]


def test_a_killed_run_leaves_no_result_and_a_long_one_goes_to_disk_as_it_runs(on, tmp_path):
    with on() as build:
        cells, *_ = counter(20)
        device = build()
        assert cells.x[0] == 20
    with on() as build:
        kept = counter(10**11)
        build(run=False)
    results = Path(device.results_dir)
    for ending, whole in ((signal.SIGKILL, False), (signal.SIGINT, True)):
        for each in results.glob("*.partial"):
            each.unlink()
        with subprocess.Popen(["./main"], cwd=device.project_dir) as process:
            try:
                while not list(results.glob("*trace_x*.partial")) and process.poll() is None:
                    time.sleep(0.001)
                process.send_signal(ending)
                process.wait(60)
            finally:
                process.kill()
        named = [
            each for each in results.iterdir() if each.suffix != ".partial" and each.name != "stdout.txt"
        ]
        assert bool(named) == whole == (process.returncode == 0)
    # Ctrl-C ends the run early, as in Brian2, and all arrays end in the same step.
    x, t = (np.fromfile(next(results.glob(f"*trace_{name}_*"))) for name in "xt")
    np.testing.assert_array_equal(x, np.arange(t.size).repeat(3))
    assert kept and t.size > 1000 and float((results / "last_run_info.txt").read_text().split()[1]) < 0.01


def test_a_large_recording_is_whole_and_outlives_the_next_run(on):
    with on() as build:
        cells, _, trace, _ = counter(750_000)
        device = build()
        first = trace.x
        trace.x[0, 5] = -1  # to a copy, as in Brian2
        device.run(run_args={cells.gain: 2}, with_output=False)
        np.testing.assert_array_equal(first, np.tile(np.arange(750_000), (3, 1)))
        np.testing.assert_array_equal(trace.x_, 2 * first)
        assert pickle.loads(pickle.dumps(device)).results_dir == device.results_dir
        device.delete()
        assert [each.name for each in Path(device.project_dir).rglob("*.*")] == ["stdout.txt"]  # as stock


def own_function(code, **options):
    function = Function(None, arg_units=[1], return_unit=1)
    function.implementations.add_implementation("cpp", code, name="own", compiler_kwds=options)
    cells = NeuronGroup(2, "x : 1", name="cells", namespace={"own": function})
    cells.run_regularly("x = own(x)")
    return cells, Network(cells)


@pytest.mark.long
def test_a_users_headers_macros_and_inserted_code_reach_the_program(on, tmp_path, monkeypatch):
    monkeypatch.setitem(brian2.prefs, "codegen.cpp.headers", ['"step.h"'])
    monkeypatch.setitem(brian2.prefs, "codegen.cpp.include_dirs", [str(tmp_path)])
    monkeypatch.setitem(brian2.prefs, "codegen.cpp.define_macros", [("LAST", "6")])
    stops = "double own(double x) { if (x >= LAST) Network::_globally_stopped = true; return x + STEP; }"
    for step, expected in ((2, 108), (3, 109)):
        (tmp_path / "step.h").write_text(f"#define STEP {step}\n")
        with on() as build:
            cells, network = own_function(stops)
            network.run(5 * ms, profile=True, report="text")
            with brian2.device.run_function("add"):
                cells.x = "x + 25"
            brian2.device.insert_code("main", "add(); for (int k = 0; k < 2; k++) {")
            cells.x = "x + 25"
            brian2.device.insert_code("main", "}")
            device = build()
            assert cells.x[:].tolist() == [expected] * 2
            assert "cells_run_regularly" in str(network.profiling_info)
            assert "Starting simulation" in Path(device.results_dir, "stdout.txt").read_text()


@pytest.mark.long
def test_code_that_needs_brian2s_files_is_built_by_stock_and_a_fault_shows_the_compilers_message(
    on, tmp_path, monkeypatch
):
    monkeypatch.setitem(brian2.prefs, "codegen.cpp.extra_compile_args", ["-w", "-O0"])
    (tmp_path / "own.h").write_text("double own(double);")
    (tmp_path / "own.cpp").write_text(
        '#include "objects.h"\ndouble own(double x) { return brian::_array_cells_x[0] + 1; }'
    )
    with on(stock_build=True) as build:
        files = {
            "sources": [str(tmp_path / "own.cpp")],
            "headers": ['"own.h"'],
            "include_dirs": [str(tmp_path)],
        }
        cells, network = own_function("", **files)
        network.run(0.3 * ms)
        build()
        assert cells.x[:].tolist() == [3, 4]
    with on() as build, pytest.raises(CompileError, match=r"misspelt.* not declared"):
        cells, network = own_function("double own(double x) { return misspelt; }")
        network.run(0.3 * ms)
        build()


@pytest.mark.long
def test_two_lines_are_enough_and_a_second_process_calls_no_compiler(tmp_path):
    script = """
import sys
from brian2 import *
import beliefloop.device
set_device("beliefloop")
tau = float(sys.argv[1]) * ms
cells = NeuronGroup(20, "dv/dt = -v / tau + 0 * exprel(v) / ms : 1", method="euler")
cells.v = 1
run(tau)
print(cells.v[0])
"""
    broken = tmp_path / "bin"
    broken.mkdir()
    (broken / "cc").write_text(f"#!/bin/sh\ntouch {tmp_path}/called\n")
    (broken / "cc").chmod(0o755)
    for tau, hashing in ((10, "1"), (20, "2")):
        environment = {
            "PYTHONHASHSEED": hashing,
            "BELIEFLOOP_CACHE": str(tmp_path / "cache"),
            "CC": str(broken / "cc"),
        }
        printed = subprocess.check_output(
            [sys.executable, "-c", script, str(tau)], cwd=tmp_path, env=os.environ | environment
        )
        assert float(printed) == pytest.approx((1 - 0.1 / tau) ** (10 * tau))
    assert len([each for each in (tmp_path / "cache").glob("network-*") if each.is_dir()]) == 1
    assert not (tmp_path / "called").exists()
