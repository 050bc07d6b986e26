"""The device that ``set_device("beliefloop")`` selects."""

import os
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from brian2 import NetworkOperation, get_logger, prefs
from brian2.codegen import cpp_prefs
from brian2.devices.cpp_standalone.device import CPPWriter

from circuits.builds.cache import cached_binary
from circuits.builds.compiler import CompileError
from circuits.spool import mapped
from circuits.standalone.device import RecordingDevice
from circuits.standalone.preferences import build_options
from circuits.standalone.script import LAST_FILE, VALUES_FILE, assemble, write_values
from populations.muting import muted

SOURCE_FILE = "beliefloop.cpp"
SMALLEST_MAPPED = 2**24  # bytes

logger = get_logger("brian2.devices.beliefloop")


class ScriptDevice(RecordingDevice):
    """Brian2's ``cpp_standalone`` with another build. ``stock_reason`` says why a build was left to Brian2."""

    def __init__(self) -> None:
        super().__init__()
        self.stock_reason: str | None = None

    def activate(self, build_on_run: bool = True, **options: Any) -> None:
        super().activate(build_on_run=build_on_run, **options)
        if os.name == "posix":
            # C++17 includes C99, and Brian2 would call a compiler to find out.
            cpp_prefs._compiler_supports_c99 = True

    def build(
        self,
        directory: Any = "output",
        results_directory: Any = "results",
        compile: bool = True,
        run: bool = True,
        debug: bool = False,
        clean: bool = False,
        with_output: bool = True,
        additional_source_files: Any = None,
        run_args: Any = None,
        direct_call: bool = True,
        **unknown: Any,
    ) -> None:
        """As `CPPStandaloneDevice.build`."""
        objects = [each for network in self.networks for each in network.sorted_objects]
        for each in objects:
            if isinstance(each, NetworkOperation):
                logger.warn(f"{each.name} is a NetworkOperation, which a standalone simulation never calls.")
        misused = (
            unknown
            or self.has_been_run
            or (self.build_on_run and direct_call)
            or Path(results_directory).is_absolute()
            or any(count > 1 for count in Counter(each.name for each in objects).values())
        )
        directory = tempfile.mkdtemp(prefix="brian_standalone_") if directory is None else directory
        self.stock_reason = "Brian2 will refuse it" if misused else _asks_for_stock(compile, debug)
        failure = None
        if not self.stock_reason:
            try:
                self._build(Path(directory), results_directory, additional_source_files or ())
            except (CompileError, NotImplementedError) as error:
                failure, self.stock_reason = error, f"the code does not compile as one file. {error}"
        if self.stock_reason:
            if not misused:
                logger.info(f"Building as cpp_standalone does, because {self.stock_reason}", "stock_build")
            stock = (directory, results_directory, compile, False, debug, clean, with_output)
            try:
                super().build(*stock, additional_source_files, run_args, direct_call, **unknown)
            except RuntimeError as error:
                raise failure or error from None
        if compile and run:
            self.run(directory, results_directory, with_output, run_args)

    def _build(self, folder: Path, results_directory: Any, sources: Any) -> None:
        options = build_options(self, sources, folder)
        source = assemble(self)
        binary, self.timers["compile"]["make"] = cached_binary(source.text, options, source.key)
        self.project_dir = str(folder)
        self.results_dir = f"{(folder / results_directory).absolute()}{os.sep}"
        self.writer = CPPWriter(self.project_dir)
        self.writer.write(SOURCE_FILE, source.text)
        self.writer.header_files.add(VALUES_FILE)  # for `delete`
        for each in (folder / VALUES_FILE).parent, Path(self.results_dir):
            each.mkdir(parents=True, exist_ok=True)
        # The binary comes last, so that it never meets the values of another model.
        program = folder / "main"
        for each in program, folder / VALUES_FILE:
            each.unlink(missing_ok=True)
        with (folder / VALUES_FILE).open("wb") as file:
            write_values(file, source, self)
        shutil.copy(binary, program)
        # Else `make` would take it for up to date, if stock standalone builds here again.
        os.utime(program, (1, 1))

    def run(
        self,
        directory: Any = None,
        results_directory: Any = None,
        with_output: bool = True,
        run_args: Any = None,
    ) -> None:
        results = (
            Path(directory or self.project_dir, results_directory) if results_directory else self.results_dir
        )
        Path(results, LAST_FILE).unlink(missing_ok=True)
        super().run(directory, results_directory, with_output, run_args)
        if self._last_run_completed_fraction < 1 - 1e-5:
            share = self._last_run_completed_fraction
            logger.warn(f"The last run stopped after {share:.1%} of its duration, and the results end there.")

    def get_value(self, var: Any, access_data: bool = True) -> Any:
        if not self.has_been_run or self.array_cache.get(var) is not None:
            return super().get_value(var, access_data)
        if not Path(self.results_dir, LAST_FILE).exists():
            raise FileNotFoundError(
                f"{self.results_dir} holds no whole results: the last run did not end, or they were deleted."
            )
        path = Path(self.results_dir, self.get_array_filename(var))
        # Brian2's own program would overwrite a mapped file; ours replaces it.
        if self.stock_reason or path.stat().st_size < SMALLEST_MAPPED:
            return super().get_value(var, access_data)
        with path.open("rb") as file:
            values = mapped(file, var.dtype)
        values = values.reshape(-1, var.size[1]) if isinstance(var.size, tuple) else values
        var.size = values.shape if values.ndim > 1 else values.size
        return values

    def delete(self, *which: Any, **named: Any) -> None:
        with muted("brian2.devices.cpp_standalone.device", "No such file"):
            super().delete(*which, **named)

    @contextmanager
    def run_function(self, name: str, include_in_parent: bool = True) -> Iterator[None]:
        """As Brian2's, which writes to the queue of its own device."""
        self.main_queue.append(("start_run_func", (name, include_in_parent)))
        try:
            yield
        finally:
            self.main_queue.append(("end_run_func", (name, include_in_parent)))


def _asks_for_stock(compile: bool, debug: bool) -> str | None:
    reasons = {
        "compile=False asks for a project with a makefile.": not compile,
        "debug=True asks for Brian2's messages.": debug,
        "this is not Linux or macOS on a little-endian processor.": os.name != "posix"
        or sys.byteorder != "little",
        "make_cmd_unix names another build command.": prefs["devices.cpp_standalone.make_cmd_unix"] != "make",
    }
    return next((reason for reason, holds in reasons.items() if holds), None)
