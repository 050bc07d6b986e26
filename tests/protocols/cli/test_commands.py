import json
import os
import re
import signal
import subprocess
import sys
import time

import psutil
import pytest

from protocols import list_protocols, load_run, show
from protocols.papers import TITLES
from protocols.papers.whole_loop.loop import DotsSettings
from protocols.runs.settings import read_config, resolve

TINY = ["--set", "train_trials=20", "--set", "test_trials=20"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["random-dot"], "Did you mean 'random-dots'"),
        (["random-dots", "--set", "reward.eror=1"], "Did you mean 'reward.error'"),
        (["random-dots", "--set", "lesion.mt=1.5"], "lesion.mt cannot be 1.5"),
        (["random-dots", "--set", "coherences=0.1,12.8"], "less than or equal to 1"),
        (["random-dots", "--set", "coherences="], "at least 1 item"),
        (["random-dots", "--set", "coherences=0.1,0.1"], "only once"),
        (["random-dots", "--set", "train_trials=many"], "train_trials cannot be many"),
        (["random-dots", "--set", "reward.error=nan"], "finite"),
        (["random-dots", "--set", "train_trials"], "NAME=VALUE"),
        (["random-dots", "--seed", "-1"], "seed"),
        (["random-dots", "--config", "absent.toml"], "absent.toml"),
        (["random-dots", "--from", "absent"], "not a run folder"),
        (["random-dots", "--set", "critic.rate=1e5"], "diverged"),
        (
            [
                "random-dots",
                "--set",
                "record.probe_steps=1e9",
                "--set",
                "record.early_probes=60000",
                "--set",
                "max_steps=1e6",
            ],
            "GB of memory",
        ),
    ],
)
def test_bad_input_is_one_message_and_status_2(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.setattr("protocols.runs.memory.available_bytes", lambda: 8e9)
    done = cli("run", *arguments, "--out", tmp_path / "run")
    assert done.returncode == 2
    assert message in done.stderr.splitlines()[-1]
    assert not list(tmp_path.iterdir())


def test_set_overrides_config_in_any_usual_encoding(tmp_path):
    text = "# café\r\ncoherences = [0.2, 0.1]\r\n[reward]\r\nerror = -5\r\nsample = -2\r\n"
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252"):
        (tmp_path / "my.toml").write_bytes(text.encode(encoding))
        settings = resolve(
            DotsSettings, read_config(tmp_path / "my.toml"), {"reward.error": "-6", "striatum.neurons": 7}
        )
        assert (settings.coherences, settings.reward.error, settings.reward.sample) == ((0.1, 0.2), -6, -2)
        assert settings.striatum.normalise


def test_a_protocol_runs_as_a_script_into_a_default_folder(tmp_path):
    here = tmp_path / "mes données"
    here.mkdir()
    command = [sys.executable, "-m", "protocols.random_dots", "--seed", "3", *TINY]
    printed = subprocess.check_output(command, cwd=here, text=True)
    folder = here / "runs" / "random-dots-rate-seed3"
    assert printed.endswith(f"{folder}/report.html\n")
    assert len(load_run(folder).trials) == 40
    assert set(json.loads((folder / "run.json").read_text())["timing"]) == {
        "steps",
        "step_seconds",
        "run_seconds",
        "compile_seconds",
    }


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_during_the_simulation_leaves_no_folder_and_no_process(tmp_path, sent):
    command = [sys.executable, "-m", "protocols.cli", "run", "random-dots", "--set", "train_trials=3000000"]
    with psutil.Popen([*command, "--out", tmp_path / "run"], stderr=subprocess.PIPE, text=True) as process:
        while "Running" not in (line := process.stderr.readline()):
            assert line
        while not (children := process.children()):
            time.sleep(0.05)
        process.send_signal(sent)
        assert "Traceback" not in process.stderr.read()
    deadline = time.monotonic() + 20
    while any(map(alive, children)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert process.returncode != 0
    assert not list(tmp_path.iterdir())


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("arguments", [["--help"], ["list"]])
def test_help_and_list_import_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "protocols.cli", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rsplit("|", 1)[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"brian2", "pandas", "matplotlib", "numba", "scipy"}
    assert ("random-dots" if arguments == ["list"] else "sweep") in done.stdout


@pytest.mark.parametrize("name", list_protocols())
def test_every_protocol_describes_itself(name):
    shown = show(name)
    assert shown.name == name
    assert shown.wiring.strip()
    assert shown.parameters["meaning"].all()
    assert len(shown.equations) or shown.note


def test_show_prints_units_sources_and_the_order_of_a_tick(cli):
    text = cli("show", "random-dots", "--all").stdout
    assert "mt.baseline = 20 spikes/s" in text
    assert "Huang & Rao 2013" in text
    stages = [
        "world: task",
        "sensation: mt",
        "belief: lip",
        "dopamine: dopamine",
        "plasticity: critic",
        "selection: gpi",
    ]
    assert sorted(stages, key=text.index) == stages


@pytest.mark.parametrize("name", ["random-dots", "optimal-bound", "context-reversal", "value-rnn"])
def test_show_fits_a_screen_and_names_what_it_leaves_out(cli, name):
    text = cli("show", name).stdout
    assert len(text.splitlines()) <= 24
    assert [each for each in show(name).parameters["name"] if each.split(".")[0] not in text] == []


def test_show_gives_a_changed_value_and_one_group(cli):
    assert "lip.neurons = 7" in cli("show", "random-dots", "--set", "lip.neurons=7").stdout
    text = cli("show", "random-dots", "--group", "reward").stdout
    assert re.findall(r"^  (\S+) =", text, re.M) == ["reward.correct", "reward.error", "reward.sample"]
    assert "Did you mean 'reward'" in cli("show", "random-dots", "--group", "rewards").stderr


def test_list_puts_each_protocol_under_its_paper(cli):
    groups = [each.splitlines() for each in cli("list").stdout.split("\n\n")]
    listed = {title: [line.split()[0] for line in lines] for title, *lines in groups}
    assert list(listed) == list(TITLES.values())
    assert listed["Hennig et al. 2023"] == ["reward-blocks", "reward-timing", "value-rnn"]
    assert sorted(name for names in listed.values() for name in names) == sorted(list_protocols())


@pytest.mark.parametrize("group", [[], ["data"], ["cache"]])
def test_help_cuts_no_description_short(cli, group, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert "..." not in cli(*group, "--help").stdout.partition("Commands:")[2]


def test_doctor_finds_a_missing_compiler_and_a_clashing_package(cli, tmp_path, monkeypatch):
    assert cli("doctor").returncode == 0
    other = tmp_path / "circuits-3.2.3.dist-info"
    other.mkdir()
    (other / "METADATA").write_text("Name: circuits\nVersion: 3.2.3\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("CXX", "no-such-compiler")
    done = cli("doctor")
    assert done.returncode == 2
    assert "no-such-compiler" in done.stdout
    assert "pip uninstall circuits" in done.stdout


def test_a_package_that_hides_ours_gets_a_message_from_every_command(tmp_path):
    (tmp_path / "circuits").mkdir()
    (tmp_path / "circuits" / "__init__.py").touch()
    for command in ("doctor", "list"):
        done = subprocess.run(
            [sys.executable, "-P", "-m", "protocols.cli", command],
            env={**os.environ, "PYTHONPATH": str(tmp_path)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 2
        assert "virtual environment" in done.stderr
