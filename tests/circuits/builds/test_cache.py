import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from circuits.builds import cache
from circuits.builds.compiler import Options
from populations.errors import SimulationError

PROGRAM = "int main() { return 7; }"


def build():
    binary, seconds = cache.cached_binary(PROGRAM, Options())
    assert subprocess.run([binary]).returncode == 7
    return binary, seconds > 0


@pytest.mark.parametrize(
    "damage",
    [
        lambda binary: binary.write_bytes(binary.read_bytes()[:100]),
        lambda binary: binary.unlink(),
        lambda binary: binary.chmod(0o644),
        lambda binary: binary.with_name("sha256").write_bytes(b"\xff"),
    ],
)
def test_a_damaged_entry_is_built_again(damage):
    binary, compiled = build()
    assert (compiled, build()[1]) == (True, False)
    damage(binary)
    assert build() == (binary, True)


def test_builders_at_once_compile_once():
    with ThreadPoolExecutor(3) as pool:
        assert sum(compiled for _, compiled in pool.map(lambda _: build(), range(3))) == 1


def test_a_kill_while_making_an_entry_leaves_none_and_blocks_nobody(folder):
    script = """
import os
from circuits.builds.cache import cached_file
cached_file("thing", "recipe", lambda path: (path.write_text("half"), os.kill(os.getpid(), 9)))
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert cache.entries() == []
    assert (
        cache.cached_file("thing", "recipe", lambda path: path.write_text("whole"))[0].read_text() == "whole"
    )
    assert not list(folder.glob("*.partial"))


def test_the_cache_lists_and_clears_only_its_own(folder, cli):
    binary, _ = build()
    (folder / "my-notes").mkdir()
    assert binary.parent.name in cli("cache", "list").stdout
    assert "Deleted 1 " in cli("cache", "clear").stdout
    assert [path.name for path in folder.iterdir() if path.is_dir()] == ["my-notes"]


def test_a_cached_build_calls_no_compiler_and_another_compiler_builds_anew(tmp_path, monkeypatch):
    build()
    wrapper = tmp_path / "my compiler"
    wrapper.write_text(f'#!/bin/sh\necho called >> "{tmp_path}/calls"\nexec g++ "$@"\n')
    wrapper.chmod(0o755)
    monkeypatch.setenv("CXX", str(wrapper))
    assert (build()[1], build()[1]) == (True, False)
    assert (tmp_path / "calls").read_text() == "called\n"


def test_a_missing_or_failing_compiler_and_an_unwritable_cache_are_named(folder, tmp_path, monkeypatch):
    with pytest.raises(SimulationError, match=r"(?s)compiler .* failed.*error"):
        cache.cached_binary("not C++", Options())
    assert [entry.name.split("-")[0] for entry in cache.entries()] == ["failed"]
    (tmp_path / "file").touch()
    monkeypatch.setenv("BELIEFLOOP_CACHE", str(tmp_path / "file" / "cache"))
    with pytest.raises(SimulationError, match="BELIEFLOOP_CACHE"):
        build()
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.raises(SimulationError, match="no-such-compiler"):
        build()
    monkeypatch.delenv("CXX")
    monkeypatch.setenv("PATH", os.devnull)
    with pytest.raises(SimulationError, match=r"Install g\+\+"):
        build()
