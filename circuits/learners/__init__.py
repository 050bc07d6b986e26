"""Circuits that follow an animal through its own trials. Each has a likelihood in `protocols.fitting.models`."""
