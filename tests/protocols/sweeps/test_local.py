import json
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest

from populations.errors import InputError
from protocols import load_run, sweep
from protocols.sweeps.plan import make_plan
from protocols.sweeps.report import chosen_metrics, sweep_figure
from tests.protocols.sweeps.toy import TOY, running, start_python, started, wait_for, waiting_processes

GRID = {"gain": [1, 2], "label": ["=1+1", "<b>$x^$</b>"]}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("sweeps") / "größe 1"
    before = psutil.Process().children()
    table = sweep(TOY, GRID, seeds=2, parameters={"offset": 3}, jobs=1, out=out)
    return out, table, set(psutil.Process().children()) - set(before)


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy")


def again(out, grid=GRID, **changes):
    return sweep(
        TOY,
        grid,
        **{"seeds": 2, "parameters": {"offset": 3}, "jobs": 1, "plot": "score", "out": out} | changes,
    )


def stamps(out):
    return {path.parent.name: path.stat().st_mtime_ns for path in out.glob("*/run.json")}


def test_each_point_has_a_run_folder_and_a_row(finished):
    out, table, left_running = finished
    assert list(table["score"]) == [13] * 4 + [23] * 4
    assert list(table["draws[0]"]) == [np.random.default_rng(seed).random() for seed in (0, 1)] * 4
    for row in table.itertuples():
        run = load_run(out / row.folder)
        assert (run.seed, run.parameters["gain"], run.parameters["label"]) == (row.seed, row.gain, row.label)
    stored = pd.read_csv(out / "summary.csv")
    pd.testing.assert_frame_equal(
        stored.drop(columns=["label", "error"]), table.drop(columns=["label", "error"])
    )
    assert (out / "figures/summary.png").read_bytes().startswith(b"\x89PNG")
    assert "Toy section" in (out / "point-000/report.html").read_text()
    assert not left_running


def test_a_users_text_stays_text(finished):
    assert ",'=1+1," in (finished[0] / "summary.csv").read_text()
    page = (finished[0] / "report.html").read_text()
    assert "&lt;b&gt;$x^$" in page
    assert "<b>$x" not in page


def test_the_plot_draws_the_mean_over_seeds_of_each_curve():
    table = pd.DataFrame(
        {"a": [2, 2, 1, 1] * 2, "b": ["x"] * 4 + ["y"] * 4, "score": [1, 3, 5, 7, 10, np.nan, 30, 50]}
    )
    (axes,) = sweep_figure(table, ["score"], "a", ["b"], [("x",), ("y",)], "s").axes
    curves = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert (curves["x"], curves["y"]) == ([[1, 6], [2, 2]], [[1, 40], [2, 10]])
    assert axes.get_xlabel() == "a (s)"


def test_only_missing_damaged_and_misplaced_points_run_again(finished, copy):
    shutil.rmtree(copy / "point-001")
    (copy / "point-002/metrics.json").write_text("{")
    (copy / "point-003/traces.h5").unlink()
    shutil.copytree(copy / "point-000", copy / "point-004", dirs_exist_ok=True)
    before = stamps(copy)
    again(copy, {"gain": "1.0, 2", "label": GRID["label"]}, plot="score")
    redone = sorted(name for name, stamp in stamps(copy).items() if stamp != before.get(name))
    assert redone == ["point-001", "point-002", "point-003", "point-004"]
    assert (copy / "summary.csv").read_bytes() == (finished[0] / "summary.csv").read_bytes()


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"seeds": 3}, "seeds"),
        ({"level": "spiking"}, "level"),
        ({"parameters": {"offset": 4}}, "parameters.offset is 3 there, and 4 here"),
        ({"grid": GRID | {"gain": [2, 1]}}, "grid.gain"),
        ({"grid": dict(reversed(GRID.items()))}, "order"),
        ({"seeds": 3, "index": 0, "force": True}, "seeds"),
    ],
)
def test_a_different_sweep_is_refused(copy, changes, named):
    before = stamps(copy)
    with pytest.raises(InputError, match=f"different sweep: {named}"):
        again(copy, **changes)
    assert stamps(copy) == before


@pytest.mark.parametrize(
    ("text", "message"), [("[1", "damaged"), ("[]", "damaged"), ('{"format_version": 9}', "newer")]
)
def test_an_unreadable_description_is_refused(copy, text, message):
    (copy / "sweep.json").write_text(text)
    with pytest.raises(InputError, match=message):
        again(copy)


@pytest.mark.parametrize("force", [False, True])
def test_a_folder_of_other_files_is_never_touched(tmp_path, force):
    (tmp_path / "thesis.json").write_text("mine")
    for out in (tmp_path, tmp_path / "thesis.json", tmp_path / "thesis.json" / "below"):
        with pytest.raises(InputError, match=r"exists|Cannot write"):
            again(out, force=force)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_metrics_drawn_are_those_that_differ_or_those_named(finished):
    assert chosen_metrics(finished[1], []) == ["score", "draws[0]", "draws[1]", "draws[2]"]
    assert chosen_metrics(finished[1], ["shares", "draws[1]"]) == ["shares[0]", "draws[1]"]


def test_a_mistyped_metric_loses_nothing(copy):
    before = stamps(copy)
    with pytest.raises(InputError, match="Did you mean 'score'"):
        again(copy, plot=["scoer"])
    assert stamps(copy) == before


