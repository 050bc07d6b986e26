import _thread
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from populations.errors import InputError
from protocols import load_run, run
from protocols.comparison.confidence import confidence_trials
from protocols.figures.learning import dopamine_figure, value_policy_figure
from protocols.papers.whole_loop.report import probed_ticks
from protocols.runs import trace_file
from protocols.runs.folder import save_run
from protocols.runs.traces import Traces

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "run-format-1"


def shrink_blocks(monkeypatch):
    for name, size in {
        "circuits.spool.SMALL": 256,
        "circuits.spool.BLOCK": 4000,
        "circuits.recorder.EVENTS_AT_ONCE": 101,
        "protocols.analysis.long_tables.ROWS": 170,
        "protocols.tasks.trial_task.ROWS": 170,
        "protocols.runs.trace_file.BLOCK": 4000,
        "protocols.runs.trace_file.MOST_IN_MEMORY": 1000,
    }.items():
        monkeypatch.setattr(name, size)


def drawn(finished):
    ticks = probed_ticks(finished)
    lines = [line.get_xydata() for axes in dopamine_figure(ticks).axes for line in axes.lines]
    maps = [axes.collections[0].get_array().filled(0) for axes in value_policy_figure(ticks, None).axes[:2]]
    return np.concatenate([np.ravel(each) for each in (*lines, *maps)])


@pytest.mark.long
def test_a_run_in_many_blocks_is_the_run_in_one(monkeypatch, tmp_path):
    def results(finished):
        return finished.events, confidence_trials(finished), finished.psth("course/dopamine", "feedback")

    settings = {"train_trials": 400, "test_trials": 60, "record.raster_trials": 10, "max_steps": 20}
    whole = run("random-dots", settings, level="spiking", seed=2)
    tables, picture = results(whole), drawn(whole)
    shrink_blocks(monkeypatch)
    parted = run("random-dots", settings, level="spiking", seed=2)
    save_run(parted, [], tmp_path / "run")
    assert parted.metrics == pytest.approx(whole.metrics)
    for found in parted, load_run(tmp_path / "run"):
        pd.testing.assert_frame_equal(found.trials, whole.trials, check_categorical=False, check_exact=True)
        for name, values in whole.traces.items():
            np.testing.assert_array_equal(found.traces[name], values, name, strict=True)
    for found, table in zip(results(parted), tables, strict=True):
        pd.testing.assert_frame_equal(found, table)
    np.testing.assert_allclose(drawn(parted), picture, atol=1e-9)


@pytest.fixture
def long_run():
    traces = Traces()
    traces.add("probe/noise", np.random.default_rng(0).random((100_000, 3)))
    return replace(load_run(FORMAT_1), traces=traces)


def test_damage_deep_in_a_long_trace_is_found_when_the_folder_is_opened(long_run, tmp_path, monkeypatch):
    monkeypatch.setattr(trace_file, "MOST_IN_MEMORY", 0)
    save_run(long_run, [], tmp_path / "run")
    with h5py.File(tmp_path / "run" / "traces.h5") as file:
        np.testing.assert_array_equal(file["probe/noise"], long_run.traces["probe/noise"])
    with (tmp_path / "run" / "traces.h5").open("r+b") as file:
        file.seek(10**6)
        file.write(bytes(8))
    with pytest.raises(InputError, match=r"damaged: traces\.h5"):
        load_run(tmp_path / "run")


def test_ctrl_c_amid_a_long_trace_leaves_nothing(long_run, tmp_path, monkeypatch):
    def write_at(file, start, data, write=trace_file.write_at):
        if start < 10**6 <= start + len(data):
            _thread.interrupt_main()
        write(file, start, data)

    monkeypatch.setattr(trace_file, "write_at", write_at)
    with pytest.raises(KeyboardInterrupt):
        save_run(long_run, [], tmp_path / "run")
    assert not list(tmp_path.iterdir())


def test_a_full_disk_or_a_kill_amid_a_long_trace_leaves_nothing_that_opens(tmp_path):
    script = f"""
import resource, signal, numpy
from populations.errors import InputError
from protocols.runs.folder import load_run, save_run
run = load_run({str(FORMAT_1)!r})
run.traces.add("probe/noise", numpy.random.default_rng(0).random(10**6))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, resource.RLIM_INFINITY))
for response in signal.SIG_IGN, signal.SIG_DFL:  # the write fails; the process is killed
    signal.signal(signal.SIGXFSZ, response)
    try:
        save_run(run, [], {str(tmp_path / "run")!r})
    except InputError as error:
        print(error, flush=True)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.count("File too large") == 1 and done.returncode < 0 and not done.stderr
    (left,) = tmp_path.iterdir()
    for folder in tmp_path / "run", left, left / "new":
        with pytest.raises(InputError, match="not a run folder"):
            load_run(folder)
