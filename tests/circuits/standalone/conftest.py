from contextlib import contextmanager

import brian2
import pytest
from brian2.devices.device import all_devices, reset_device

import beliefloop.device  # noqa: F401


@pytest.fixture
def on(tmp_path, monkeypatch):
    """`with on(name) as build`: a fresh device, and the call that ends a script's runs on it."""
    monkeypatch.setitem(brian2.prefs, "codegen.target", "numpy")
    monkeypatch.setitem(brian2.prefs, "devices.cpp_standalone.extra_make_args_unix", ["-j2"])

    @contextmanager
    def use(name="beliefloop", stock_build=False):
        step, device = brian2.defaultclock.dt_, type(all_devices[name])()
        brian2.set_device(device, build_on_run=False)
        brian2.defaultclock.dt = 0.1 * brian2.ms

        def build(**options):
            if name != "runtime":
                device.build(**{"directory": str(tmp_path / name), "with_output": False, **options})
                assert bool(getattr(device, "stock_reason", None)) == stock_build, device.stock_reason
            return device

        try:
            yield build
        finally:
            brian2.defaultclock.variables["dt"].set_value(step)
            reset_device()

    return use
