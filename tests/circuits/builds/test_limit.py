import errno
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from circuits.builds import cache
from populations.errors import InputError


def put(recipe, kind="network"):
    """An entry of a little over 1 kB."""
    return cache.cached_file(kind, recipe, lambda path: path.write_text(recipe.ljust(1000)))[0]


def put_in_the_past(*recipes, kind="network"):
    files = [put(recipe, kind) for recipe in recipes]
    for age, file in enumerate(files, start=1):
        os.utime(file.parent, (age, age))
    return files


def test_the_entry_longest_unused_goes_first(monkeypatch):
    monkeypatch.setenv("BELIEFLOOP_CACHE_LIMIT", "3.5 kB")
    files = put_in_the_past("a", "b", "c")
    put("a")
    files.append(put("d"))
    assert [file.exists() for file in files] == [True, False, True, True]


def test_builds_go_before_trained_networks_and_the_new_entry_and_other_files_stay(folder, monkeypatch):
    files = [*put_in_the_past("a", "b", kind="gru"), put("c")]
    (folder / "notes.lock").write_text("mine" * 1000)
    monkeypatch.setenv("BELIEFLOOP_CACHE_LIMIT", "3.5kB")
    files.append(put("d"))
    assert [file.exists() for file in files] == [True, True, False, True]
    monkeypatch.setenv("BELIEFLOOP_CACHE_LIMIT", "0B")
    last = put("e")
    assert set(folder.iterdir()) == {last.parent, folder / "notes.lock"}


def test_what_another_is_making_or_has_just_taken_stays(monkeypatch):
    monkeypatch.setenv("BELIEFLOOP_CACHE_LIMIT", "0B")
    turn = threading.Barrier(2, timeout=30)

    def slowly(path):
        path.write_text("slow")
        turn.wait()
        turn.wait()

    with ThreadPoolExecutor(1) as other:
        made = other.submit(cache.cached_file, "gru", "slow", slowly)
        turn.wait()
        put("a")
        cache.clear()
        turn.wait()
        file, _ = made.result()
        put("b")
        assert file.read_text() == "slow"
    put("c")
    assert not file.exists()


def test_what_killed_builds_left_is_swept_away(folder):
    (folder / f"gru-{'0' * 24}.partial" / "1-2").mkdir(parents=True)
    (folder / f"gru-{'1' * 24}.lock").touch()
    entry = put("a").parent
    assert list(folder.iterdir()) == [entry]


@pytest.mark.parametrize("has_locks", [True, False])
def test_one_makes_an_entry_at_a_time_though_lock_files_come_and_go(has_locks, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    if not has_locks:
        monkeypatch.setattr("fcntl.flock", refuse)
    inside, counts = [], []

    def fail(path):
        inside.append(path)
        time.sleep(0.002)
        counts.append(len(inside))
        inside.pop()
        raise KeyError

    def attempt(_):
        with pytest.raises(KeyError):
            cache.cached_file("gru", "same", fail)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(attempt, range(40)))
    assert counts == [1] * 40


@pytest.mark.long
def test_processes_that_push_each_others_entries_out_all_get_their_own(monkeypatch):
    monkeypatch.setenv("BELIEFLOOP_CACHE_LIMIT", "0B")
    script = """
import random, sys
from circuits.builds.cache import cached_file
for recipe in random.Random(sys.argv[1]).choices("abcde", k=400):
    assert cached_file("gru", recipe, lambda path: path.write_text(recipe))[0].read_text() == recipe
"""
    processes = [subprocess.Popen([sys.executable, "-c", script, seed]) for seed in "1234"]
    assert [each.wait() for each in processes] == [0] * 4


@pytest.mark.parametrize(
    ("text", "size"), [("", 10**9), ("500MB", 5 * 10**8), (" 1.5 g", 15 * 10**8), ("2KiB", 2048), ("7 B", 7)]
)
def test_a_limit_is_read_with_its_unit(text, size, monkeypatch):
    monkeypatch.setenv("BELIEFLOOP_CACHE_LIMIT", text)
    assert cache.cache_limit() == size


@pytest.mark.parametrize("text", ["500", "-1GB", "lots", "nan GB", "1,5GB"])
def test_a_bad_limit_is_named_and_deletes_nothing(text, monkeypatch):
    file = put("a")
    monkeypatch.setenv("BELIEFLOOP_CACHE_LIMIT", text)
    with pytest.raises(InputError, match=f"BELIEFLOOP_CACHE_LIMIT.*{text}"):
        put("b")
    assert file.exists()


def test_the_list_shows_the_limit(cli, monkeypatch):
    monkeypatch.setenv("BELIEFLOOP_CACHE_LIMIT", "2GB")
    assert "at most 2000 MB" in cli("cache", "list").stdout
    monkeypatch.setenv("BELIEFLOOP_CACHE_LIMIT", "2")
    assert cli("cache", "list").returncode == 2
