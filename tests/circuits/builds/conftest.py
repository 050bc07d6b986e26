import shlex

import pytest

from circuits.builds.compiler import find_compiler


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "my caché"
    monkeypatch.setenv("BELIEFLOOP_CACHE", str(folder))
    monkeypatch.delenv("BELIEFLOOP_CACHE_LIMIT", raising=False)
    return folder


@pytest.fixture
def script(tmp_path):
    """Writes a shell script, in which COMPILE stands for the real compiler with the script's arguments."""
    real = shlex.join(find_compiler())

    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text("#!/bin/sh\n" + text.replace("COMPILE", f'{real} "$@"') + "\n")
        path.chmod(0o755)
        return path

    return write
