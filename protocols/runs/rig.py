"""The rig that a protocol runs on: it builds, runs, times and records, the same way for all."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from circuits.recorder import NucleusRecorder, Recorder, SpikeRecorder
from circuits.spool import converted
from circuits.standalone import Program, Result, Standalone
from populations.errors import InputError
from populations.nuclei.nucleus import Spiking
from populations.parameters import Level
from populations.part import Part
from populations.population import Population
from populations.port import Port
from protocols.runs.memory import require_disk, require_memory
from protocols.runs.progress import progress_bar
from protocols.runs.traces import Traces
from protocols.tasks.perturber import Perturber
from protocols.tasks.trial_task import TrialTask

__all__ = ["Experiment", "Rig"]

COPIES = 3  # of a trial log or a probe: on disk, and in memory if a protocol's analysis takes it whole
BYTES_PER_EXPLICIT_NEURON = 300
BYTES_PER_SPIKE = 48  # on disk: as recorded, as stored, by neuron and by trial
TYPICAL_RATE = 30.0  # spikes/s, to estimate the size of a raster
MOST_SPIKES = 2_000_000_000  # Brian2 counts a monitor's events in 32 bits


@dataclass(frozen=True)
class Experiment:
    """A compiled task and circuit, with their electrodes."""

    program: Program
    task: TrialTask
    probes: Recorder | None
    rasters: list[SpikeRecorder | NucleusRecorder]
    weights: dict[str, Port]
    courses: Recorder | None = None


class Rig:
    """A protocol makes its parts inside `building`, passes them to `compile`, and calls `run`.

    ``traces`` becomes the run's traces; ``random`` is for anything that Python must draw. When
    ``inspecting``, only the equations are wanted, so a protocol may skip slow work before `compile`.
    """

    inspecting = False

    def __init__(
        self,
        level: Level = "rate",
        seed: int = 0,
        *,
        start_weights: Mapping[str, np.ndarray] | None = None,
        show_progress: bool = False,
    ) -> None:
        self.level, self.seed, self.show_progress = level, seed, show_progress
        self.start_weights = start_weights
        self.random = np.random.default_rng(seed)
        self.traces = Traces()
        self.timing = {"steps": 0, "run_seconds": 0.0, "compile_seconds": 0.0}
        self._standalone: Standalone | None = None

    @contextmanager
    def building(self, step: float) -> Iterator[None]:
        """``step`` is the duration of a tick, in seconds."""
        with Standalone(step) as self._standalone:
            yield

    def compile(
        self,
        task: TrialTask,
        *parts: Part,
        probes: Mapping[str, Port] | None = None,
        courses: Mapping[str, Port] | None = None,
    ) -> Experiment:
        """Add electrodes, perturbations and stored weights, then build.

        Each of ``probes`` becomes a trace ``probe/<label>``; a label may end in a unit, as ``"rate [spikes/s]"``.
        Each of ``courses`` becomes ``course/<label>``, which goes on through the periods in which the circuit waits.
        """
        if self._standalone is None:
            raise InputError("Make the parts and call compile inside 'with rig.building(step)'.")
        everything = [each for part in (task, *parts) for each in part.parts()]
        populations = [each for each in everything if isinstance(each, Population)]
        recorder = None
        if probes:
            clocks = {"trial": task.port("trial"), "tick": task.pacing.tick, "time [s]": task.port("now")}
            recorder = Recorder({**clocks, **probes}, gate=task.pacing.traced, name="probes")
        follower = Recorder(courses, gate=task.pacing.watched, name="courses") if courses else None
        recorders = [each for each in (recorder, follower) if each]
        nuclei = [each for each in everything if isinstance(each, Spiking)]
        _check_size(task, recorders, populations, nuclei, self._standalone.step)
        gate = task.port("rastering")
        rasters: list[SpikeRecorder | NucleusRecorder] = [
            *(SpikeRecorder(each, gate=gate) for each in populations if each.explicit),
            *(NucleusRecorder(each, gate=gate, most=MOST_SPIKES) for each in nuclei if each.sampled.size),
        ]
        perturbers = [Perturber(task, [*populations, *nuclei])] if task.schedule.perturbations else []
        weights = {f"{part.name}/{name}": port for part in everything for name, port in part.weights.items()}
        self._restore(weights)
        with self.progress("Building", None):
            program = self._standalone.compile(
                task,
                *parts,
                *perturbers,
                *rasters,
                *recorders,
                until=task.port("finished"),
                progress=task.port("trial"),
            )
        self.timing["compile_seconds"] += program.compile_seconds
        return Experiment(program, task, recorder, rasters, weights, follower)

    def run(
        self,
        experiment: Experiment,
        *,
        values: Mapping[Port, ArrayLike] | None = None,
        animal: int = 0,
        keep: str | None = "",
    ) -> Result:
        """Run all trials from the start. Each ``animal`` has its own random numbers.

        Probes, spikes and weights go in the traces: at the top, or in the folder ``keep``. With
        ``keep=None`` nothing is kept and no progress is shown, which suits a loop over many animals.
        """
        task = experiment.task
        seed = int(
            np.random.SeedSequence([self.seed, animal]).generate_state(1, np.uint64)[0] >> np.uint64(1)
        )
        shown = self.show_progress and keep is not None
        with progress_bar(f"Running {task.trials:,} trials", task.trials, shown) as advance:
            result = experiment.program.run(
                seed, steps=task.trials * task.longest, values=values, on_progress=advance
            )
        self.timing["steps"] += result.steps
        self.timing["run_seconds"] += result.seconds
        if keep == "":
            self.timing["step_seconds"] = float(result[Port(task.clock, "dt")][0])
        if self.level == "lif":
            simulated = result.steps * float(result[Port(task.clock, "dt")][0])
            self.timing["simulated_seconds"] = round(self.timing.get("simulated_seconds", 0) + simulated, 9)
        if keep is not None:
            self._keep(experiment, result, f"{keep}/" if keep else "", np.random.default_rng(seed))
        return result

    def progress(self, label: str, total: float | None) -> AbstractContextManager[Callable[[float], None]]:
        """A progress bar for other long work. It yields a function to call with the amount done."""
        return progress_bar(label, total, self.show_progress)

    def _keep(self, experiment: Experiment, result: Result, folder: str, random: np.random.Generator) -> None:
        for label, values in (experiment.probes.read(result) if experiment.probes else {}).items():
            name, _, unit = label.partition(" [")
            if name in ("trial", "tick"):
                values = converted(values, lambda each: each.astype(int))
            self.traces.add(f"{folder}probe/{name}", values, unit.rstrip("]"))
        for label, values in (experiment.courses.read(result) if experiment.courses else {}).items():
            name, _, unit = label.partition(" [")
            self.traces.add(f"{folder}course/{name}", values, unit.rstrip("]"))
        skipped = experiment.task.skipped_seconds(result) if experiment.rasters else 0.0
        for raster in experiment.rasters:
            for name, values in raster.read(result, random, skipped).items():
                self.traces.add(
                    f"{folder}spikes/{raster.population.name}/{name}", values, "s" * (name == "time")
                )
            self.traces.add(
                f"{folder}spikes/{raster.population.name}/channel_of_neuron", raster.channel_of_neuron
            )
        if experiment.rasters:
            self.traces.add(f"{folder}raster_trials", experiment.task.rastered_trials(result))
            self.traces.add(f"{folder}raster_window", experiment.task.raster_window(result), "s")
        for name, port in experiment.weights.items():
            self.traces.add(f"{folder}weights/{name}", result[port])

    def _restore(self, weights: Mapping[str, Port]) -> None:
        if self.start_weights is None:
            return
        if not weights:
            raise InputError("This circuit learns no weights, so it cannot start from a stored run.")
        for name, port in weights.items():
            stored, shape = self.start_weights.get(name), port.shape or (port.size,)
            if stored is None or stored.shape != shape:
                has = "none" if stored is None else f"shape {stored.shape}"
                raise InputError(
                    f"This circuit needs weights {name} of shape {shape}, and the run to start from has {has}. "
                    "Use the same protocol and sizes as that run."
                )
            port.set(stored)


def _check_size(
    task: TrialTask,
    recorders: list[Recorder],
    populations: list[Population],
    nuclei: list[Spiking],
    step: float,
) -> None:
    record, tests = task.schedule.record, task.schedule.test_trials
    probed = min(record.probe_trials, tests) + min(record.early_probes, task.schedule.train_trials)
    rows = min(probed * task.longest, record.probe_steps + task.longest)
    tables: dict[str, float] = {
        "train_trials or test_trials": COPIES * task.trials * task.log.row_bytes,
        "record.probe_trials or record.probe_steps": COPIES
        * rows
        * sum(each.row_bytes for each in recorders),
    }
    neurons = sum(each.explicit * each.channels for each in populations)
    require_memory(tables | {"the explicit neurons": neurons * BYTES_PER_EXPLICIT_NEURON})

    rate = neurons * TYPICAL_RATE + sum(
        each.sampled.size * max(each.rest, TYPICAL_RATE / 2) for each in nuclei
    )
    spikes = (
        rate * step * min(min(record.raster_trials, tests) * task.typical, record.raster_steps + task.longest)
    )
    blamed = "record.raster_trials or " + ("a population's 'recorded'" if nuclei else "the explicit neurons")
    if spikes > MOST_SPIKES:
        raise InputError(
            f"This would record about {spikes:,.0f} spikes, and the limit is {MOST_SPIKES:,}. Lower {blamed}."
        )
    require_disk(tables | {blamed: spikes * BYTES_PER_SPIKE})
