"""Fitting the optimal-bound model to choices and reaction times."""
