"""Recorded responses, regressed on what a model made of the same trials."""
