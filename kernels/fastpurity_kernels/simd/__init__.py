"""Vectors of eight samples, written by hand because Numba's auto-vectoriser is unreliable."""
