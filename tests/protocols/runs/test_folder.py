import errno
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from populations.errors import InputError
from protocols import load_run
from protocols.runs.files import read_table, write_table
from protocols.runs.folder import save_run
from protocols.runs.record import report_sections
from protocols.runs.report import Section

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "run-format-1"


@pytest.fixture
def small():
    return load_run(FORMAT_1)


def test_a_folder_of_format_1_opens_whole(small):
    # This folder stands for every user's stored runs. Never write it again; migrate instead.
    assert (small.protocol, small.level, small.seed) == ("random-dots", "spiking", 7)
    assert small.parameters["reward"] == {"correct": 20, "error": -400, "sample": -1}
    assert small.trials["phase"].tolist() == ["train"] * 20 + ["test"] * 10
    assert small.trials["choice"].isna().sum() > 0
    assert small.metrics["reward_per_trial"] == small.test_trials["reward"].mean()
    assert small.traces["probe/belief"].shape == ((small.test_trials["steps"] + 2).sum(), 2)
    assert small.traces["weights/actor/action"].shape == (75, 3)
    assert small.traces.units["spikes/gpi/time"] == "s"
    assert "raster" in [section.name for section in report_sections(small)]


def test_a_run_comes_back_as_it_was_stored(dots_run):
    stored = load_run(dots_run.folder)
    pd.testing.assert_frame_equal(stored.trials, dots_run.trials, check_categorical=False, check_exact=True)
    assert (stored.metrics, stored.parameters, stored.timing) == (
        dots_run.metrics,
        dots_run.parameters,
        dots_run.timing,
    )
    assert stored.traces.units == dots_run.traces.units
    for name, values in dots_run.traces.items():
        np.testing.assert_array_equal(stored.traces[name], values)


def test_the_report_is_self_contained_and_every_figure_is_also_a_vector(dots_run):
    page = (dots_run.folder / "report.html").read_text(encoding="utf-8")
    pictures = sorted(dots_run.folder.glob("figures/*.png"))
    assert page.count("src=") == page.count('src="data:image/png') == len(pictures) == 8
    assert all(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for path in pictures)


@pytest.mark.parametrize("name", ["run.json", "trials.csv", "metrics.json", "traces.h5"])
@pytest.mark.parametrize("kept", [None, 0, 0.5, 0.998])
def test_a_lost_or_truncated_file_is_named(tmp_path, name, kept):
    folder = shutil.copytree(FORMAT_1, tmp_path / "run")
    data = (folder / name).read_bytes().rstrip(b"\n")
    (folder / name).unlink()
    if kept is not None:
        (folder / name).write_bytes(data[: int(kept * len(data))])
    with pytest.raises(InputError, match=name):
        load_run(folder)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match=r"format 2, from a newer.*upgrade"):
        load_run(tmp_path)


def test_only_force_replaces_a_run_and_nothing_replaces_other_files(small, tmp_path):
    folder = tmp_path / "mes données [1]" / "run 一"
    save_run(small, [], folder)
    with pytest.raises(InputError, match="--force"):
        save_run(replace(small, seed=8), [], folder)
    assert load_run(folder).seed == 7
    save_run(replace(small, seed=8), [], folder, force=True)
    assert load_run(folder).seed == 8
    with pytest.raises(InputError, match="not a beliefloop folder"):
        save_run(small, [], tmp_path, force=True)
    with pytest.raises(InputError, match="Cannot write"):
        save_run(small, [], folder / "run.json" / "below")
    assert list(folder.parent.iterdir()) == [folder]


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "full"), KeyboardInterrupt()])
def test_a_full_disk_or_ctrl_c_while_writing_keeps_the_old_run(small, tmp_path, failure):
    def sections():
        yield Section("first", "First")
        raise failure

    save_run(small, [], tmp_path / "run")
    with pytest.raises((InputError, KeyboardInterrupt), match="No space left" if failure.args else None):
        save_run(replace(small, seed=8), sections(), tmp_path / "run", force=True)
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    assert load_run(tmp_path / "run").seed == 7


def test_a_real_write_failure_at_any_size_is_one_message_and_leaves_nothing(tmp_path):
    script = f"""
import resource, signal
from populations.errors import InputError
from protocols.runs.folder import load_run, save_run
run = load_run({str(FORMAT_1)!r})
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
for size in (0, 100, 5000, 50_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
    try:
        save_run(run, [], {str(tmp_path / "run")!r})
    except InputError as error:
        print(error)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).count("File too large") == 4
    assert not list(tmp_path.iterdir())


def test_a_kill_at_every_file_operation_leaves_the_old_run_or_the_new(tmp_path):
    script = f"""
import os, sys
from dataclasses import replace
from itertools import count
from protocols.runs.folder import load_run, save_run
from protocols.runs.staging import check_destination
run, folder = load_run({str(FORMAT_1)!r}), {str(tmp_path / "run")!r}
for fatal in count():
    save_run(run, [], folder, force=True)
    if os.fork() == 0:
        seen = count()
        def kill(event, _):
            if event in ("open", "os.mkdir", "os.rename", "os.remove", "os.rmdir") and next(seen) == fatal:
                os.kill(os.getpid(), 9)
        sys.addaudithook(kill)
        save_run(replace(run, seed=8), [], folder, force=True)
        os._exit(0)
    killed = os.wait()[1]
    check_destination(folder, force=True)
    print(load_run(folder).seed, *os.listdir({str(tmp_path)!r}))
    if not killed:
        break
"""
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert lines == sorted(lines)
    assert set(lines) == {"7 run", "8 run"}
    assert len(lines) > 15


def test_users_text_stays_text_in_a_report(small, tmp_path):
    text = "<script>alert(1)</script> {{ 7 * 7 }}"
    section = Section("part", text, text, table=pd.DataFrame({text: [text]}))
    save_run(replace(small, parameters={text: text}), [section], tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert page.count("&lt;script&gt;alert(1)&lt;/script&gt; {{ 7 * 7 }}") == 6


@given(st.lists(st.text("=+-@' aNA1é,\"\n", min_size=1), min_size=1))
def test_text_in_a_table_is_never_a_formula_and_comes_back_the_same(tmp_path_factory, names):
    path = tmp_path_factory.mktemp("table") / "table.csv"
    write_table(pd.DataFrame({"name": names, "number": -1.5}), path)
    assert not any(cell[0] in "=+-@" for cell in pd.read_csv(path, dtype=str, keep_default_na=False)["name"])
    assert read_table(path, {"name": "str", "number": "float64"}).to_dict("list") == {
        "name": names,
        "number": [-1.5] * len(names),
    }
