import gc
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from circuits.ideal.pomdp import POMDP

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # imports live to the end, so collections need not walk them again and again


@pytest.fixture(scope="session", autouse=True)
def shared_build_cache(tmp_path_factory):
    """All tests and all workers share one cache, which starts empty unless BELIEFLOOP_CACHE names one."""
    base = tmp_path_factory.getbasetemp()
    os.environ.setdefault(
        "BELIEFLOOP_CACHE", str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "builds")
    )


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = os.environ.get("BELIEFLOOP_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public recordings: set BELIEFLOOP_DATA")
    return Path(folder)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs a command in this process, which is quick, and returns its status, stdout and stderr."""
    from protocols.cli.main import main

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["beliefloop", *map(str, arguments)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main()
        return subprocess.CompletedProcess(arguments, ended.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def dots_run(tmp_path_factory):
    """A stored quick run of random-dots at the rate level. Do not change its folder."""
    from protocols import run

    return run("random-dots", quick=True, seed=1, out=tmp_path_factory.mktemp("dots") / "run")


@pytest.fixture(scope="session")
def random_problem():
    """Makes a problem in which everything depends on everything, and some outcomes are impossible."""

    def make(seed, states=4, actions=3, symbols=2, **changes):
        random = np.random.default_rng(seed)

        def rows(*shape):
            weights = random.random(shape)
            weights *= weights >= 0.3 * weights.max(axis=-1, keepdims=True)
            return weights / weights.sum(axis=-1, keepdims=True)

        tables = {
            "transitions": rows(actions, states, states),
            "observations": rows(actions, states, symbols),
            "rewards": random.normal(size=(actions, states, states, symbols)),
            "start": rows(states),
            "discount": 0.8,
        }
        return POMDP(**tables | changes)

    return make


@pytest.fixture(scope="session")
def runtime():
    """`with runtime(step)` makes objects on Brian2's NumPy runtime device, and then puts its settings back."""
    import brian2

    @contextmanager
    def use(step):
        before = brian2.defaultclock.dt_
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(brian2.prefs, "codegen.target", "numpy")
            brian2.defaultclock.dt = step * brian2.second
            try:
                yield
            finally:
                brian2.defaultclock.dt = before * brian2.second

    return use
