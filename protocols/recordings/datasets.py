"""The public data sets: where their files are, whether they are sound, and fetching them on request."""

import os
import tomllib
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib import import_module
from importlib.resources import files
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import TYPE_CHECKING
from urllib.parse import quote

from platformdirs import user_data_path

from populations.errors import InputError, unknown_name
from protocols.recordings.spike_options import SpikeOptions
from protocols.recordings.table_options import TableOptions

if TYPE_CHECKING:
    from protocols.recordings.tables import Source

GITHUB = "https://raw.githubusercontent.com"
TIMEOUT = 60  # seconds


@dataclass(frozen=True)
class PinnedFile:
    address: str  # OWNER/REPOSITORY/COMMIT/PATH
    size: int
    sha256: str

    def matches(self, path: Path) -> bool:
        return path.stat().st_size == self.size and sha256(path.read_bytes()).hexdigest() == self.sha256


@dataclass(frozen=True)
class Dataset:
    contents: str
    credit: str
    files: dict[str, PinnedFile]
    task: str = ""
    reader: str = ""
    table: str = ""

    def module(self) -> ModuleType:
        """Has ``SUMMARY``, and ``read_trials`` or ``read_neurons`` or both."""
        return import_module(f"protocols.recordings.{self.reader}")

    @property
    def size(self) -> int:
        return sum(file.size for file in self.files.values())


@cache
def datasets() -> dict[str, Dataset]:
    found = {}
    for name, entry in tomllib.loads(
        (files("protocols.recordings") / "pins.toml").read_text("utf-8")
    ).items():
        pinned = {}
        for origin in entry["origins"]:
            folder = PurePosixPath(origin["repository"], origin["commit"], origin["folder"])
            for file in origin["files"]:
                address = str(folder / file.get("remote", file["name"]))
                pinned[file["name"]] = PinnedFile(address, file["size"], file["sha256"])
        found[name] = Dataset(
            entry["contents"],
            entry["credit"],
            pinned,
            *(entry.get(key, "") for key in ("task", "reader", "table")),
        )
    return found


def find_dataset(name: str) -> Dataset:
    if name not in datasets():
        raise unknown_name("data set", name, datasets())
    return datasets()[name]


def dots_datasets() -> list[str]:
    return [name for name, dataset in datasets().items() if dataset.task == "dots"]


def dots_source(source: "Source") -> tuple["Source", list[str]]:
    """The trials and the credit of the data set that ``source`` names, or else ``source`` itself."""
    if (name := named_dataset(source)) is not None and name not in dots_datasets():
        raise InputError(
            f"{name} cannot be read by name as dots trials. These can: {', '.join(dots_datasets())}."
        )
    return table_source(source)


def table_datasets() -> list[str]:
    return [name for name, dataset in datasets().items() if dataset.task in ("dots", "contrast", "bandit")]


def table_source(source: "Source") -> tuple["Source", list[str]]:
    """As `dots_source`, for the choices of any task."""
    if (name := named_dataset(source)) is None:
        return source, []
    if name not in table_datasets():
        raise InputError(
            f"{name} cannot be read by name as choices. These can: {', '.join(table_datasets())}."
        )
    dataset = find_dataset(name)
    trials = data_file(name, dataset.table) if dataset.table else dataset.module().read_trials()
    return trials, [f"Data: {dataset.credit}."]


def refuse_options(name: str, options: TableOptions | None, spikes: SpikeOptions | None) -> None:
    if (options and options != TableOptions()) or (spikes and spikes.given):
        raise InputError(
            f"{name} is a data set, which is read in one way. The options for reading are for your own files."
        )


def named_dataset(source: object) -> str | None:
    """The data set that ``source`` names. A file of that name comes first."""
    named = isinstance(source, str | Path) and str(source) in datasets() and not Path(source).is_file()
    return str(source) if named else None


def data_folder() -> Path:
    return Path(os.environ.get("BELIEFLOOP_DATA") or user_data_path("beliefloop")).expanduser()


def is_present(name: str) -> bool:
    """Whether any of the data set's files is here. If none is, a built-in summary may stand in."""
    return any((data_folder() / name / file).exists() for file in find_dataset(name).files)


def data_file(name: str, file: str) -> Path:
    """The path of one file of a data set, once its hash has been checked."""
    path = data_folder() / name / file
    remedy = f"Run `beliefloop data fetch {name}`, or set BELIEFLOOP_DATA to the folder that holds {name}/."
    try:
        if not find_dataset(name).files[file].matches(path):
            raise InputError(f"The data file {path} is damaged: it differs from the published file. {remedy}")
    except FileNotFoundError:
        raise InputError(f"The data file {path} is missing. {remedy}") from None
    except OSError as error:
        raise InputError(f"Cannot read the data file {path}: {error.strerror}.") from None
    return path


def fetch(
    name: str, folder: str | Path | None = None, *, mirror: str | None = None, progress: bool = False
) -> Path:
    """Download what is missing or damaged of a data set, and return its folder.

    A file appears only once its hash is right. ``mirror`` is a server laid out as GitHub's raw files are.
    """
    import pooch

    from protocols.runs.progress import progress_bar

    dataset = find_dataset(name)
    target = (data_folder() if folder is None else Path(folder).expanduser()) / name
    pooch.get_logger().setLevel("WARNING")
    with progress_bar(f"Fetching {name}", len(dataset.files), progress) as advance:
        for done, (file, pin) in enumerate(dataset.files.items(), 1):
            address = f"{(mirror or GITHUB).rstrip('/')}/{quote(pin.address)}"
            try:
                pooch.retrieve(
                    address,
                    f"sha256:{pin.sha256}",
                    file,
                    target,
                    downloader=pooch.HTTPDownloader(timeout=TIMEOUT),
                )
            except OSError as error:
                raise InputError(f"Could not fetch {address} into {target}: {error}") from None
            except ValueError:
                raise InputError(
                    f"{address} is not the pinned file: its hash differs. It was not kept."
                ) from None
            advance(done)
    return target
