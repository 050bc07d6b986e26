"""Runs one benchmark network as a user's script would, and prints its loop's seconds and its statistics as JSON.

python benchmarks/networks/simulate.py cuba --device beliefloop
"""

import argparse
import json
import os
import sys
from importlib import import_module

# Simulated seconds. Each network's module has `simulate(scale, seconds)`, which runs it and returns the
# `Network`, to keep its objects alive, and a function that reads the statistics of the latest run.
SECONDS = {"cuba": 10.0, "cobahh": 0.5, "brunel": 0.25, "stdp": 50.0, "lif": 30.0}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", choices=SECONDS)
    parser.add_argument("--device", choices=("cpp_standalone", "beliefloop"), default="beliefloop")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale-parameter", type=float, default=1.0, help="see the network's file")
    parser.add_argument("--seconds", type=float, help="simulated time")
    parser.add_argument("--threads", type=int, default=0, help="OpenMP threads; 0 is Brian2's default, none")
    parser.add_argument("--directory", help="the project's folder; a temporary one by default")
    parser.add_argument("--repeat", action="store_true", help="run the binary again for each line of input")
    options = parser.parse_args()

    import brian2  # here, so that a script that only wants SECONDS needs no Brian2

    if options.device == "beliefloop":
        import beliefloop.device  # noqa: F401
    brian2.set_device(options.device, directory=options.directory, with_output=False)
    brian2.prefs.devices.cpp_standalone.openmp_threads = options.threads
    # Brian2's unbounded `make -j` starts hundreds of compilers at once for `lif`, which only slows it.
    brian2.prefs.devices.cpp_standalone.extra_make_args_unix = [f"-j{len(os.sched_getaffinity(0))}"]
    brian2.seed(options.seed)
    simulate = import_module(options.network).simulate
    _network, statistics = simulate(options.scale_parameter, options.seconds or SECONDS[options.network])
    device = brian2.get_device()
    while True:
        print(json.dumps({"loop_seconds": device._last_run_time, **statistics()}), flush=True)
        if not (options.repeat and sys.stdin.readline()):
            break
        device.run(with_output=False)


if __name__ == "__main__":
    main()
