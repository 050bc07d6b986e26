"""The headers, sources and libraries that a build read, and whether they are still the same."""

import json
import os
import re
import secrets
from collections import defaultdict
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from circuits.builds.compiler import Options, flag_values, header_folders
from circuits.builds.toolchain import HEADER_VARIABLES

SYSTEM_HEADERS = ("/usr/include/", "/usr/lib/")
SHARED_LIBRARY = re.compile(r"\.(so(\.\d+)*|dylib|tbd)$")
LIBRARY = re.compile(rf"\.a$|{SHARED_LIBRARY.pattern}")


def record_inputs(source: Path, names: list[str] | None, options: Options) -> str:
    """List beside ``source`` what its build read. Returns their `inputs_state`, if it can be trusted."""
    source.with_name("inputs.json").write_text(json.dumps(names))
    state = inputs_state(source.parent, options)
    # The source was written just before the compiler started. Of a later edit, it may have seen either side.
    started = source.stat().st_ctime_ns
    with suppress(OSError):
        if state and all((options.folder / name).stat().st_ctime_ns <= started for name in names or ()):
            return state
    return secrets.token_hex(12)


def inputs_state(entry: Path, options: Options) -> str | None:
    """A hash of what the files listed in ``entry`` hold now, and of any that could be found in their place.

    Relative names start at the present folder of ``options``, so equal projects in two places share a build.
    """
    try:
        names = json.loads((entry / "inputs.json").read_bytes())
        contents = [_content(options.folder / name) for name in names]
    except (OSError, ValueError, TypeError):
        return None
    libraries = [name for name in names if LIBRARY.search(name)]
    headers = [name for name in names if not LIBRARY.search(name)]
    rivals = [_rival_headers(headers, options), _rival_libraries(libraries, options)]
    return sha256(repr([names, contents, rivals]).encode()).hexdigest()[:24]


def _content(path: Path) -> str:
    if SHARED_LIBRARY.search(path.name):
        # It is read anew by each run, so only its version matters.
        return path.resolve(strict=True).name
    return sha256(path.read_bytes()).hexdigest()


def _rival_headers(headers: list[str], options: Options) -> list[str]:
    folders = header_folders(options.compile_words) + _path_variables(*HEADER_VARIABLES)
    folders.append("/usr/local/include")
    # An #include in quotes looks beside its own file first.
    folders += [each.rpartition("/")[0] for each in headers if not each.startswith(SYSTEM_HEADERS)]
    # The compiler does not say how a header was spelled, so any ending of its path may have been.
    paths = [each.split("/") for each in headers]
    endings = {"/".join(parts[at:]) for parts in paths for at in range(len(parts))}
    return _present(endings, folders, options)


def _rival_libraries(libraries: list[str], options: Options) -> list[str]:
    stems = {LIBRARY.sub("", Path(each).name) for each in libraries}
    folders = flag_values([*options.compile_words, *options.link], ("-L",)) + _path_variables("LIBRARY_PATH")
    folders.append("/usr/local/lib")
    return _present({stem + kind for stem in stems for kind in (".a", ".so", ".dylib")}, folders, options)


def _path_variables(*names: str) -> list[str]:
    return [each for name in names if name in os.environ for each in os.environ[name].split(os.pathsep)]


def _present(names: set[str], folders: list[str], options: Options) -> list[str]:
    """The files of these names in these folders."""
    by_start = defaultdict(list)
    for name in names:
        by_start[name.partition("/")[0]].append(name)
    found = []
    for folder in set(folders):
        place = options.folder / folder
        with suppress(OSError), os.scandir(place) as listed:
            likely = [name for each in listed for name in by_start.get(each.name, ())]
            found += [f"{folder}/{name}" for name in likely if (place / name).is_file()]
    return sorted(found)
