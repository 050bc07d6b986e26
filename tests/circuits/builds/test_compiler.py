import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from circuits.builds import cache, toolchain
from circuits.builds.compiler import CompileError, Options
from populations.errors import SimulationError

SEVEN = "int main() { return 7; }"
FROM_HEADER = '#include "outer.h"\nint main() { return VALUE; }'
FROM_FUNCTION = 'extern "C" int value();\nint main() { return value(); }'


def build(source, key=None, **options):
    """What the program returns, and whether it had to be compiled."""
    binary, seconds = cache.cached_binary(source, Options(**{"flags": ()} | options), key)
    return subprocess.run([binary]).returncode, seconds > 0


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def test_a_key_stands_in_for_the_source_but_not_for_the_options():
    assert build("int main() { return N; }", "key", flags=("-DN=1",)) == (1, True)
    assert build("not read", "key", flags=("-DN=1",)) == (1, False)
    assert build("int main() { return N; }", "key", flags=("-DN=2",)) == (2, True)


def test_a_rejected_flag_is_dropped_with_a_warning_and_remembered(script, tmp_path, monkeypatch):
    calls = tmp_path / "calls"
    picky = script("picky", f'echo >> "{calls}"\ncase "$*" in *-march=native*) exit 1;; esac\nCOMPILE')
    monkeypatch.setenv("CXX", str(picky))

    def result_and_calls(source):
        calls.write_text("")
        with pytest.warns(UserWarning, match="rejects the flag -march=native"):
            result, _ = build(source, optional=(("-march=native",), ("-O1",)))
        return result, len(calls.read_text())

    optimised = "int main() { return __OPTIMIZE__; }"
    assert result_and_calls(optimised)[0] == 1
    assert result_and_calls(optimised) == (1, 0)
    assert result_and_calls(SEVEN) == (7, 1)
    assert not [entry for entry in cache.entries() if entry.name.startswith("failed")]
    script("picky", f'echo "$*" > "{calls}"\nCOMPILE')
    build(SEVEN, optional=(("-march=native",),))
    assert "-march=native" in calls.read_text()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "said"),
    [("echo no licence >&2; exit 1", "no licence"), ("exit 3", "status 3"), ("kill -9 $$", "signal 9")],
)
def test_a_broken_compiler_is_not_blamed_on_a_flag(text, said, script, monkeypatch):
    monkeypatch.setenv("CXX", str(script("broken", text)))
    with pytest.raises(SimulationError, match=said):
        build(SEVEN, optional=(("-O1",),))


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("int main() { return missing; }", r"network.cpp:1.*error.*missing.*\n.*int main.*\n.*\^"),
        (FROM_FUNCTION, "undefined reference to .value"),
        ("#warning noise\n" * 50 + "#error the cause\n" + "#error more\n" * 50, "(?s)the cause.*more lines"),
    ],
    ids=["compiler", "linker", "long"],
)
def test_a_failure_shows_the_compilers_message_and_keeps_the_source(source, said):
    with pytest.raises(CompileError, match=said) as failure:
        build(source)
    message = str(failure.value)
    assert Path(re.search("kept in (.*network.cpp)", message)[1]).read_text() == source
    assert len(message.splitlines()) < 70
    assert ".partial" not in message


