"""Exact solutions in NumPy: the yardsticks that the circuits are measured against."""
