"""The sweep folder. What is finished is read from its run folders, so a kill cannot leave it in doubt."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from circuits.workers import Failure
from populations.errors import InputError
from protocols.runs.files import write_json
from protocols.runs.settings import dotted
from protocols.runs.staging import check_destination, staged_file, staged_folder
from protocols.sweeps.plan import Plan, Point

FORMAT = 1
RUN_FILES = ("run.json", "metrics.json", "trials.csv", "traces.h5", "report.html")


class SweepFolder:
    """Any number of processes may work in one folder at once, as those of a job array do."""

    def __init__(self, path: str | Path, plan: Plan) -> None:
        self.path, self.plan = Path(path).expanduser().resolve(), plan
        self._metrics: dict[int, dict[str, Any]] = {}

    def check(self, force: bool = False) -> None:
        """Refuse a folder that holds anything but this sweep, unless it may be replaced."""
        with self._writing():
            # Looked at first, since another process may start this sweep at any moment.
            used = self.path.is_dir() and any(
                not (each.name == ".lock" or each.name.startswith(".partial-"))
                for each in self.path.iterdir()
            )
            if used and not force and (self.path / "sweep.json").exists():
                self._compare()
            elif used or self.path.is_file():
                check_destination(self.path, force)

    def claim(self, force: bool = False) -> None:
        """Start the sweep, or join it. With ``force``, whatever was there is deleted."""
        self.check(force)
        description = {"format_version": FORMAT, **self.plan.identity}
        if force and self.path.is_dir() and any(self.path.glob("*.json")):
            with staged_folder(self.path, force) as staged:
                write_json(description, staged / "sweep.json")
        with self._writing():
            self.path.mkdir(parents=True, exist_ok=True)
        with self.locked():
            if not (self.path / "sweep.json").exists():
                with staged_file(self.path / "sweep.json") as staged:
                    write_json(description, staged)
            self._compare()

    @contextmanager
    def locked(self) -> Iterator[None]:
        with self._writing(), FileLock(self.path / ".lock"):
            yield

    def metrics(self, point: Point) -> dict[str, Any] | None:
        """A finished point's metrics. None if its folder is missing, is damaged or holds another run."""
        folder = self.path / point.name
        if point.index not in self._metrics:
            with suppress(OSError, ValueError, KeyError, TypeError):
                run = json.loads((folder / "run.json").read_bytes())
                job, whole = point.job, all((folder / name).stat().st_size for name in RUN_FILES)
                if whole and (run["level"], run["seed"], run["parameters"]) == (
                    job.level,
                    job.seed,
                    job.parameters,
                ):
                    self._metrics[point.index] = dict(json.loads((folder / "metrics.json").read_bytes()))
        return self._metrics.get(point.index)

    def error(self, point: Point) -> str | None:
        """Why the last try of a point failed."""
        try:
            return self._note(point).read_text(encoding="utf-8", errors="replace").partition("\n")[0]
        except OSError:
            return None

    def reset(self, point: Point) -> None:
        """Make way for a new try."""
        self._metrics.pop(point.index, None)
        with self._writing():
            self._note(point).unlink(missing_ok=True)
            with suppress(FileNotFoundError):
                shutil.rmtree(self.path / point.name)

    def record(self, point: Point, failure: Failure | None) -> str | None:
        """Note how a point ended, and return its error if it has one."""
        # Another process may have finished the same point first.
        if self.metrics(point) is not None:
            return None
        failure = failure or Failure("Its run folder cannot be read.")
        message = " ".join(failure.message.split())
        with staged_file(self._note(point), force=True) as staged:
            staged.write_text(f"{message}\n\n{failure.details}", encoding="utf-8", errors="replace")
        return message

    def tidy(self, points: list[Point]) -> None:
        """Delete what the killed writers of these points left."""
        for point in points:
            if not any(self.path.glob(".partial-*")):
                break
            with suppress(InputError):
                check_destination(self.path / point.name)

    def _note(self, point: Point) -> Path:
        return self.path / f"{point.name}.error.txt"

    def _compare(self) -> None:
        advice = "Choose another folder, or add --force to delete it and start again."
        try:
            stored = json.loads((self.path / "sweep.json").read_bytes())
            newer = stored.pop("format_version") > FORMAT
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"The sweep.json in {self.path} is damaged. {advice}") from None
        if newer:
            raise InputError(f"The sweep in {self.path} is from a newer beliefloop: upgrade this one.")
        there, here = dotted(stored), dotted(self.plan.identity)
        for name in here | there:
            if there.get(name, ...) != here.get(name, ...):
                was, now = (
                    json.dumps(each[name])[:80] if name in each else "absent" for each in (there, here)
                )
                raise InputError(
                    f"{self.path} holds a different sweep: {name} is {was} there, and {now} here. {advice}"
                )

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"Cannot write the output folder {self.path}: {error.strerror}.") from None
