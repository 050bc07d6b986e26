"""Readers of real data, one to a format."""
