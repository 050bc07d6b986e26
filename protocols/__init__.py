"""Experiments, and one Python call for each command. Names load on first use, to keep start-up quick."""

from importlib import import_module
from typing import Any

_HOMES = {
    "Run": "protocols.runs.record",
    "compare": "protocols.comparison.compare",
    "export": "protocols.runs.nwb_export",
    "fetch": "protocols.recordings.datasets",
    "fit": "protocols.fitting.fit",
    "list_protocols": "protocols.runs.catalogue",
    "load_run": "protocols.runs.folder",
    "replay": "protocols.regressors.replay",
    "run": "protocols.runs.runner",
    "show": "protocols.runs.description",
    "summarize": "protocols.comparison.summarize",
    "sweep": "protocols.sweeps.sweep",
}

__all__ = [
    "Run",
    "compare",
    "export",
    "fetch",
    "fit",
    "list_protocols",
    "load_run",
    "replay",
    "run",
    "show",
    "summarize",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'protocols' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