def test_headers_count_by_content_at_any_depth_and_in_any_project(tmp_path):
    inner = "odd $name #1/inner.h"
    one = write(tmp_path / "one", {"outer.h": f'#include "{inner}"', inner: "#define VALUE 1"})
    two = shutil.copytree(one, tmp_path / "two")
    assert build(FROM_HEADER, flags=("-I.",), folder=one) == (1, True)
    assert build(FROM_HEADER, flags=("-I.",), folder=two) == (1, False)
    before = (two / inner).stat()
    write(two, {inner: "#define VALUE 2"})
    os.utime(two / inner, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert build(FROM_HEADER, flags=("-I.",), folder=two) == (2, True)
    assert build(FROM_HEADER, flags=("-I.",), folder=one) == (1, False)


def test_a_header_that_newly_hides_another_counts(tmp_path, monkeypatch):
    write(tmp_path, {"last/outer.h": '#include "sub/inner.h"', "env/sub/inner.h": "#define VALUE 1"})
    monkeypatch.setenv("CPLUS_INCLUDE_PATH", str(tmp_path / "env"))
    options = {"flags": ("-I", "first", "-Ilast"), "folder": tmp_path}
    assert build(FROM_HEADER, **options) == (1, True)
    for value, place in enumerate(["env", "first", "last"], start=2):
        write(tmp_path, {f"{place}/sub/inner.h": f"#define VALUE {value}"})
        assert build(FROM_HEADER, **options) == (value, True)


def test_a_header_edited_during_the_build_is_not_taken_for_the_one_built(script, tmp_path, monkeypatch):
    write(tmp_path, {"outer.h": "#define VALUE 1"})
    monkeypatch.setenv("CXX", str(script("slow", "COMPILE && echo '#define VALUE 2' > outer.h")))
    assert [build(FROM_HEADER, flags=("-I.",), folder=tmp_path)[0] for _ in range(2)] == [1, 2]


def test_old_builds_of_an_edited_source_count_towards_the_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("BELIEFLOOP_CACHE_LIMIT", "1kB")
    # Only C takes "new" for a name.
    write(tmp_path, {"value.c": '#include "outer.h"\nint value() { int new = VALUE; return new; }'})
    for value in (1, 2):
        write(tmp_path, {"outer.h": f"#define VALUE {value}"})
        assert build(FROM_FUNCTION, sources=("value.c",), folder=tmp_path) == (value, True)
    assert len(cache.entries()) == 1


def test_a_static_library_counts_and_so_does_one_that_hides_it(tmp_path):
    options = {"link": ("-Lfirst", "-Llast", "-lvalue"), "folder": tmp_path}
    for value, place in enumerate(["last", "last", "first"]):
        write(tmp_path, {f"{place}/value.c": f"int value() {{ return {value}; }}"})
        subprocess.run(
            "cc -c value.c && ar rc libvalue.a value.o", shell=True, cwd=tmp_path / place, check=True
        )
        assert build(FROM_FUNCTION, **options) == (value, True)
    assert build(FROM_FUNCTION, **options) == (2, False)


@pytest.mark.parametrize("way", ["link", "argument", "masquerade", "script", "variable"])
def test_the_compiler_behind_another_counts(way, script, tmp_path, monkeypatch):
    real = script("real/my-g++", "")
    ccache = shutil.copy(shutil.which("true"), tmp_path / "ccache")
    (tmp_path / "link").symlink_to(real)
    (tmp_path / "my-g++").symlink_to(ccache)
    monkeypatch.setenv("PATH", f"{tmp_path}:{real.parent}" if way == "masquerade" else str(tmp_path))
    monkeypatch.setenv("REAL", str(real))
    commands = {
        "link": "link",
        "argument": f"ccache {real}",
        "masquerade": "my-g++",
        "script": script("wrapper", f'exec {real} "$@"'),
        "variable": script("chooser", 'exec "${REAL:-c++}" "$@"'),
    }
    monkeypatch.setenv("CXX", str(commands[way]))
    before = toolchain.toolchain()
    assert toolchain.toolchain() == before
    script("real/my-g++", "# a later version")
    assert toolchain.toolchain() != before


def test_the_environment_and_the_processor_count_but_not_its_present_speed(tmp_path, monkeypatch):
    monkeypatch.setattr(toolchain, "CPUINFO", tmp_path / "cpuinfo")
    seen = [toolchain.toolchain()]
    monkeypatch.setattr(toolchain, "_abilities", lambda: ["another"])
    seen.append(toolchain.toolchain())
    for text in ("flags\t: sse", "flags\t: sse avx", "isa\t: rv64", "cpu\t: POWER9"):
        write(tmp_path, {"cpuinfo": text})
        seen.append(toolchain.toolchain())
    for name in ("CPATH", "CPLUS_INCLUDE_PATH", "LIBRARY_PATH"):
        monkeypatch.setenv(name, str(tmp_path))
        seen.append(toolchain.toolchain())
    assert len(set(seen)) == len(seen)
    write(tmp_path, {"cpuinfo": "cpu\t: POWER9\ncpu MHz\t: 2100"})
    assert toolchain.toolchain() == seen[-1]