def test_force_starts_again_and_an_edited_input_file_is_another_sweep(copy, tmp_path):
    (tmp_path / "number.txt").write_text("100")
    (tmp_path / "config.toml").write_text("offset = 5\nshares = [0.9]")
    options = {"parameters": {"file": str(tmp_path / "number.txt")}, "config": tmp_path / "config.toml"}
    options |= {"grid": {"shares": "[0.1,0.2],0.3"}, "quick": True, "seeds": 1}
    table = again(copy, **options, force=True)
    assert list(table["score"]) == [7 * 10 + 5 + 100] * 2
    assert list(table["shares[0]"]) == [0.1, 0.3]
    assert sorted(stamps(copy)) == ["point-000", "point-001"]
    (tmp_path / "number.txt").write_text("200")
    with pytest.raises(InputError, match="different sweep: file_hashes"):
        again(copy, **options)


def test_failed_points_stop_no_others_and_are_tried_again(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(
        "protocols.sweeps.sweep.make_plan", lambda _, *rest, **more: make_plan(TOY, *rest, **more)
    )
    out = tmp_path / "out"
    command = [
        "sweep",
        "toy",
        "--grid",
        "offset=0,1,2,3,4",
        "--set",
        f"orders={tmp_path}",
        "--jobs",
        1,
        "--out",
        out,
    ]
    for order in ("fail-1", "bug-2", "die-4"):
        (tmp_path / order).touch()
    done = cli(*command)
    table = pd.read_csv(out / "summary.csv")
    assert done.returncode == 1
    assert "Point 2 failed: ZeroDivisionError: a bug" in done.stderr
    assert list(table["status"]) == ["done", "failed", "failed", "done", "failed"]
    assert table["error"][1] == "'=The weights <b>diverged</b>. Lower the rate."
    assert "died 3 times" in table["error"][4]
    assert "Traceback" in (out / "point-002.error.txt").read_text()
    assert "&lt;b&gt;diverged" in (out / "report.html").read_text()

    for order in ("fail-1", "bug-2", "die-4"):
        (tmp_path / order).unlink()
    assert cli(*command).returncode == 0
    assert started(tmp_path) == [0, 1, 2, 3, 4, 4, 4, 1, 2, 4]
    assert list(pd.read_csv(out / "summary.csv")["score"]) == [10, 11, 12, 13, 14]
    assert not list(out.glob("*.error.txt"))


def test_a_killed_worker_is_replaced(tmp_path):
    (tmp_path / "wait-1").touch()
    with ThreadPoolExecutor() as threads:
        table = threads.submit(
            again, tmp_path / "out", {"offset": [0, 1, 2]}, seeds=1, parameters={"orders": str(tmp_path)}
        )
        worker, child = waiting_processes(tmp_path)
        (tmp_path / "wait-1").unlink()
        worker.kill()
        assert list(table.result()["score"]) == [10, 11, 12]
    assert started(tmp_path) == [0, 1, 1, 2]
    wait_for(lambda: not running([child]), 20)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT], ids=["kill", "ctrl-c"])
def test_a_killed_sweep_leaves_no_process_and_loses_no_point(tmp_path, how):
    options = {"grid": {"offset": [0, 1, 2]}, "parameters": {"orders": str(tmp_path)}, "jobs": 1}
    options["out"] = str(out := tmp_path / "out")
    (tmp_path / "wait-1").touch()
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    code += (
        f"from protocols import sweep; from tests.protocols.sweeps.toy import TOY; sweep(TOY, **{options})"
    )
    process = start_python(code, stderr=subprocess.DEVNULL)
    try:
        family = waiting_processes(tmp_path)
        wait_for((out / "summary.csv").exists)
        process.send_signal(how)
        assert process.wait(60) == -how
    finally:
        process.kill()
    wait_for(lambda: not running(family), 20)
    assert list(pd.read_csv(out / "summary.csv")["status"]) == ["done", "pending", "pending"]

    if how == signal.SIGKILL:
        (tmp_path / "wait-1").unlink()
        assert list(sweep(TOY, **options, plot="score")["score"]) == [10, 11, 12]
        assert started(tmp_path) == [0, 1, 1, 2]


@pytest.mark.long
def test_indices_at_once_give_the_summary_of_one_sweep(tmp_path, finished):
    out = tmp_path / "out"
    with ThreadPoolExecutor() as threads:
        list(threads.map(lambda index: again(out, index=index), [6, 3]))
    table = pd.read_csv(out / "summary.csv")
    assert list(table.query("status == 'done'")["point"]) == [3, 6]
    assert list(table["status"]).count("pending") == 6
    assert not (out / "report.html").exists()

    for index in (0, 1, 2, 4, 5, 7):
        shutil.copytree(finished[0] / f"point-00{index}", out / f"point-00{index}")
    before = stamps(out)
    again(out, index=3, force=True)
    assert [name for name, stamp in stamps(out).items() if stamp != before[name]] == ["point-003"]
    assert (out / "summary.csv").read_bytes() == (finished[0] / "summary.csv").read_bytes()
    assert (out / "figures/summary.png").exists()


@pytest.mark.long
def test_a_script_needs_no_main_guard_and_may_define_its_protocol(tmp_path):
    (tmp_path / "script.py").write_text(
        """
import pandas as pd
from populations.parameters import Parameters, parameter
from protocols import sweep
from protocols.runs.protocol import Protocol
from protocols.runs.record import Outcome

class Settings(Parameters):
    size: int = parameter(1, "Size")

def simulate(settings, rig):
    return Outcome(pd.DataFrame({"trial": [0]}), {"size": settings.size**2})

print("once")
mine = Protocol("mine", "none", Settings, simulate, lambda run, settings: [])
print(sweep(mine, {"size": [2, 3]}, jobs=1, out="out")["metrics.size"].tolist())
"""
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "once\n[4, 9]\n", done.stderr
    assert json.loads((tmp_path / "out/sweep.json").read_text())["grid"] == {"size": [2, 3]}
