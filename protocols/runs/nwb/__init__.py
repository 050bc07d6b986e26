"""A run in the terms of NWB. These modules need the `nwb` extra."""
