"""The real circuit on local processes and on a real Dask scheduler with two workers, all on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

from populations.errors import SimulationError
from protocols import load_run, run, sweep
from protocols.sweeps.cluster import run_on_dask
from tests.protocols.own_protocol import write_script
from tests.protocols.sweeps import toy
from tests.protocols.sweeps.toy import TOY, counting_compiler, running, started, wait_for, waiting_processes

distributed = pytest.importorskip("distributed")

TINY = {"train_trials": 40, "test_trials": 10, "max_steps": 8, "coherences": "0.128,0.512"}
TINY["record.probe_trials"] = 0
DOTS = ["sweep", "random-dots", "--grid", "reward.error=-100,-400", "--first-seed", 1, "--no-figures"]
DOTS += [word for name, value in TINY.items() for word in ("--set", f"{name}={value}")]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The workers' host has its own empty build cache, and its own working folder."""
    host = tmp_path_factory.mktemp("host")
    compiler, builds = counting_compiler(host)
    environment = os.environ | toy.ENVIRONMENT | {"CXX": compiler, "BELIEFLOOP_CACHE": str(host / "cache")}
    processes = []

    def start(program, *arguments):
        with (host / "log").open("a") as log:
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments, *LOOPBACK]
            processes.append(subprocess.Popen(command, cwd=host, env=environment, stderr=log))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        wait_for(
            lambda: (host / "scheduler.json").exists() and (host / "scheduler.json").read_text().endswith("}")
        )
        address = json.loads((host / "scheduler.json").read_text())["address"]
        for _ in range(2):
            start("worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", "scratch")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
        yield SimpleNamespace(address=address, builds=builds, host=host, processes=processes)
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    """Two processes that start at once on an empty cache."""
    folder = tmp_path_factory.mktemp("local")
    compiler, builds = counting_compiler(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CXX", compiler)
        patch.setenv("BELIEFLOOP_CACHE", str(folder / "cache"))
        grid = {"reward": {"error": np.array([-100, -400])}}
        table = sweep(
            "random-dots", grid, seeds=[1], parameters=TINY, jobs=2, figures=False, out=folder / "out"
        )
        yield SimpleNamespace(out=folder / "out", table=table, builds=builds)


def test_two_cold_processes_share_one_build(local):
    assert list(local.table["status"]) == ["done"] * 2
    assert local.builds() == 1


def test_a_point_is_the_run_that_run_gives(local):
    point, alone = (
        load_run(local.out / "point-001"),
        run("random-dots", TINY | {"reward.error": -400}, seed=1),
    )
    pd.testing.assert_frame_equal(point.trials, alone.trials, check_categorical=False)
    assert point.parameters == alone.parameters
    assert not point.trials.equals(load_run(local.out / "point-000").trials)


def test_points_start_from_stored_weights(local, tmp_path):
    trained, out = load_run(local.out / "point-000"), tmp_path / "out"
    untrained = TINY | {"train_trials": 0}
    sweep(
        "random-dots",
        seeds=2,
        index=0,
        parameters=untrained,
        start_from=trained.folder,
        figures=False,
        out=out,
    )
    point, weights = load_run(out / "point-000"), "weights/critic/value"
    assert trained.traces[weights].any()
    np.testing.assert_array_equal(point.traces[weights], trained.traces[weights])
    assert point.started_from == str(trained.folder)
    assert not list((point.folder / "figures").iterdir())


def test_dask_gives_the_same_results_from_one_build(cluster, local, cli, tmp_path):
    done = cli(*DOTS, "--scheduler", cluster.address, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    for path in [local.out / "summary.csv", *local.out.glob("*/trials.csv"), *local.out.glob("*/traces.h5")]:
        assert (tmp_path / "out" / path.relative_to(local.out)).read_bytes() == path.read_bytes(), path
    assert (cluster.builds(), local.builds()) == (1, 1)
    assert not list(cluster.host.rglob("trials.csv"))
    members = [psutil.Process(process.pid) for process in cluster.processes]
    assert not [child for member in members for child in member.children()]
    assert {each.laddr.ip for member in members for each in member.net_connections()} == {"127.0.0.1"}


def test_a_script_travels_with_the_modules_beside_it(cluster, tmp_path, monkeypatch):
    def send_then_delete(*arguments):
        # From here on, no worker can read the files.
        shutil.rmtree(tmp_path / "lab")
        return run_on_dask(*arguments)

    script = write_script(tmp_path / "lab")
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("protocols.sweeps.sweep.run_on_dask", send_then_delete)
    table = sweep(script, {"gain": [1, 2]}, scheduler=cluster.address, figures=False, out=tmp_path / "out")
    assert table["score"].tolist() == [10.5, 20.5]
    assert load_run(tmp_path / "out/point-000").origin["script"] == str(script)


def test_input_files_travel_and_a_failed_point_stops_no_other(cluster, tmp_path, monkeypatch):
    # The workers' folder is another, so this path leads them nowhere.
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my número.txt").write_text("100")
    (tmp_path / "fail-1").touch()
    fixed = {"file": "my número.txt", "orders": str(tmp_path)}
    with distributed.Client(cluster.address, set_as_default=False) as client:
        with pytest.warns(UserWarning, match="1 of 3 points failed"):
            table = sweep(TOY, {"offset": [0, 1, 2]}, parameters=fixed, scheduler=client, jobs=1, out="out")
        assert client.status == "running"
    np.testing.assert_array_equal(table["score"], [110, np.nan, 112])
    assert "diverged" in table["error"][1]
    assert load_run("out/point-002").parameters["file"] == "my número.txt"


def test_a_worker_with_another_release_is_refused(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr("protocols.sweeps.cluster.version", lambda name: "0.0.1")
    with pytest.warns(UserWarning, match=r"and the sweep has 0\.0\.1"):
        assert list(sweep(TOY, scheduler=cluster.address, out=tmp_path / "out")["status"]) == ["failed"]


def test_a_killed_sweep_stops_its_points_on_the_cluster(cluster, tmp_path):
    options = {"grid": {"offset": [0, 1]}, "parameters": {"orders": str(tmp_path)}, "jobs": 1}
    options |= {"out": str(tmp_path / "out"), "scheduler": cluster.address}
    (tmp_path / "wait-1").touch()
    process = toy.start_python(
        f"import protocols, tests.protocols.sweeps.toy as toy; protocols.sweep(toy.TOY, **{options})"
    )
    try:
        family = waiting_processes(tmp_path)
    finally:
        process.kill()
        process.wait()
    wait_for(lambda: not running(family), 60)
    assert [path.parent.name for path in tmp_path.glob("out/*/run.json")] == ["point-000"]


def test_a_killed_worker_and_then_a_killed_scheduler_lose_no_point(cluster, tmp_path):
    """Last of those that use the cluster, which it destroys."""
    options = {
        "grid": {"offset": [0, 1, 2]},
        "parameters": {"orders": str(tmp_path)},
        "out": tmp_path / "out",
    }
    (tmp_path / "wait-1").touch()
    (tmp_path / "wait-2").touch()
    with ThreadPoolExecutor() as threads:
        result = threads.submit(sweep, TOY, **options, jobs=1, scheduler=cluster.address)
        try:
            family = waiting_processes(tmp_path)
            (tmp_path / "waiting").unlink()
            (tmp_path / "wait-1").unlink()
            (worker,) = [each for each in cluster.processes if each.pid == family[0].ppid()]
            worker.kill()
            family += waiting_processes(tmp_path)
        finally:
            cluster.processes[0].kill()
        with pytest.raises(SimulationError, match="scheduler was lost"):
            result.result(120)
    wait_for(lambda: not running(family), 60)
    assert list(pd.read_csv(tmp_path / "out/summary.csv")["status"]) == ["done", "done", "pending"]
    assert started(tmp_path) == [0, 1, 1, 2]


def test_no_scheduler_at_the_address(cli, tmp_path):
    import dask

    with socket.socket() as unanswered, dask.config.set({"distributed.comm.timeouts.connect": "0.5s"}):
        unanswered.bind(("127.0.0.1", 0))
        done = cli(
            *DOTS, "--scheduler", f"127.0.0.1:{unanswered.getsockname()[1]}", "--out", tmp_path / "out"
        )
    assert done.returncode == 2
    assert "Cannot reach a Dask scheduler at 127.0.0.1" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_missing_extra_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = cli(*DOTS, "--scheduler", "unused", "--out", tmp_path / "out")
    assert done.returncode == 2
    assert ".[cluster]" in done.stderr
