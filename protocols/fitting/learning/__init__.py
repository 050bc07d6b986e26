"""Fitting models of learning to each of an animal's choices. docs/replay.md gives the method."""
