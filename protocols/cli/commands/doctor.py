import platform
import sys
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec

import typer

from populations.errors import BeliefloopError, InputError
from protocols.cli.clash import REMEDY


def _versions() -> str:
    return ", ".join(
        [
            f"Python {platform.python_version()}",
            *(f"{n} {version(n)}" for n in ("beliefloop", "brian2", "numpy")),
        ]
    )


def _names() -> str:
    for name in ("circuits", "populations", "protocols"):
        try:
            other = version(name)
        except PackageNotFoundError:
            continue
        raise InputError(
            f"The unrelated package {name} {other} uses one of beliefloop's import names. {REMEDY} "
            f"Or run `pip uninstall {name}`, and install beliefloop again."
        )
    return "no other package uses beliefloop's import names"


def _compiler() -> str:
    from circuits.builds.compiler import find_compiler

    return " ".join(find_compiler())


def _cache() -> str:
    from circuits.builds.cache import usage

    return usage()


def _build() -> str:
    try:
        from circuits.standalone import Standalone
        from populations.mt import MT
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"Brian2 cannot be imported: {error}. Install beliefloop again, to get matching versions."
        ) from None
    with Standalone() as standalone:
        program = standalone.compile(MT(direction=0, coherence=0.5))
    return f"a small network ran {program.run(steps=100).steps} steps"


def _data() -> str:
    from protocols.recordings.datasets import data_file, data_folder, datasets, is_present

    present = [name for name in datasets() if is_present(name)]
    for name in present:
        for file in datasets()[name].files:
            data_file(name, file)
    return f"{', '.join(present) or 'none, so built-in summaries are used'} ({data_folder()})"


def _extras() -> str:
    extras = {"nwb": ("pynwb", "pynapple"), "cluster": ("distributed",)}
    return ", ".join(
        f"[{name}] {'installed' if all(map(find_spec, each)) else 'not installed'}"
        for name, each in extras.items()
    )


CHECKS: dict[str, Callable[[], str]] = {
    "versions": _versions,
    "names": _names,
    "compiler": _compiler,
    "build": _build,
    "cache": _cache,
    "data": _data,
    "extras": _extras,
}


def doctor() -> None:
    """Check the installation, compiler, cache and data."""
    failed = False
    for name, check in CHECKS.items():
        try:
            print(f"ok      {name:<9} {check()}")
        except BeliefloopError as error:
            print(f"PROBLEM {name:<9} {error}")
            failed = True
    sys.exit(2 if failed else 0)


def register(app: typer.Typer) -> None:
    app.command()(doctor)
