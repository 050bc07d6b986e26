"""The time and memory of a whole integrate-and-fire random-dots run. Run it on an idle computer.

python benchmarks/lif.py

`any_model.py` sets the same network beside stock Brian2 standalone.
"""

import resource

from speed import show

from protocols import run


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


if __name__ == "__main__":
    main()
