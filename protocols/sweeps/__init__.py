"""A grid of parameters and seeds, run on local processes, on Dask, or one point at a time."""
