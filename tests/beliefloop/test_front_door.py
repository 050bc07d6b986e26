import ast
import subprocess
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest

import beliefloop as bl
import protocols


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stdout


def test_every_name_is_a_public_one_of_the_package_behind_it():
    assert set(protocols.__all__) < set(dir(bl))
    for name, module in bl._HOME_OF.items():
        assert name in import_module(module).__all__
        assert getattr(bl, name) is getattr(import_module(module), name)
    assert bl.__version__ == version("beliefloop")
    with pytest.raises(AttributeError, match="no attribute 'rnu'"):
        bl.rnu  # noqa: B018


def test_editors_see_the_same_names():
    tree = ast.parse(Path(bl.__file__).with_suffix(".pyi").read_text())
    homes = {
        each.name: node.module
        for node in tree.body
        if isinstance(node, ast.ImportFrom)
        for each in node.names
    }
    listed = next(ast.literal_eval(node.value) for node in tree.body if isinstance(node, ast.Assign))
    assert {*homes, "__version__"} == set(listed) == set(bl.__all__)
    assert all(getattr(import_module(module), name) is getattr(bl, name) for name, module in homes.items())


def test_the_import_loads_nothing_and_the_module_is_the_command():
    loaded = python("-c", "import sys, beliefloop; print(*sys.modules)").split()
    assert not {"protocols", "numpy", "brian2"} & set(loaded)
    assert python("-m", "beliefloop", "--version").strip() == bl.__version__


def test_a_labs_own_module_named_protocols_is_pointed_out(tmp_path):
    (tmp_path / "protocols.py").touch()
    command = [sys.executable, "-c", "import beliefloop; beliefloop.run"]
    assert (
        "protocols.py hides" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    )
