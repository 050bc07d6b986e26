"""Summarising a user's recording, and setting a run beside it or beside a public data set."""
