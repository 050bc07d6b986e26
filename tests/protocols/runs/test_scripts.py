"""Protocols in users' scripts and in other packages."""

import json
import pickle
import shutil
import subprocess
import sys

import h5py
import pytest

import beliefloop as bl
from tests.protocols.own_protocol import SCRIPT, write_script


@pytest.fixture(autouse=True)
def apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def script(tmp_path):
    return write_script(tmp_path / "my lab é")


def scores(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_every_command_takes_a_script(cli, script, tmp_path):
    assert "gain = 1 volts" in cli("show", script).stdout
    assert cli("run", script, "--set", "gain=2", "--out", "run").returncode == 0
    assert scores(cli("compare", "run", "rats.2024", "--json")) == {"gap": 16.5}
    (tmp_path / "mine.txt").write_text("seven")
    assert scores(cli("compare", "run", "mine.txt", "--json")) == {"read": "seven"}
    assert "can be compared with: rats.2024" in cli("compare", "run", "roitman2002").stderr
    assert list(bl.load_run("run").plot()) == ["line"]
    pytest.importorskip("pynwb")
    assert cli("export", "run", "run.nwb").returncode == 0
    with h5py.File("run.nwb") as file:
        assert file["processing/simulation/parameters/unit"][0] == b"volts"


def test_a_script_that_ran_itself_is_found_again(script):
    subprocess.run([sys.executable, script, "--out", "run"], check=True, capture_output=True)
    assert bl.compare("run", "rats.2024").metrics == {"gap": 6.5}


def test_a_sweep_records_the_script_and_an_edit_makes_another_sweep(script):
    table = bl.sweep(script, {"gain": [1, 2]}, jobs=1, figures=False, out="out")
    assert table["score"].tolist() == [10.5, 20.5]
    assert bl.compare("out/point-001", "rats.2024").metrics == {"gap": 16.5}
    write_script(script.parent, scale=20)
    with pytest.raises(bl.InputError, match="different sweep: script_hash"):
        bl.sweep(script, {"gain": [1, 2]}, out="out")


def test_each_script_gets_its_own_helpers_as_they_are_now(script, tmp_path):
    other = write_script(tmp_path / "other", scale=30)
    assert [bl.run(each).metrics["score"] for each in (script, other, script)] == [10.5, 30.5, 10.5]
    bl.run(script, out="run")
    write_script(script.parent, scale=20)
    assert bl.run(script).metrics["score"] == 20.5
    assert "has changed since" in bl.compare("run", "rats.2024").assumptions[0]


def test_a_run_folder_cannot_make_us_run_a_script_that_was_never_named(cli, script, tmp_path):
    bl.run(script, out="run")
    stranger = write_script(tmp_path / "stranger", SCRIPT + "open('ran', 'w').close()\n")
    description = json.loads((tmp_path / "run/run.json").read_text())
    description["origin"]["script"] = str(stranger)
    (tmp_path / "run/run.json").write_text(json.dumps(description))
    done = cli("compare", "run", "rats.2024")
    assert (done.returncode, "have not run here" in done.stderr) == (2, True)
    bl.load_run("run")._repr_html_()
    assert not (tmp_path / "ran").exists()
    assert scores(cli("compare", "run", "rats.2024", "--protocol", stranger, "--json")) == {"gap": 6.5}


def test_a_moved_script_is_asked_for_and_no_namesake_of_ours_stands_in(cli, tmp_path):
    script = write_script(tmp_path / "a", SCRIPT.replace("lab-task", "random-dots"))
    bl.run(script, out="run")
    shutil.move(tmp_path / "a", tmp_path / "b")
    assert "no longer at" in cli("compare", "run", "roitman2002").stderr
    assert bl.compare("run", "rats.2024", protocol="b/task.py").metrics == {"gap": 6.5}
    with pytest.raises(bl.InputError, match=r"a run of random-dots, but the protocol in .* is lab-task"):
        bl.load_run("run", protocol=write_script(tmp_path / "c"))
    pytest.importorskip("pynwb")
    done = cli("export", "run", "run.nwb")
    assert (done.returncode, "without units" in done.stderr) == (0, True)


def test_a_protocol_of_a_notebook_draws_and_compares_and_its_run_still_pickles(script):
    namespace = {"__name__": "notebook"}
    sys.path.append(str(script.parent))
    exec(SCRIPT.replace("from __future__ import annotations", ""), namespace)
    run = bl.run(namespace["PROTOCOL"])
    assert (list(run.plot()), bl.compare(run, "rats.2024").metrics) == (["line"], {"gap": 6.5})
    assert pickle.loads(pickle.dumps(run)).metrics == run.metrics
    for name in [name for name in sys.modules if name.startswith("lab_")]:
        del sys.modules[name]


def test_a_parameter_without_a_default_is_named(cli, tmp_path):
    done = cli(
        "run", write_script(tmp_path, SCRIPT.replace("    gain: float =", "    size: int\n    gain: float ="))
    )
    assert (done.returncode, "The parameter size is missing" in done.stderr) == (2, True)


def test_main_without_a_guard_does_not_take_over_the_command(cli, tmp_path):
    script = write_script(tmp_path, SCRIPT + "PROTOCOL.main()\n")
    assert cli("show", script.name).stdout.startswith("lab-task")


@pytest.mark.parametrize("command", [["run"], ["show"], ["sweep", "--out", "out"]])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x = 1\ndef f(:\n", ["SyntaxError", "task.py, line 2: def f(:"]),
        ("x = 1\n\ny = z\n", ["NameError: name 'z'", "task.py, line 3: y = z"]),
        ("import json\ndef f():\n    json.loads('')\nf()\n", ["JSONDecodeError", "task.py, line 3"]),
        ("import no_such_module\n", ["ModuleNotFoundError", "line 1"]),
        ("import lab_parts.broken\n", ["ZeroDivisionError", "broken.py, line 2: 1 / 0"]),
        ("raise SystemExit(0)\n", ["It exits", "line 1"]),
        (
            SCRIPT.replace("settings=Settings", "settings=Settings()"),
            ["not an instance", "line 33: PROTOCOL ="],
        ),
        ("x = 1\n", ["has no protocol"]),
        ("PROTOCOL = 3\n", ["where a Protocol is needed"]),
        ("\0", ["null bytes"]),
    ],
)
def test_a_script_that_fails_to_load_gets_its_error_and_line(cli, tmp_path, command, text, expected):
    script = write_script(tmp_path, text)
    (tmp_path / "lab_parts" / "broken.py").write_text("\n1 / 0\n")
    done = cli(command[0], script, *command[1:])
    assert done.returncode == 2
    assert [each for each in expected if each not in done.stderr] == [], done.stderr
    assert "Traceback" not in done.stderr


def test_a_script_that_broke_after_its_run_fails_compare_and_export_alike(cli, script):
    bl.run(script, out="run")
    script.write_text("\n1 / 0\n")
    for done in (cli("compare", "run", "rats.2024"), cli("export", "run", "run.nwb")):
        assert (done.returncode, "task.py, line 2" in done.stderr) == (2, True)
    assert "no such file" in cli("run", "missing.py").stderr
    assert "is a script, not a run folder" in cli("compare", script, "rats.2024").stderr


def announce(folder, package, entries):
    info = folder / f"{package}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {package}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[beliefloop.protocols]\n" + "\n".join(entries))


