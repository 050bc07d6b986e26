"""Importing this module lets a Brian2 script call ``set_device("beliefloop")``."""

from circuits.standalone.registration import register as _register

__all__: list[str] = []

_register()
