"""Make the device known to Brian2, and adapt two places that have no hook. Other devices see no change."""

from typing import Any

from brian2 import Quantity, StateMonitor
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice
from brian2.devices.device import all_devices, get_device
from brian2.stateupdaters.GSL import GSLContainer

from circuits.standalone.script_device import ScriptDevice

_stock_gsl_class = GSLContainer.get_codeobj_class
_stock_attribute = StateMonitor.__getattr__


def register() -> None:
    all_devices["beliefloop"] = ScriptDevice()
    GSLContainer.get_codeobj_class = _gsl_class
    StateMonitor.__getattr__ = _attribute


def _gsl_class(container: Any) -> Any:
    """Brian2 offers GSL's integrators to its own device's class only, and not to subclasses."""
    device = get_device()
    if type(device) is not ScriptDevice:
        return _stock_gsl_class(container)
    device.__class__ = CPPStandaloneDevice
    try:
        return _stock_gsl_class(container)
    finally:
        device.__class__ = ScriptDevice


def _attribute(monitor: Any, name: str) -> Any:
    """Brian2 copies a recording to protect it. Each one that our device reads is already the caller's own."""
    if name in vars(monitor).get("record_variables", ()) and "_group_attribute_access_active" in vars(
        monitor
    ):
        variable = monitor.variables[name]
        if isinstance(variable.device, ScriptDevice) and variable.device.array_cache.get(variable) is None:
            return Quantity(variable.get_value().T, dim=variable.dim)
    return _stock_attribute(monitor, name)