def test_another_package_announces_protocols(cli, script, monkeypatch):
    site = script.parent
    script.rename(site / "lab_plugin.py")
    (site / "lab_broken.py").write_text("\n\nimport no_such_module\n")
    announce(
        site, "labkit", ["rat-task = lab_plugin:PROTOCOL", "broken = lab_broken", "deadline = lab_plugin"]
    )
    monkeypatch.syspath_prepend(site)
    listed = cli("list").stdout.partition("From the package labkit")[2]
    assert [line.split()[0] for line in listed.strip().splitlines()] == ["broken", "rat-task"]
    assert "A lab's own task." in listed
    assert "lab_plugin" not in sys.modules

    assert cli("run", "rat-task", "--out", "run").returncode == 0
    assert scores(cli("compare", "run", "rats.2024", "--json")) == {"gap": 6.5}
    assert bl.sweep("rat-task", {"gain": [3]}, figures=False, out="out")["score"].item() == 30.5
    done = cli("show", "broken")
    assert (done.returncode, "lab_broken.py, line 3" in done.stderr) == (2, True)

    announce(site, "rival", ["rat-task = lab_broken"])
    monkeypatch.syspath_prepend(site / "lab_parts")  # so that the folders are read again
    assert "labkit and rival each announce" in cli("show", "rat-task").stderr
    for name in [name for name in sys.modules if name.startswith("lab_")]:
        del sys.modules[name]
