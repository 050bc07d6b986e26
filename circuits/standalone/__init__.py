"""Compile a Brian2 network into one cached C++ program. The only code that touches Brian2's device."""

from circuits.standalone.builder import Standalone
from circuits.standalone.program import Program, Result

__all__ = ["Program", "Result", "Standalone"]
