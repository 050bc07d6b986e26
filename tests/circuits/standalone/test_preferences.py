import re
import shlex
import subprocess
from types import SimpleNamespace

import brian2
import pytest
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice
from brian2.devices.device import reset_device

from circuits.builds.cache import cached_binary
from circuits.standalone.preferences import build_options
from populations.errors import InputError


@pytest.fixture
def prefer(monkeypatch):
    def set_all(**values):
        for name, value in values.items():
            section = "devices.cpp_standalone" if name == "openmp_threads" else "codegen.cpp"
            monkeypatch.setitem(brian2.prefs, f"{section}.{name}", value)

    return set_all


def status(source, options):
    return subprocess.run([cached_binary(source, options)[0]]).returncode


def test_the_compiler_gets_the_words_that_stock_gives_it(prefer, tmp_path, monkeypatch):
    monkeypatch.setenv("LEVEL", "2")
    monkeypatch.setattr("brian2.codegen.cpp_prefs.has_flag", lambda *_: True)
    prefer(
        extra_compile_args=["-O$(LEVEL) -g", "`echo -w`", "$(shell echo -fPIC)", "-include", "'my file.h'"],
        define_macros=[("A", 1), ("B", None), ("C",), ("D", r"\"text\"")],
        include_dirs=["my headers", "$(LEVEL)"],
        library_dirs=["my libraries"],
        runtime_library_dirs=[],
        libraries=["m"],
        extra_link_args=["-s -Wl,-rpath,'$$ORIGIN'"],
        openmp_threads=2,
    )
    device = CPPStandaloneDevice()
    device.extra_compile_args, device.libraries, device.include_dirs = ["-Wall"], ["dl"], ["own"]
    brian2.set_device(device, build_on_run=False)
    try:
        device.build(str(tmp_path), compile=False)
    finally:
        reset_device()
    show = "show:\n\t@printf '%s\\n' $(CXXFLAGS) $(LFLAGS)\n"
    makefile = (tmp_path / "makefile").read_text().partition("all:")[0] + show
    stock = subprocess.check_output(
        ["make", "-sf", "-"], input=makefile, cwd=tmp_path, text=True
    ).splitlines()
    options = build_options(device, folder=tmp_path)
    ours = [*options.compile_words, *options.link]
    assert set(ours) - {"-std=c++17"} == set(stock) - {"-c"}
    for kind in ("-I", "-l"):
        assert [word for word in ours if word.startswith(kind)] == [w for w in stock if w.startswith(kind)]


def test_what_a_function_asks_for_is_built_from_the_project_folder(prefer, tmp_path):
    (tmp_path / "two.h").write_text("int two();")
    (tmp_path / "two.cpp").write_text("#include <two.h>\nint two() { return TWO; }")
    (tmp_path / "three.cpp").write_text("int three() { return 3; }")
    prefer(openmp_threads=1)
    device = CPPStandaloneDevice()
    asked = SimpleNamespace(compiler_kwds={"sources": ["two.cpp"], "define_macros": [("TWO", "2")]})
    device.code_objects = {"first": asked, "second": asked}
    source = "#include <two.h>\nint three();\nint main() { return two() * three() * (_OPENMP > 0); }"
    assert status(source, build_options(device, [tmp_path / "three.cpp"], tmp_path)) == 6


def test_the_working_directory_gives_headers_but_hides_no_standard_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "climits").write_text("a job script")
    (tmp_path / "mine.h").write_text("#define MINE 1")
    source = '#include <climits>\n#include "mine.h"\nint main() { return CHAR_BIT + MINE; }'
    assert status(source, build_options(CPPStandaloneDevice())) == 9


@pytest.mark.parametrize(
    ("given", "used"),
    [("", "c++17"), ("-std=c++11", "c++17"), ("-std=gnu++14", "gnu++17"), ("-O2 -std=c++20", "c++20")],
)
def test_the_standard_is_at_least_cpp17(given, used, prefer):
    prefer(extra_compile_args_gcc=[given])
    words = shlex.join(build_options(CPPStandaloneDevice()).compile_words)
    assert re.findall(r"-std=(\S+)", words)[-1] == used


def test_a_flag_is_tested_with_its_argument_and_a_header_is_never_dropped(prefer):
    prefer(extra_compile_args=["--param", "a=1", "-Xclang -b", "-include x.h", "-O2"])
    optional = build_options(CPPStandaloneDevice()).optional
    assert optional == (("--param", "a=1"), ("-Xclang", "-b"), ("-O2",))


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"openmp_threads": -1}, "negative"),
        ({"define_macros": ["NAME"]}, "define_macros"),
        ({"extra_link_args": ["'open"]}, "quotes"),
    ],
)
def test_a_bad_preference_is_named(values, said, prefer):
    prefer(**values)
    with pytest.raises(InputError, match=said):
        build_options(CPPStandaloneDevice())
