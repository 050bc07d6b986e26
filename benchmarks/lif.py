"""The integrate-and-fire random-dots network beside stock Brian2 standalone. Run it on an idle computer.

python benchmarks/lif.py
"""

import resource
import tempfile
from pathlib import Path
from statistics import median

import brian2
import numpy as np
from speed import show

from circuits.standalone import Standalone
from protocols import run
from protocols.papers.whole_loop.lif_loop import LiveDotsLoop, LiveDotsSettings

ROUNDS = 5
SECONDS = 60.0
SETTINGS = LiveDotsSettings()


def ours():
    with Standalone(SETTINGS.step) as standalone:
        loop = LiveDotsLoop(SETTINGS)
        monitor = brian2.SpikeMonitor(loop.circuit.lip.pools.neurons, record=False, name="counter")
        program = standalone.compile(*loop.parts, monitor)

    def simulate(seed: int) -> tuple[float, float]:
        result = program.run(seed, steps=round(SECONDS / SETTINGS.step))
        return result.seconds, result.recorded(monitor, "count").mean() / SECONDS

    return simulate


def stock(folder: Path):
    """The same Brian2 objects, on Brian2's own device at its defaults."""
    brian2.set_device("cpp_standalone", build_on_run=False)
    brian2.defaultclock.dt = SETTINGS.step * brian2.second
    loop = LiveDotsLoop(SETTINGS)
    monitor = brian2.SpikeMonitor(loop.circuit.lip.pools.neurons, record=False, name="counter")
    network = brian2.Network(*loop.parts, monitor)
    network.run(SECONDS * brian2.second, namespace={})
    device = brian2.get_device()
    brian2.prefs.devices.cpp_standalone.extra_make_args_unix = ["-j2"]
    device.build(directory=str(folder), run=False)

    def simulate(_: int) -> tuple[float, float]:
        device.run(with_output=False)
        return device._last_run_time, np.mean(monitor.count[:]) / SECONDS

    simulate.objects = network  # Brian2 holds only weak references to them
    return simulate


def main() -> None:
    whole = run("random-dots", level="lif", seed=1)
    # Linux counts both in kilobytes. The sum is an upper bound: the two peaks do not coincide.
    peak = sum(
        resource.getrusage(each).ru_maxrss for each in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    speed = whole.timing["simulated_seconds"] / whole.timing["run_seconds"]
    show(
        "A whole run: times as fast as real time", speed, "above 1", f"({whole.timing['run_seconds']:.0f} s)"
    )
    show("A whole run: peak memory (GB)", peak / 1e6, "under 2", "")
    with tempfile.TemporaryDirectory() as folder:
        ways = ours(), stock(Path(folder))
        rounds = np.array([[way(seed) for way in ways] for seed in range(ROUNDS)])
    ratios, rates = rounds[:, 1, 0] / rounds[:, 0, 0], rounds[:, :, 1].mean(axis=0)
    detail = (
        f"({ratios.min():.3g} to {ratios.max():.3g}; LIP fires {rates[0]:.1f} and {rates[1]:.1f} spikes/s)"
    )
    show("Times as fast as stock Brian2 standalone", median(ratios), "at least 2", detail)


if __name__ == "__main__":
    main()
