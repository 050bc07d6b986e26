"""Nuclei of integrate-and-fire neurons, between which only spikes pass: the parts of the `lif` level."""
