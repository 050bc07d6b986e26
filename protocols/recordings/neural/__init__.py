"""Neural responses on the trials of a replay: from a table of them, from spikes, or from a signal."""
