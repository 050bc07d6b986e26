"""From a name, a path or what a run folder says, to a `Protocol`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TypeAlias

from populations.errors import InputError, unknown_name
from protocols.runs.catalogue import announced, built_in, list_protocols, package_of
from protocols.runs.protocol import Protocol
from protocols.runs.scripts import Script, is_path, loading, was_named

ProtocolSource: TypeAlias = str | Path | Protocol


class UnavailableProtocol(InputError):
    """A run's protocol is not here, or was not named by this user."""


def find_protocol(source: ProtocolSource | Script) -> Protocol:
    """Takes one of our names, a name that another package announces, or the path of a script."""
    source = read_if_script(source)
    if isinstance(source, Protocol):
        return source
    if isinstance(source, Script):
        return replace(_protocol_in(source.load(), f"The script {source.path}"), origin=source.origin)
    if not isinstance(source, str):
        raise InputError(f"A protocol is a name, the path of a script or a Protocol, not {source!r}.")
    if source.replace("_", "-") in built_in():
        return import_module(f"protocols.{source.replace('-', '_')}").PROTOCOL
    if found := _from_package(source):
        return found
    raise InputError(f"{unknown_name('protocol', source, list_protocols())} A script's path ends in .py.")


def read_if_script(source: ProtocolSource | Script) -> str | Protocol | Script:
    if isinstance(source, str | os.PathLike) and is_path(source):
        script = Script.read(source)
        script.remember()
        return script
    return source  # type: ignore[return-value]


def stored_protocol(name: str, origin: Mapping[str, str] | None) -> Protocol:
    """The protocol of a stored run. A folder may come from anyone, so it cannot make us run a new script."""
    remedy = "Name it with --protocol, or in Python with load_run(folder, protocol=...)."
    if origin and "script" in origin:
        path = origin["script"]
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for some names)
            raise UnavailableProtocol(f"The script of {name} is no longer at {path}. {remedy}")
        if not was_named(path):
            raise UnavailableProtocol(
                f"This run of {name} names the script {path}, which you have not run here, so it was not "
                f"loaded. {remedy}"
            )
        return matching(find_protocol(Script.read(path)), name)
    if origin and "entry_point" in origin:
        if found := _from_package(origin["entry_point"]):
            return matching(found, name)
        raise UnavailableProtocol(
            f"{name} is from the package {origin.get('package')}, which is not installed."
        )
    if name in built_in():
        return find_protocol(name)
    if found := _from_package(name):
        return found
    raise UnavailableProtocol(f"This run does not say where its protocol, {name}, is. {remedy}")


def matching(protocol: Protocol, name: str) -> Protocol:
    if protocol.name != name:
        where = f" in {protocol.origin['script']}" if protocol.origin and "script" in protocol.origin else ""
        raise InputError(f"This is a run of {name}, but the protocol{where} is {protocol.name}.")
    return protocol


def _from_package(name: str) -> Protocol | None:
    points = [each for each in announced() if each.name.replace("_", "-") == name.replace("_", "-")]
    if len({each.value for each in points}) > 1:
        packages = " and ".join(map(package_of, points))
        raise InputError(
            f"The packages {packages} each announce a protocol {name!r}. Give its script's path."
        )
    if not points:
        return None
    point, package = points[0], package_of(points[0])
    what = f"The protocol {point.name} of the package {package}"
    with loading(what):
        found = point.load()
    return replace(_protocol_in(found, what), origin={"entry_point": point.name, "package": package})


def _protocol_in(found: object, what: str) -> Protocol:
    if isinstance(found, ModuleType):
        named = {id(each): each for each in vars(found).values() if isinstance(each, Protocol)}
        if not hasattr(found, "PROTOCOL") and len(named) != 1:
            has = "several protocols" if named else "no protocol"
            raise InputError(f"{what} has {has}. It must set PROTOCOL = Protocol(...).")
        found = found.PROTOCOL if hasattr(found, "PROTOCOL") else next(iter(named.values()))
    if not isinstance(found, Protocol):
        raise InputError(f"{what} gives a {type(found).__name__} where a Protocol is needed.")
    return found
