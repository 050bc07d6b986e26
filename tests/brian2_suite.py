"""Brian2's own tests of standalone devices, on ours: `make test-brian2`. Further arguments go to pytest.

Brian2 would turn the compiler's optimisation off, and our vector code with it, so it is kept on. A test whose
build was left to stock standalone proves nothing about ours, so those are listed at the end. One test of the exact
integrator spends minutes in SymPy, on any device.
"""

import sys
import tempfile

import brian2
import pytest
from brian2.devices.device import all_devices

import beliefloop.device  # noqa: F401

left_to_stock = {}


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    try:
        return (yield)
    finally:
        if reason := all_devices["beliefloop"].stock_reason:
            left_to_stock[item.nodeid] = reason


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"Left to stock standalone: {len(left_to_stock)}")
    while left_to_stock:
        terminalreporter.write_line("  {}: {}".format(*left_to_stock.popitem()))


def main():
    brian2.prefs.codegen.cpp.extra_compile_args = list(brian2.prefs.codegen.cpp.extra_compile_args_gcc)
    with tempfile.TemporaryDirectory() as tempfile.tempdir:
        return brian2.test(
            [],
            long_tests=True,
            test_codegen_independent=False,
            test_standalone="beliefloop",
            test_in_parallel=[],
            reset_preferences=False,
            test_GSL="--gsl" in sys.argv,
            additional_args=[
                "-p",
                "brian2_suite",
                "-rfEs",
                *(each for each in sys.argv[1:] if each != "--gsl"),
            ],
        )


if __name__ == "__main__":
    sys.modules["brian2_suite"] = sys.modules["__main__"]
    sys.exit(not main())
