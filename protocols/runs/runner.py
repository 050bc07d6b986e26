"""Running a protocol, from its name and settings to a `Run`."""

import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from circuits.spool import release_all
from populations.errors import InputError, unknown_name
from populations.parameters import Level, Parameters
from protocols.runs.files import plain
from protocols.runs.finding import ProtocolSource, find_protocol
from protocols.runs.folder import load_run, save_run
from protocols.runs.protocol import Protocol
from protocols.runs.record import Run, attach_protocol
from protocols.runs.rig import Rig
from protocols.runs.settings import dotted, leaves, read_config, resolve
from protocols.runs.staging import check_destination


def run(
    protocol: ProtocolSource,
    parameters: Mapping[str, Any] | None = None,
    *,
    level: Level = "rate",
    seed: int = 0,
    config: str | Path | None = None,
    quick: bool = False,
    start_from: str | Path | Run | None = None,
    out: str | Path | None = None,
    force: bool = False,
    progress: bool = False,
) -> Run:
    """Run a protocol, and store it with its report if ``out`` names a folder.

    ``protocol`` is a name from `list_protocols`, the path of a script, or a `Protocol`.
    ``parameters`` has dotted names, as in ``{"reward.error": -200}``. It overrides the TOML file
    ``config``, which overrides ``quick``. ``start_from`` is a run whose weights this one starts with.
    """
    given, protocol = protocol, find_protocol(protocol)
    settings = choose_settings(protocol, parameters, level=level, config=config, quick=quick)
    if not (isinstance(seed, Integral) and 0 <= seed < 2**63):
        raise InputError(f"The seed must be a whole number from 0 to 2**63 - 1, not {seed!r}.")
    if out is not None:
        check_destination(out, force)
    earlier = None if start_from is None else load_run(start_from)
    weights = None if earlier is None else earlier.traces.under("weights")
    if earlier and not weights:
        raise InputError(f"That run of {earlier.protocol} holds no weights to start from.")
    rig = Rig(level, int(seed), start_weights=weights, show_progress=progress)
    outcome = protocol.at(level).simulate(settings, rig)
    if not isinstance(getattr(outcome, "trials", None), pd.DataFrame):
        raise InputError(
            f"The simulate of {protocol.name} must return Outcome(trials, metrics), with a data frame."
        )
    release_all()
    finished = Run(
        protocol=protocol.name,
        level=level,
        seed=int(seed),
        parameters=plain(settings.model_dump()),
        trials=outcome.trials,
        metrics=plain(outcome.metrics),
        traces=rig.traces,
        timing=rig.timing,
        versions={"python": platform.python_version()}
        | {name: version(name) for name in ("beliefloop", "brian2", "numpy")},
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        started_from=earlier and str(earlier.folder or earlier),
        origin=dict(protocol.origin) if protocol.origin else None,
    )
    # One of ours is found again by its name.
    if protocol is given or protocol.origin:
        attach_protocol(finished, protocol)
    if out is not None:
        with rig.progress("Writing the report", None):
            save_run(finished, protocol.at(level).report(finished, settings), out, force)
    return finished


def choose_settings(
    protocol: Protocol,
    parameters: Mapping[str, Any] | None = None,
    *,
    level: Level = "rate",
    config: str | Path | None = None,
    quick: bool = False,
) -> Parameters:
    if level not in protocol.levels:
        raise unknown_name(f"level of {protocol.name}", level, protocol.levels)
    given = dotted({} if config is None else read_config(config)) | dotted(parameters or {})
    if level == "lif" and protocol.lif:
        others, own = (
            {name for name, *_ in leaves(resolve(each.settings))} for each in (protocol, protocol.lif)
        )
        if missing := [name for name in given if name in others - own]:
            raise InputError(
                f"Unknown parameter {missing[0]!r} at the lif level: only the other levels of {protocol.name} have it."
            )
    protocol = protocol.at(level)
    return resolve(
        protocol.settings,
        protocol.spiking if level == "spiking" else {},
        protocol.quick if quick else {},
        given,
    )
