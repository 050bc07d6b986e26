"""Replaying an animal's trials through a circuit, for its belief, value and errors on each."""
